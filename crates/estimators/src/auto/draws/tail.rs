//! The outermost draws on one side of a coordinate.

use lowvar_core::Result;

use super::batches::Batches;

/// The draws at which a series exceeds a high quantile.
pub(crate) struct Tail {
    /// Their rows, in ascending order.
    pub rows: Vec<usize>,
    /// The largest value that is not in the tail.
    pub threshold: f64,
    /// How many independent draws from the tail they are worth. A chain that goes there seldom, and
    /// then stays, makes far fewer visits than it has rows there.
    pub visits: f64,
}

impl Tail {
    /// About this `share` of the rows, which is below a half. For a lower tail, negate the series.
    /// `None` if no value exceeds the quantile, as when the largest is repeated many times.
    pub fn upper(series: &[f64], share: f64, batches: &Batches) -> Result<Option<Self>> {
        let count = (share * series.len() as f64).ceil() as usize;
        let threshold = *series.to_vec().select_nth_unstable_by(count, |a, b| b.total_cmp(a)).1;
        let rows: Vec<usize> = (0..series.len()).filter(|&row| series[row] > threshold).collect();
        if rows.is_empty() {
            return Ok(None);
        }
        // The relative variance of a count of rare independent events is one over that count.
        let indicator: Vec<f64> =
            series.iter().map(|&value| f64::from(value > threshold)).collect();
        let (mean, error) = batches.mean_and_error(&indicator)?;
        let visits = ((1.0 - mean) * (mean / error).powi(2)).clamp(1.0, rows.len() as f64);
        Ok(Some(Self { rows, threshold, visits }))
    }

    /// How many times the chains entered the tail afresh, after an absence that is longer than the
    /// autocorrelation time of being there. Each entry is a chance to go further than before. `visits`
    /// is lower, because a variance weighs the long stays more.
    pub fn entries(&self) -> f64 {
        let memory = self.rows.len() as f64 / self.visits;
        let absences = self.rows.windows(2).filter(|pair| (pair[1] - pair[0]) as f64 > memory);
        self.visits.max(1.0 + absences.count() as f64)
    }
}
