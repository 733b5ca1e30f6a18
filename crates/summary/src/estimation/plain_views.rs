//! What the draws themselves show of each row: its bulk and tail effective sizes, and its histogram.

use lowvar_diagnostics::{bulk_effective_sample_size, tail_effective_sample_size};
use lowvar_io::{DrawSource, Result, Run};

use super::job::Job;
use crate::histogram::{Histogram, PLOTTED_ROWS};
use crate::row::Row;

/// A chain needs so many draws to be cut into two halves that each have a variance.
const MIN_CHAIN_LENGTH: usize = 4;

/// Fills the rows in `order`.
pub(super) fn fill(job: Job<'_>, order: &[usize], rows: &mut [Row]) -> Result<()> {
    if order.is_empty() {
        return Ok(());
    }
    let resampled = job.auxiliary.resampled_rows.as_deref();
    let chain_lengths = chain_lengths(job.run, resampled);
    let views = job.request.runner.local().map(order.len(), |place| {
        let index = order[place];
        let mut values = job.integrands[index].values(job.run);
        if let Some(rows) = resampled {
            values = rows.iter().map(|&row| values[row]).collect();
        }
        let sizes = effective_sizes(&chain_lengths, &values)?;
        Ok((sizes, (index < PLOTTED_ROWS).then(|| Histogram::of(values))))
    })?;
    for (&index, ([bulk, tail], histogram)) in order.iter().zip(views) {
        rows[index].bulk_ess = bulk;
        rows[index].tail_ess = tail;
        rows[index].histogram = histogram;
    }
    Ok(())
}

/// The length of each chain, after any resampling of weighted draws to these ascending `rows`.
fn chain_lengths(run: &Run, rows: Option<&[usize]>) -> Vec<usize> {
    let rows_before = |end: usize| rows.map_or(end, |rows| rows.partition_point(|&row| row < end));
    let mut lengths = Vec::new();
    let mut start = 0;
    for chain in 0..run.draws().chain_count() {
        let end = start + run.draws().chain_length(chain);
        lengths.push(rows_before(end) - rows_before(start));
        start = end;
    }
    lengths
}

fn effective_sizes(chain_lengths: &[usize], mut values: &[f64]) -> Result<[Option<f64>; 2]> {
    let chains: Vec<&[f64]> = chain_lengths
        .iter()
        .filter_map(|&length| values.split_off(..length))
        .filter(|chain| chain.len() >= MIN_CHAIN_LENGTH)
        .collect();
    if chains.is_empty() {
        return Ok([None; 2]);
    }
    Ok([bulk_effective_sample_size(&chains)?, tail_effective_sample_size(&chains)?])
}
