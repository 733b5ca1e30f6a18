//! The usual estimates of a distribution, from the sorted values alone.

mod density;
mod shortest;
mod weighted;

use lowvar_core::{Estimate, Result, Warning, WarningKind};
use lowvar_diagnostics::Precision;
use lowvar_simd::extremes;

use super::request::MarginalRequest;
use super::result::Marginal;
use crate::auto::choice::{plain_average, reason_against_controls};
use crate::auto::draws::Sample;
use crate::auto::nodes::{interpolated_quantile, sorted};
use crate::auto::result::AutoEstimate;
pub(super) use density::DENSITY_TAIL;
use weighted::WeightedValues;

/// A quantity is discrete if the chains return to one value more often than this, and at more than
/// this share of their moves.
const MAX_RETURNS: usize = 8;
const MAX_RETURN_SHARE: f64 = 0.01;
/// A quantile's standard error is read from the sorted values that lie this many standard errors of its
/// level to each side.
pub(super) const REACH: f64 = 2.0;
/// With fewer effective draws than this beyond a quantile, its standard error is unreliable.
const MIN_EFFECTIVE_DRAWS_BEYOND: f64 = 2.5;

/// The empirical distribution of one quantity.
pub(super) struct Empirical<'a> {
    pub values: &'a [f64],
    /// With weights, these are as many evenly spaced quantiles.
    pub sorted: Vec<f64>,
    weighted: Option<WeightedValues>,
    pub sample: &'a Sample<'a>,
    /// The plain average, whose warnings about the chains hold for the distribution too.
    pub mean: AutoEstimate,
    /// How many values differ from the one before. A rejected proposal repeats a value.
    pub moves: usize,
    pub is_discrete: bool,
}

impl<'a> Empirical<'a> {
    pub fn new(values: &'a [f64], sample: &'a Sample<'a>) -> Result<Self> {
        let in_order = sorted(values);
        let mut moves = values.to_vec();
        moves.dedup();
        let returns = most_repeats(&sorted(&moves));
        let max_returns = MAX_RETURNS.max((MAX_RETURN_SHARE * moves.len() as f64) as usize);
        let has_majority = 2 * most_repeats(&in_order) > values.len();
        let weighted = sample.weights.as_ref().map(|weights| WeightedValues::new(values, weights));
        let level = |rank: usize| (rank as f64 + 0.5) / values.len() as f64;
        let in_order = match &weighted {
            Some(weighted) => (0..values.len()).map(|rank| weighted.inverse(level(rank))).collect(),
            None => in_order,
        };
        Ok(Self {
            weighted,
            mean: plain_average(values, extremes(values), sample)?,
            is_discrete: returns > max_returns || has_majority,
            moves: moves.len(),
            sorted: in_order,
            values,
            sample,
        })
    }

    /// The least and the greatest value.
    pub fn range(&self) -> [f64; 2] {
        [self.sorted[0], self.sorted[self.sorted.len() - 1]]
    }

    pub fn answer(&self, request: &MarginalRequest) -> Result<Marginal> {
        let quantiles = request.levels.iter().map(|&level| self.quantile(level));
        let probabilities = request.ranges.iter().map(|&range| self.probability(range));
        let density_points = request.density_points.filter(|_| !self.is_discrete);
        Ok(Marginal {
            quantiles: quantiles.collect::<Result<_>>()?,
            interval: request.interval_mass.map(|mass| self.shortest_interval(mass)).transpose()?,
            probabilities: probabilities.collect::<Result<_>>()?,
            density: density_points.and_then(|count| self.kernel_density(count)),
            is_discrete: self.is_discrete,
        })
    }

    /// The share of the values that are at most `threshold`.
    pub fn share_up_to(&self, threshold: f64) -> f64 {
        self.sorted.partition_point(|&value| value <= threshold) as f64 / self.sorted.len() as f64
    }

