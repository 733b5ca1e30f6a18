//! Counts whose rates share a Gamma prior, in which every full conditional is a Gamma distribution.
//!
//! The counts are `yⱼ ~ Poisson(λⱼ tⱼ)`, with `λⱼ ~ Gamma(α, β)` and `β ~ Gamma(2, 1)`. The larger the shape `α`, the
//! more closely the rates are tied to `β`, and the slower a Gibbs sampler is.

use super::case::integral;
use super::settling::ln_gamma;

/// Each count, and its exposure `t`.
pub(super) const DATA: [(f64, f64); 8] = [
    (4.0, 9.0),
    (1.0, 1.5),
    (7.0, 6.0),
    (12.0, 11.0),
    (0.0, 0.7),
    (19.0, 8.0),
    (2.0, 0.5),
    (3.0, 2.0),
];
const PRIOR_SHAPE: f64 = 2.0;
/// The posterior of `log β` lies within this interval.
pub(super) const LOG_RANGE: [f64; 2] = [-8.0, 6.0];

#[derive(Clone, Copy)]
pub(super) struct PoissonGroups {
    pub shape: f64,
}

impl PoissonGroups {
    /// The shape and the rate of `β`, given the sum of the `λⱼ`.
    pub fn given_rates(self, total: f64) -> [f64; 2] {
        [PRIOR_SHAPE + DATA.len() as f64 * self.shape, 1.0 + total]
    }

    /// The shape and the rate of `λⱼ`, given `β`.
    pub fn given_hyperparameter(self, j: usize, beta: f64) -> [f64; 2] {
        [self.shape + DATA[j].0, beta + DATA[j].1]
    }

    /// Minus the log density of `log β` and the `log λⱼ`, without any constant.
    pub fn potential(self, x: &[f64], gradient: &mut [f64]) -> f64 {
        let beta = x[0].exp();
        let [shape, rate] = self.given_rates(0.0);
        let mut potential = rate * beta - shape * x[0];
        gradient[0] = rate * beta - shape;
        for j in 0..DATA.len() {
            let [shape, rate] = self.given_hyperparameter(j, beta);
            let lambda = x[1 + j].exp();
            potential += rate * lambda - shape * x[1 + j];
            gradient[0] += beta * lambda;
            gradient[1 + j] = rate * lambda - shape;
        }
        potential
    }

    /// The logarithm of that density, with the `λⱼ` integrated out.
    fn log_marginal(self, log_beta: f64) -> f64 {
        let [shape, rate] = self.given_rates(0.0);
        let of_group = |j: usize| {
            let [shape, rate] = self.given_hyperparameter(j, log_beta.exp());
            ln_gamma(shape) - shape * rate.ln()
        };
        shape * log_beta - rate * log_beta.exp() + (0..DATA.len()).map(of_group).sum::<f64>()
    }

    pub fn log_normaliser(self) -> f64 {
        let level = self.log_marginal(self.shape.ln());
        level + integral(LOG_RANGE, |log_beta| (self.log_marginal(log_beta) - level).exp()).ln()
    }

    /// The mean of `function(β)` times the indicator that `log β` is in this `range`.
    pub fn mean(self, range: [f64; 2], function: impl Fn(f64) -> f64) -> f64 {
        let log_normaliser = self.log_normaliser();
        integral(range, |log_beta| {
            function(log_beta.exp()) * (self.log_marginal(log_beta) - log_normaliser).exp()
        })
    }
}
