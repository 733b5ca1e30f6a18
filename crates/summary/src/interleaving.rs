//! Chains that were flattened into one, a step of all of them at a time.
//!
//! emcee's `get_chain(flat=True)` gives such rows. Neighbouring rows are then independent, so a slow
//! sampler looks like a perfect one, and every standard error is too small.

use lowvar_diagnostics::autocovariances;
use lowvar_io::{DrawSource, Result, Run, Warning, WarningKind};

/// So many rows are looked at, for at most a quarter as many chains.
const INSPECTED_ROWS: usize = 1 << 15;
/// The correlation with the chain's own last step must reach this, and so many of its standard errors.
const LEAST_CORRELATION: f64 = 0.2;
const STANDARD_ERRORS: f64 = 6.0;
/// All correlations at shorter lags must be below this share of it.
const SHARE_AT_SHORTER_LAGS: f64 = 0.5;

/// The warning about a single chain whose first coordinate follows a distant row, and no nearer one.
pub(crate) fn warning(run: &Run) -> Result<Option<Warning>> {
    if run.draws().chain_count() > 1 || run.coordinates().is_empty() {
        return Ok(None);
    }
    let column = run.draws().blocks(0).flat_map(|block| block.states().column(0));
    let series: Vec<f64> = column.copied().take(INSPECTED_ROWS).collect();
    let size = series.iter().fold(f64::MIN_POSITIVE, |largest, x| x.abs().max(largest));
    let series: Vec<f64> = series.iter().map(|x| x / size).collect();
    let covariances = autocovariances(&series, (series.len() / 4).max(1))?;
    let least = LEAST_CORRELATION.max(STANDARD_ERRORS / (series.len() as f64).sqrt());
    let mut largest_before = 0.0f64;
    for (lag, covariance) in covariances.iter().enumerate().skip(1) {
        let correlation = covariance / covariances[0];
        if lag > 1 && correlation > least && largest_before < SHARE_AT_SHORTER_LAGS * correlation {
            let message = format!(
                "each row resembles the one {lag} before it and no nearer one, as if {lag} chains or \
                 walkers were interleaved; that makes the standard errors too small, so keep the chains \
                 apart"
            );
            return Ok(Some(Warning::new(WarningKind::Input, message)));
        }
        largest_before = largest_before.max(correlation.abs());
    }
    Ok(None)
}
