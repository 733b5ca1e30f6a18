//! The names of what the automatic estimator can choose.

use std::fmt;

use serde::{Deserialize, Serialize};

/// A set of controls.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Span {
    Nothing,
    /// The gradients of polynomials of this degree.
    Gradients(usize),
    /// All fields of one degree less.
    Fields(usize),
    Diagonal,
    Hubs,
    Grown,
    GrownSoftly,
    Nearby,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Fit {
    LeastSquares,
    Instrumental,
    Spectral,
}

/// The controls and the fit that an [`AutoEstimator`](crate::AutoEstimator) chose.
///
/// It prints as `plain`, or as a fit and a basis, such as `zv-2` or `esvm-full-3`. Later releases
/// may add names.
///
/// | Fit | |
/// |---|---|
/// | `zv` | Least squares |
/// | `langevin` | Instrumental variables |
/// | `esvm` | The least spectral variance, with a capped Bartlett window |
///
/// | Basis | Controls |
/// |---|---|
/// | `1` to `5` | `s·∇m + Δm` for the monomials `m` up to that degree |
/// | `full-2` to `full-5` | `m sⱼ + ∂ⱼm` for the monomials below that degree |
/// | `diag` | `sⱼ` and `1 + xⱼsⱼ` |
/// | `hubs` | Those, and `xᵢsⱼ` where `i` or `j` is one of two hubs |
/// | `grown`, `grown-soft` | Chosen greedily for this quantity |
/// | `nearby` | Chosen among the hubs' and this quantity's own few coordinates |
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct AutoMethod {
    pub(super) span: Span,
    pub(super) fit: Fit,
    pub(super) size: usize,
}

impl AutoMethod {
    pub(super) const PLAIN: Self = Self::least_squares(Span::Nothing, 0);

    pub(super) const fn least_squares(span: Span, size: usize) -> Self {
        Self { span, fit: Fit::LeastSquares, size }
    }

    /// The number of controls, which is zero for the plain average.
    pub fn controls(&self) -> usize {
        self.size
    }

    /// Whether this is the plain average.
    pub fn is_plain(&self) -> bool {
        self.span == Span::Nothing
    }
}

impl fmt::Display for AutoMethod {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let basis = match self.span {
            Span::Nothing => return f.pad("plain"),
            Span::Gradients(degree) => degree.to_string(),
            Span::Fields(degree) => format!("full-{degree}"),
            Span::Diagonal => "diag".into(),
            Span::Hubs => "hubs".into(),
            Span::Grown => "grown".into(),
            Span::GrownSoftly => "grown-soft".into(),
            Span::Nearby => "nearby".into(),
        };
        let fit = match self.fit {
            Fit::LeastSquares => "zv",
            Fit::Instrumental => "langevin",
            Fit::Spectral => "esvm",
        };
        f.pad(&format!("{fit}-{basis}"))
    }
}
