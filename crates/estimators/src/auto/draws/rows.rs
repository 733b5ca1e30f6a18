//! Ways to cut the rows into stretches.

use std::ops::Range;

use lowvar_core::BLOCK_DRAWS;

/// The shortest series whose autocorrelation can be estimated.
pub(super) const MIN_SERIES_LENGTH: usize = 4;

/// The rows of each chain. A chain of fewer than `min_length` draws is joined to its neighbour.
pub(super) fn chain_rows(lengths: &[usize], min_length: usize) -> Vec<Range<usize>> {
    let mut chains = Vec::new();
    let mut current = 0..0;
    for length in lengths {
        current.end += length;
        if current.len() >= min_length {
            chains.push(current.clone());
            current.start = current.end;
        }
    }
    let last = chains.last_mut().expect("all chains together are long enough");
    last.end = current.end;
    chains
}

/// `rows` in pieces that are small enough for their controls to stay in the processor's cache.
pub(crate) fn in_blocks(rows: Range<usize>) -> impl Iterator<Item = Range<usize>> {
    let end = rows.end;
    rows.step_by(BLOCK_DRAWS).map(move |start| start..end.min(start + BLOCK_DRAWS))
}
