//! The name of what the automatic estimator chose.

mod basis_name;

use std::fmt;

pub(super) use basis_name::BasisName;
use serde::{Deserialize, Serialize};

/// How the coefficients of the controls were chosen. The order of the variants is stored.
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
/// | `soft-3` to `soft-12` | `full-2`, and the same with bounded functions of the coordinates in the monomials |
/// | `separate-5` to `separate-12` | Those whose monomial is a power of the coordinate `j` alone |
/// | `eliminated-2` to `eliminated-12` | A soft basis of a hierarchy's scales, with the rest integrated out |
/// | `diag` | `sⱼ` and `1 + xⱼsⱼ` |
/// | `hubs` | Those, and `xᵢsⱼ` where `i` or `j` is one of two hubs |
/// | `grown`, `grown-soft` | Chosen greedily for this quantity |
/// | `nearby` | Chosen among the hubs' and this quantity's own few coordinates |
/// | `own`, `own+1`, `own+diag`, `own+full-2` | The [user's own](crate::AutoEstimator::control), alone or with that basis |
/// | `marginal`, `marginal-grown` | For a whole [distribution](crate::AutoEstimator::marginals) |
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct AutoMethod {
    #[serde(rename = "span")]
    basis: BasisName,
    fit: Fit,
    size: usize,
}

impl AutoMethod {
    pub(super) fn new(fit: Fit, basis: BasisName, size: usize) -> Self {
        Self { basis, fit, size }
    }

    pub(super) fn plain() -> Self {
        Self::new(Fit::LeastSquares, BasisName::default(), 0)
    }

    pub(super) fn basis(&self) -> BasisName {
        self.basis
    }

    pub(super) fn fit(&self) -> Fit {
        self.fit
    }

    /// The number of controls, which is zero for the plain average.
    pub fn controls(&self) -> usize {
        self.size
    }

    /// Whether this is the plain average.
    pub fn is_plain(&self) -> bool {
        self.basis == BasisName::default()
    }
}

impl fmt::Display for AutoMethod {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_plain() {
            return f.pad("plain");
        }
        let fit = match self.fit {
            Fit::LeastSquares => "zv",
            Fit::Instrumental => "langevin",
            Fit::Spectral => "esvm",
        };
        f.pad(&format!("{fit}-{}", self.basis.as_str()))
    }
}
