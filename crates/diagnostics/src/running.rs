//! A series of any length in bounded memory.

use lowvar_core::{Error, ErrorKind, Estimate, Result, Warning, WarningKind, check};
use serde::{Deserialize, Serialize};

use crate::halves::MIN_DRAWS;
use crate::mean::summarise_slices;

/// Enough batches for the variance of their mean to be known to a few percent.
const MAX_BATCHES: usize = 4096;
const SIDE_BY_SIDE: usize = 4;

/// One chain's values of one quantity, kept as the means of at most 4096 consecutive batches.
///
/// Batch means have the same average as the draws, and their remaining autocorrelation is
/// measured as usual, so the error bar does not rely on the batches being long.
///
/// ```
/// use lowvar_diagnostics::RunningSeries;
///
/// let mut stream = lowvar_core::RandomStream::new(1, 0);
/// let mut series = RunningSeries::new(100_000);
/// for _ in 0..1000 {
///     series.push(&[(); 100].map(|()| stream.normal()));
/// }
/// let error = RunningSeries::estimate_mean(&[&series])?.standard_error();
/// assert!(error.is_some_and(|error| (0.0028..0.0036).contains(&error)));
/// # Ok::<(), lowvar_diagnostics::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct RunningSeries {
    batch_size: usize,
    batch_means: Vec<f64>,
    /// The first value of the unfinished batch. Sums are taken about it, so that the mean of
    /// equal values is exact.
    first: f64,
    sum: f64,
    filled: usize,
}

impl RunningSeries {
    /// An empty series. `longest` is the length of the longest chain that it will be pooled with.
    pub fn new(longest: usize) -> Self {
        let batch_size = longest.div_ceil(MAX_BATCHES).max(1);
        Self { batch_size, batch_means: Vec::new(), first: 0.0, sum: 0.0, filled: 0 }
    }

    /// Appends values.
    pub fn push(&mut self, mut values: &[f64]) {
        if self.batch_size == 1 {
            return self.batch_means.extend(values);
        }
        while let Some(&next) = values.first() {
            if self.filled == 0 && values.len() >= SIDE_BY_SIDE * self.batch_size {
                values = self.push_batches(values);
                continue;
            }
            if self.filled == 0 {
                (self.first, self.sum) = (next, 0.0);
            }
            let (part, rest) = values.split_at(values.len().min(self.batch_size - self.filled));
            self.sum += part.iter().map(|value| value - self.first).sum::<f64>();
            (self.filled, values) = (self.filled + part.len(), rest);
            if self.filled == self.batch_size {
                self.batch_means.push(self.first + self.sum / self.batch_size as f64);
                self.filled = 0;
            }
        }
    }

    /// Appends whole batches from the front of `values`, and returns the rest. Each sum waits for its
    /// last term, so several are taken side by side.
    fn push_batches<'a>(&mut self, mut values: &'a [f64]) -> &'a [f64] {
        let size = self.batch_size;
        while values.len() >= SIDE_BY_SIDE * size {
            let batches: [_; SIDE_BY_SIDE] = lowvar_simd::take_parts(&mut values, size);
            let mut sums = [0.0; SIDE_BY_SIDE];
            for i in 1..size {
                for (sum, batch) in sums.iter_mut().zip(batches) {
                    *sum += batch[i] - batch[0];
                }
            }
            let mean = |k: usize| batches[k][0] + sums[k] / size as f64;
            self.batch_means.extend(std::array::from_fn::<_, SIDE_BY_SIDE, _>(mean));
            (self.first, self.sum) = (batches[SIDE_BY_SIDE - 1][0], sums[SIDE_BY_SIDE - 1]);
        }
        values
    }

    /// The mean of all values of all chains, as by [`estimate_mean`](crate::estimate_mean).
    ///
    /// Chains of fewer than four batches count in the mean, and their pull on it is added to the
    /// error in quadrature.
    ///
    /// # Errors
    /// If no chain has four batches, their sizes differ, or a value is not finite.
    pub fn estimate_mean(chains: &[&Self]) -> Result<Estimate> {
        Self::pool(chains, true)
    }

    /// The same, without a test of whether the chains agree.
    #[doc(hidden)]
    pub fn estimate_mean_without_rhat(chains: &[&Self]) -> Result<Estimate> {
        Self::pool(chains, false)
    }

    fn pool(chains: &[&Self], wants_rhat: bool) -> Result<Estimate> {
        let usable = chains.iter().map(|chain| &chain.batch_means[..]);
        let usable: Vec<&[f64]> = usable.filter(|means| means.len() >= MIN_DRAWS).collect();
        if usable.is_empty() {
            let least = MIN_DRAWS * chains.first().map_or(1, |chain| chain.batch_size);
            let cause = format!("no chain has {least} draws");
            return Err(Error::new(ErrorKind::TooFewDraws, cause, "run longer chains"));
        }
        let size = chains[0].batch_size;
        if chains.iter().any(|chain| chain.batch_size != size) {
            let remedy = "create all with the length of the longest chain";
            return Err(Error::new(ErrorKind::ShapeMismatch, "the batch sizes differ", remedy));
        }
        let batches = summarise_slices(&usable, wants_rhat)?.estimate;
        // Sums about the batches' mean: over all values outside them, and over whole short chains.
        let (mut count, mut excess, mut of_short) = (0, 0.0, 0.0);
        for chain in chains {
            count += chain.batch_means.len() * size + chain.filled;
            let mut sum = 0.0;
            if chain.filled > 0 {
                sum = chain.filled as f64 * (chain.first - batches.mean()) + chain.sum;
            }
            if chain.batch_means.len() < MIN_DRAWS {
                sum += chain
                    .batch_means
                    .iter()
                    .map(|m| size as f64 * (m - batches.mean()))
                    .sum::<f64>();
                of_short += sum;
            }
            excess += sum;
        }
        let (mean, pull) = (batches.mean() + excess / count as f64, of_short / count as f64);
        check::finite("the mean", &[mean])?;
        let disagree =
            batches.standard_error().is_some_and(|error| pull.abs() > error).then(|| {
                let message = "some very short chains disagree with the others; leave them out";
                Warning::new(WarningKind::ChainsDisagree, message)
            });
        let warnings = batches.warnings().iter().cloned().chain(disagree);
        Ok(Estimate::new(mean, batches.standard_error().map(|e| e.hypot(pull)))
            .with_warnings(warnings))
    }
}
