//! The shortest interval between two draws that holds a given mass (Chen and Shao, 1999).

use lowvar_core::Result;

use super::Empirical;
use crate::auto::draws::resample;
use crate::auto::nodes::sorted;
use crate::auto::result::AutoEstimate;

/// The run is cut into this many stretches, if each then has this many draws.
const MAX_STRETCHES: usize = 16;
const MIN_STRETCH: usize = 20;

impl Empirical<'_> {
    /// The ends converge only as `n^(−1/3)`, because the width hardly changes as the interval slides
    /// (Kim and Pollard, 1990). So their error is that of the quantiles at which they lie, together with
    /// their scatter between stretches of the run, scaled down at that rate.
    pub(super) fn shortest_interval(&self, mass: f64) -> Result<[AutoEstimate; 2]> {
        let count = self.values.len();
        let stretches = (count / MIN_STRETCH).clamp(2, MAX_STRETCHES);
        let resampled: Option<Vec<f64>> = self
            .sample
            .weights
            .as_ref()
            .map(|weights| resample(weights).into_iter().map(|row| self.values[row]).collect());
        let values = resampled.as_deref().unwrap_or(self.values);
        let of_stretch = |k: usize| {
            let own = sorted(&values[k * count / stretches..(k + 1) * count / stretches]);
            shortest_ranks(&own, mass).map(|rank| own[rank])
        };
        let of_stretches: Vec<[f64; 2]> = (0..stretches).map(of_stretch).collect();

        let ranks = shortest_ranks(&self.sorted, mass);
        let end = |side: usize| -> Result<AutoEstimate> {
            let value = self.sorted[ranks[side]];
            let deviations = of_stretches.iter().map(|ends| ends[side] - value);
            let scatter = deviations.fold(0.0, f64::hypot) / ((stretches - 1) as f64).sqrt();
            let sliding_error = scatter / (stretches as f64).cbrt();

            let level = (ranks[side] as f64 + 0.5) / count as f64;
            let least_level = (2.0 / count as f64).min(0.5);
            let quantile = self.quantile(level.clamp(least_level, 1.0 - least_level))?;
            let error = quantile.estimate.standard_error().map(|own| own.hypot(sliding_error));
            let tail = 0.5 * (1.0 - mass);
            let effective_size = self.mean.effective_size.unwrap_or(count as f64);
            let estimate = self.estimate_with_tail(value, error, tail, effective_size);
            Ok(AutoEstimate::of_plain(estimate, quantile.effective_size, self.mean.rhat))
        };
        Ok([end(0)?, end(1)?])
    }
}

/// The places of the interval's ends among the `sorted` values.
fn shortest_ranks(sorted: &[f64], mass: f64) -> [usize; 2] {
    let span = ((mass * sorted.len() as f64) as usize).min(sorted.len() - 1);
    let width = |first: &usize| sorted[first + span] - sorted[*first];
    let first = (0..sorted.len() - span).min_by(|a, b| width(a).total_cmp(&width(b)));
    let first = first.expect("the span is less than the number of values");
    [first, first + span]
}
