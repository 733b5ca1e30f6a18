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
    let views = job.request.runner.local().map(order.len(), |place| {
        let index = order[place];
        let values = job.integrands[index].values(job.run);
        let sizes = effective_sizes(job.run, &values)?;
        Ok((sizes, (index < PLOTTED_ROWS).then(|| Histogram::of(values))))
    })?;
    for (&index, ([bulk, tail], histogram)) in order.iter().zip(views) {
        rows[index].bulk_ess = bulk;
        rows[index].tail_ess = tail;
        rows[index].histogram = histogram;
    }
    Ok(())
}

fn effective_sizes(run: &Run, mut values: &[f64]) -> Result<[Option<f64>; 2]> {
    let draws = run.draws();
    let chains: Vec<&[f64]> = (0..draws.chain_count())
        .filter_map(|chain| values.split_off(..draws.chain_length(chain)))
        .filter(|chain| chain.len() >= MIN_CHAIN_LENGTH)
        .collect();
    if chains.is_empty() {
        return Ok([None; 2]);
    }
    Ok([bulk_effective_sample_size(&chains)?, tail_effective_sample_size(&chains)?])
}
