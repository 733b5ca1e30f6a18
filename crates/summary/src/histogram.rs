//! The plain frequencies of a row's draws, which the plot shows behind its estimates.

use serde::{Deserialize, Serialize};

/// The plot draws at most so many rows, and only those get a histogram.
pub(crate) const PLOTTED_ROWS: usize = 200;

/// A quantity that takes at most so many values, each several times on average, gets a bar for each.
const MAX_ATOMS: usize = 40;
const MIN_DRAWS_PER_ATOM: usize = 4;
/// The number of bins is the root of the number of draws, up to this.
const MAX_BINS: usize = 40;
/// The bins reach to the extreme draws, but no further beyond the central 95% of them than this share
/// of its width. A heavy tail would otherwise squeeze the rest into one bin.
const TAIL_REACH: f64 = 0.5;
const TAIL_PROBABILITY: f64 = 0.025;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Histogram {
    /// Each value in rising order, with its share of the draws.
    Atoms(Vec<[f64; 2]>),
    /// Bins of equal width between two ends, with the density of the draws in each.
    Bins { ends: [f64; 2], densities: Vec<f64> },
}

impl Histogram {
    /// The values must be finite, and there must be some.
    pub fn of(mut values: Vec<f64>) -> Self {
        values.sort_unstable_by(f64::total_cmp);
        let count = values.len() as f64;
        let ties = || values.chunk_by(|a, b| a == b);
        if ties().count() <= MAX_ATOMS.min(values.len() / MIN_DRAWS_PER_ATOM).max(1) {
            return Self::Atoms(ties().map(|own| [own[0], own.len() as f64 / count]).collect());
        }
        let [mut start, end] = window(&values);
        let mut bins = values.len().isqrt().min(MAX_BINS);
        let mut width = (end - start) / bins as f64;
        // Bins that held different numbers of integers would look like a comb.
        if values.iter().all(|value| value.fract() == 0.0) {
            start = start.floor() - 0.5;
            width = width.ceil();
            bins = ((end - start) / width).ceil().clamp(1.0, 2.0 * MAX_BINS as f64) as usize;
        }
        let edge = |bin: usize| start + width * bin as f64;
        let draws_below = |bin| values.partition_point(|&value| value < edge(bin));
        let density = |bin| (draws_below(bin + 1) - draws_below(bin)) as f64 / count / width;
        Self::Bins { ends: [start, edge(bins)], densities: (0..bins).map(density).collect() }
    }
}

/// The range that the bins should cover.
fn window(sorted: &[f64]) -> [f64; 2] {
    let last = sorted.len() - 1;
    let in_tail = (TAIL_PROBABILITY * last as f64) as usize;
    let reach = TAIL_REACH * (sorted[last - in_tail] - sorted[in_tail]);
    if reach == 0.0 {
        return [sorted[0], sorted[last]];
    }
    [sorted[0].max(sorted[in_tail] - reach), sorted[last].min(sorted[last - in_tail] + reach)]
}
