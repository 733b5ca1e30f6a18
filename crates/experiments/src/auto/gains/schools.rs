//! The eight schools of Rubin (1981), not centred.
//!
//! The effects are `θⱼ = μ + τ zⱼ`, with `μ ~ N(0, 5²)` and a half-Cauchy prior of scale 5 on `τ`. The
//! coordinates are `log τ`, `μ` and the `zⱼ`.

use lowvar_core::RandomStream;
use lowvar_targets::target_fn;

use crate::auto::case::{Case, integral};

const ESTIMATES: [f64; 8] = [28.0, 8.0, -3.0, 7.0, -1.0, 1.0, 18.0, 12.0];
const ERRORS: [f64; 8] = [15.0, 10.0, 16.0, 11.0, 9.0, 11.0, 10.0, 18.0];
/// The square of the scale of both priors.
const PRIOR_SQUARE: f64 = 25.0;
/// The posterior of `log τ` lies within this interval.
const LOG_SCALES: [f64; 2] = [-30.0, 8.0];

/// The posterior of the rest, given `τ`.
struct Conditional {
    between: f64,
    centre: f64,
    centre_variance: f64,
    /// The logarithm of the marginal density of `log τ`, up to a constant.
    log_weight: f64,
}

impl Conditional {
    fn given(log_scale: f64) -> Self {
        let between = (2.0 * log_scale).exp();
        let mut precision = PRIOR_SQUARE.recip();
        let mut pull = 0.0;
        let mut misfit = 0.0;
        for (estimate, error) in ESTIMATES.into_iter().zip(ERRORS) {
            let variance = between + error * error;
            precision += variance.recip();
            pull += estimate / variance;
            misfit += variance.ln() + estimate * estimate / variance;
        }
        let centre = pull / precision;
        let log_weight =
            0.5 * (centre * pull - precision.ln() - misfit) - prior_potential(log_scale);
        Self { between, centre, centre_variance: precision.recip(), log_weight }
    }

    /// The mean and the variance of the effect of school `j`.
    fn effect(&self, j: usize) -> (f64, f64) {
        let within = ERRORS[j] * ERRORS[j];
        let shrinkage = within / (self.between + within);
        let mean = ESTIMATES[j] + shrinkage * (self.centre - ESTIMATES[j]);
        (mean, shrinkage * self.between + shrinkage * shrinkage * self.centre_variance)
    }
}

fn prior_potential(log_scale: f64) -> f64 {
    ((2.0 * log_scale).exp() / PRIOR_SQUARE).ln_1p() - log_scale
}

/// The mean and the variance of a quantity, from those given `τ`.
fn moments(given: impl Fn(&Conditional) -> (f64, f64)) -> (f64, f64) {
    let total = |of: fn((f64, f64)) -> f64| {
        integral(LOG_SCALES, |log_scale| {
            let conditional = Conditional::given(log_scale);
            conditional.log_weight.exp() * of(given(&conditional))
        })
    };
    let mass = total(|_| 1.0);
    let mean = total(|(mean, _)| mean) / mass;
    (mean, total(|(mean, variance)| mean * mean + variance) / mass - mean * mean)
}

pub(super) fn case() -> Case {
    let target = target_fn(2 + ESTIMATES.len(), |x, gradient| {
        let scale = x[0].exp();
        let mut potential = prior_potential(x[0]) + 0.5 * x[1] * x[1] / PRIOR_SQUARE;
        gradient[0] = 2.0 * scale * scale / (PRIOR_SQUARE + scale * scale) - 1.0;
        gradient[1] = x[1] / PRIOR_SQUARE;
        for (j, (estimate, error)) in ESTIMATES.into_iter().zip(ERRORS).enumerate() {
            let own = x[2 + j];
            let miss = x[1] + scale * own - estimate;
            let pull = miss / (error * error);
            potential += 0.5 * (own * own + pull * miss);
            gradient[0] += pull * scale * own;
            gradient[1] += pull;
            gradient[2 + j] = pull * scale + own;
        }
        potential
    });
    let start =
        |stream: &mut RandomStream| (0..2 + ESTIMATES.len()).map(|_| stream.normal()).collect();
    let scale = moments(|given| (given.between.sqrt(), 0.0));
    let centre = moments(|given| (given.centre, given.centre_variance));
    let mut case = Case::new(("schools", "The eight schools, not centred"), target, start)
        .with("tau", |x| x[0].exp(), scale.0)
        .and_variance(scale.1)
        .with("mu", |x| x[1], centre.0)
        .and_variance(centre.1);
    for j in [0, 4] {
        let (mean, variance) = moments(|given| given.effect(j));
        let effect = move |x: &[f64]| x[1] + x[0].exp() * x[2 + j];
        case = case.with(format!("theta{}", j + 1), effect, mean).and_variance(variance);
    }
    case
}
