//! Quantiles, probabilities, intervals and densities over many runs, against their exact values.

use lowvar_core::{Estimate, Result};
use lowvar_estimators::{AutoEstimate, AutoEstimator, Marginal, MarginalRequest};

use super::case::Case;
use super::exact::{self, Cdf};
use super::trials::Setting;
use crate::Context;
use crate::verdict::{Trial, Verdict};

pub(super) const LEVELS: [f64; 3] = [0.025, 0.5, 0.975];
/// The probability is that of exceeding the quantile at this level.
const THRESHOLD_LEVEL: f64 = 0.85;
const INTERVAL_MASS: f64 = 0.9;
/// The density is judged at one of a few points, on the flank of most distributions.
const DENSITY_POINTS: usize = 4;
const JUDGED_POINT: usize = 1;
/// The exact density is a difference quotient over this share of the 95% interval.
const DENSITY_STEP: f64 = 2e-4;
/// What is judged of each quantity. The quantiles come first.
pub(super) const STATISTICS: [&str; 7] =
    ["q2.5", "q50", "q97.5", "probability", "hdi-lower", "hdi-upper", "density"];

/// The exact values for one quantity.
struct Truth {
    quantiles: [f64; 3],
    threshold: f64,
    interval: [f64; 2],
}

impl Truth {
    fn of(cdf: &Cdf) -> Self {
        Self {
            quantiles: LEVELS.map(|level| exact::quantile(cdf, level)),
            threshold: exact::quantile(cdf, THRESHOLD_LEVEL),
            interval: exact::shortest_interval(cdf, INTERVAL_MASS),
        }
    }

    fn request(&self) -> MarginalRequest {
        MarginalRequest::new()
            .quantiles(LEVELS)
            .probability_between(self.threshold, f64::INFINITY)
            .highest_density(INTERVAL_MASS)
            .density(DENSITY_POINTS)
    }

    /// A trial for each statistic. A kernel estimate of the density has no standard error, and so none.
    fn trials(&self, cdf: &Cdf, marginal: &Marginal) -> Vec<Option<Trial>> {
        let ends = marginal.highest_density_interval().into_iter().flatten();
        let estimates = marginal.quantiles().iter().chain(marginal.probabilities()).chain(ends);
        let truths = self.quantiles.into_iter().chain([1.0 - THRESHOLD_LEVEL]).chain(self.interval);
        let trial = |(own, truth): (&AutoEstimate, f64)| {
            Some(Trial::of(own.plain(), own.estimate(), truth))
        };

        let of_density = marginal.density().and_then(|density| {
            let error = density.standard_errors()?[JUDGED_POINT];
            let estimate = Estimate::new(density.values()[JUDGED_POINT], Some(error));
            let step = DENSITY_STEP * (self.quantiles[2] - self.quantiles[0]);
            let truth = exact::density(cdf, density.points()[JUDGED_POINT], step);
            Some(Trial::of(&estimate, &estimate, truth))
        });
        estimates.zip(truths).map(trial).chain([of_density]).collect()
    }
}

/// How one statistic of one quantity fared.
pub(super) struct Judged {
    pub quantity: String,
    /// Its place among the [`STATISTICS`].
    pub statistic: usize,
    pub verdict: Verdict,
}

/// A case with the exact values of its distributions, which take a while to work out.
pub(super) struct Judge<'a> {
    case: &'a Case,
    truths: Vec<Truth>,
}

impl<'a> Judge<'a> {
    pub fn new(case: &'a Case) -> Self {
        Self { case, truths: case.distributions.iter().map(|own| Truth::of(&*own.cdf)).collect() }
    }

    pub fn run(&self, context: &Context, setting: Setting) -> Result<Vec<Judged>> {
        let distributions = &self.case.distributions;
        let requests: Vec<MarginalRequest> = self.truths.iter().map(Truth::request).collect();
        let runs = setting.repeat_on_draws(self.case, context, |draws| {
            let marginals = AutoEstimator::new().marginals(
                draws,
                &self.case.distributed_functions(),
                &requests,
            )?;
            let trials = |k: usize| self.truths[k].trials(&*distributions[k].cdf, &marginals[k]);
            Ok((0..marginals.len()).map(trials).collect::<Vec<_>>())
        })?;

        let mut judged = Vec::new();
        for (k, distribution) in distributions.iter().enumerate() {
            for statistic in 0..STATISTICS.len() {
                let trials: Vec<Trial> =
                    runs.iter().flatten().filter_map(|run| run[k][statistic]).collect();
                let quantity = distribution.key.clone();
                judged.extend(Verdict::of(&trials).map(|verdict| Judged {
                    quantity,
                    statistic,
                    verdict,
                }));
            }
        }
        Ok(judged)
    }
}

#[cfg(test)]
impl Case {
    /// The controls would expose draws that do not come from the potential, and far smaller errors in a
    /// distribution function than the plain quantiles could.
    pub(super) fn assert_distributions_agree(&self) {
        let state = (self.draw)(&mut lowvar_core::RandomStream::new(1, 0));
        lowvar_targets::check_potential_gradient(self.target(), &state).unwrap();
        let draws = self.exact_draws(4, 1000, 1).unwrap();
        let requests = vec![MarginalRequest::new().quantiles(LEVELS); self.distributions.len()];
        let marginals =
            AutoEstimator::new().marginals(&draws, &self.distributed_functions(), &requests);
        for (marginal, distribution) in marginals.unwrap().iter().zip(&self.distributions) {
            for (quantile, level) in marginal.quantiles().iter().zip(LEVELS) {
                let truth = exact::quantile(&*distribution.cdf, level);
                for estimate in [quantile.plain(), quantile.estimate()] {
                    let error = estimate.standard_error().unwrap();
                    lowvar_testing::assert_within_error(estimate.mean(), error, truth);
                }
            }
        }
    }
}