    /// The effective sample size of that share. If all values lie on one side, it is that of their mean.
    pub fn effective_size_at(&self, threshold: f64) -> Result<f64> {
        let indicator: Vec<f64> =
            self.values.iter().map(|&value| f64::from(value <= threshold)).collect();
        let own = match self.weighted {
            Some(_) => plain_average(&indicator, extremes(&indicator), self.sample)?.effective_size,
            None => Precision::of(&self.sample.split_into_chains(&indicator))?
                .map(|own| own.effective_size),
        };
        Ok(own.or(self.mean.effective_size).unwrap_or(self.values.len() as f64))
    }

    pub fn quantile_value(&self, level: f64) -> f64 {
        if let Some(weighted) = &self.weighted {
            return if self.is_discrete {
                weighted.inverse(level)
            } else {
                weighted.interpolated(level)
            };
        }
        if !self.is_discrete {
            return interpolated_quantile(&self.sorted, level);
        }
        let rank = (level * self.sorted.len() as f64).ceil() as usize;
        self.sorted[rank.clamp(1, self.sorted.len()) - 1]
    }

    /// The share of draws below a quantile has a binomial error, at the effective sample size of that
    /// event. The sorted values carry it over to the quantile (Vehtari et al., 2021, section 4.4).
    fn quantile(&self, level: f64) -> Result<AutoEstimate> {
        let value = self.quantile_value(level);
        let effective_size = self.effective_size_at(value)?;
        let reach = REACH * (level * (1.0 - level) / effective_size).sqrt();
        let below = value - self.quantile_value(level - reach);
        let above = self.quantile_value(level + reach) - value;
        // A discrete quantile is wrong by a whole step or not at all, so the further side counts.
        let distance = if self.is_discrete { below.max(above) } else { 0.5 * (below + above) };

        let error = self.mean.effective_size.map(|_| distance / REACH);
        let estimate =
            self.estimate_with_tail(value, error, level.min(1.0 - level), effective_size);
        Ok(AutoEstimate::of_plain(estimate, Some(effective_size), self.mean.rhat))
    }

    /// The estimate of a point that has the probability `tail` beyond it. The sorted values cannot show how
    /// far off it is unless some draws lie there.
    fn estimate_with_tail(
        &self,
        value: f64,
        error: Option<f64>,
        tail: f64,
        effective_size: f64,
    ) -> Estimate {
        let is_reached = tail * self.values.len() as f64 >= 1.0;
        let is_rare = !is_reached || tail * effective_size < MIN_EFFECTIVE_DRAWS_BEYOND;
        let is_said = |kind| self.mean.estimate.warns_of(kind);
        let is_news = !is_said(WarningKind::FewEffectiveDraws) && !is_said(WarningKind::Constant);
        Estimate::new(value, error.filter(|_| is_reached))
            .with_warnings(self.warnings())
            .with_warnings((is_rare && is_news).then(far_quantile_warning))
    }

    fn probability(&self, [lower, upper]: [f64; 2]) -> Result<AutoEstimate> {
        let indicator: Vec<f64> =
            self.values.iter().map(|&value| f64::from(lower < value && value <= upper)).collect();
        let range = extremes(&indicator);
        let share = plain_average(&indicator, range, self.sample)?;
        let objection = reason_against_controls(&indicator, range, &share, None);
        Ok(AutoEstimate { estimate: share.estimate.clone().with_warnings(objection), ..share })
    }

    /// Heavy tails harm a mean, but not a quantile.
    pub fn warnings(&self) -> impl Iterator<Item = Warning> {
        let all = self.mean.estimate.warnings().iter();
        all.filter(|warning| warning.kind() != WarningKind::HeavyTails).cloned()
    }
}

/// How often the commonest of some `sorted` values occurs.
fn most_repeats(sorted: &[f64]) -> usize {
    sorted.chunk_by(|a, b| a == b).map(<[f64]>::len).max().unwrap_or(0)
}

fn far_quantile_warning() -> Warning {
    let message = "too few draws lie beyond this quantile for a reliable standard error; run longer \
                   chains, or ask for one that is less extreme";
    Warning::new(WarningKind::RareEvent, message)
}
