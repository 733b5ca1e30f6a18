//! How much a held-out standard error is widened.
//!
//! The rule is empirical. `cargo xtask allowance` fits its coefficients on some targets of the
//! experiment `auto-coverage`, and that experiment reports the coverage on the others.

use serde::{Deserialize, Serialize};

/// Noise alone moves an estimate by well under this many standard errors when a tail is left out.
const STRUCTURAL_SHIFT: f64 = 4.0;

/// What the draws of one run show of the regions that it may have missed. All are zero or more.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Hazards {
    /// `log(stiffness) / √visits` of the stiffest tail. It is large if the target narrows into a neck
    /// that the chains seldom enter.
    pub neck: f64,
    /// `log(stiffness) × log(draws / visits)` of that tail. It is large if the chains stick in the neck,
    /// which shows that they cannot go much further in.
    pub sticky_neck: f64,
    /// By how much the reciprocal of the heaviest tail's index exceeds that of a harmless one.
    pub heaviness: f64,
    /// The share of the draws whose trajectories diverged.
    pub divergent_share: f64,
}

/// All that the allowance knows of one estimate. Errors and shifts are in plain standard errors.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct ErrorTerms {
    /// The standard error on held-out draws.
    pub error: f64,
    /// `√(kurtosis / ESS)` of the residuals, at most 1.
    pub concentration: f64,
    /// The logarithm of the held-out standard error over the in-sample one, at least 0.
    pub optimism: f64,
    /// The root sum of squares of the shifts of the estimate when one tail at a time is left out.
    pub tail_shift: f64,
    /// The shift when the stiffest tail is left out.
    pub neck_shift: f64,
    /// Of the plain average.
    pub effective_size: f64,
    /// Of the run.
    pub hazards: Hazards,
}

/// The coefficients of the rule, in the order of [`NAMES`](Self::NAMES).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Allowance(pub [f64; 8]);

impl Allowance {
    /// The term that each coefficient multiplies.
    pub const NAMES: [&str; 8] = [
        "concentration",
        "extrapolation",
        "optimism",
        "short run",
        "neck",
        "heaviness",
        "neck shift, by sticking",
        "neck shift, by divergences",
    ];

    /// The coefficients in use, as `cargo xtask allowance` printed them.
    pub const FITTED: Self = Self([0.77, 0.12, -0.31, 2.7, 0.37, 1.2, 0.094, 33.0]);

    /// The standard error that is reported, in plain standard errors: `√((e exp(A))² + (B Δ)²)`, for the
    /// held-out error `e` and the neck shift `Δ`.
    ///
    /// `A` is a linear combination of the first six terms, and at least 0. The term for extrapolation
    /// is `−log e`, times a weight up to 1 that grows with the tail shift: the greater the gain, the more
    /// it rests on the tails, unless the residual is mere noise. `B` combines the last two terms.
    pub fn widen(&self, terms: &ErrorTerms) -> f64 {
        let Hazards { neck, sticky_neck, heaviness, divergent_share } = terms.hazards;
        let tail_weight = (terms.tail_shift / (STRUCTURAL_SHIFT * terms.error)).min(1.0).powi(2);
        let extrapolation = tail_weight * (-terms.error.ln()).max(0.0);
        let short_run = terms.effective_size.sqrt().recip();

        let (of_exponent, of_bias) = self.0.split_at(6);
        let combine = |coefficients: &[f64], terms: &[f64]| -> f64 {
            coefficients.iter().zip(terms).map(|(coefficient, term)| coefficient * term).sum()
        };
        let exponent = combine(
            of_exponent,
            &[terms.concentration, extrapolation, terms.optimism, short_run, neck, heaviness],
        );
        let bias = terms.neck_shift * combine(of_bias, &[sticky_neck, divergent_share.sqrt()]);
        (terms.error * exponent.max(0.0).exp()).hypot(bias)
    }
}
