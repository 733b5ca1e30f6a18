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
    /// The values must be finite, and there must be some. They are not sorted, because every summary
    /// makes its histograms in case it is drawn later.
    pub fn of(mut values: Vec<f64>) -> Self {
        let count = values.len() as f64;
        if let Some(atoms) = atoms(&values) {
            return Self::Atoms(
                atoms.into_iter().map(|[value, draws]| [value, draws / count]).collect(),
            );
        }
        let [mut start, end] = window(&mut values);
        let mut bins = values.len().isqrt().min(MAX_BINS);
        let mut width = (end - start) / bins as f64;
        // Bins that held different numbers of integers would look like a comb.
        if values.iter().all(|value| value.fract() == 0.0) {
            start = start.floor() - 0.5;
            width = width.ceil();
            bins = ((end - start) / width).ceil().clamp(1.0, 2.0 * MAX_BINS as f64) as usize;
        }
        let edge = |bin: usize| start + width * bin as f64;
        let mut densities = vec![0.0; bins];
        for value in values.into_iter().filter(|value| (start..edge(bins)).contains(value)) {
            densities[(((value - start) / width) as usize).min(bins - 1)] += 1.0;
        }
        densities.iter_mut().for_each(|draws| *draws = *draws / count / width);
        Self::Bins { ends: [start, edge(bins)], densities }
    }
}

/// Each value in rising order with its number of draws, unless there are too many different ones.
fn atoms(values: &[f64]) -> Option<Vec<[f64; 2]>> {
    let most = MAX_ATOMS.min(values.len() / MIN_DRAWS_PER_ATOM).max(1);
    let mut atoms: Vec<[f64; 2]> = Vec::new();
    for &value in values {
        let place = atoms.partition_point(|atom| atom[0] < value);
        if atoms.get(place).is_none_or(|atom| atom[0] != value) {
            if atoms.len() == most {
                return None;
            }
            atoms.insert(place, [value, 0.0]);
        }
        atoms[place][1] += 1.0;
    }
    Some(atoms)
}

/// The range that the bins should cover. The `values` are left in another order.
fn window(values: &mut [f64]) -> [f64; 2] {
    let least = values.iter().copied().fold(f64::INFINITY, f64::min);
    let greatest = values.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    let last = values.len() - 1;
    let in_tail = (TAIL_PROBABILITY * last as f64) as usize;
    let [lower, upper] = [in_tail, last - in_tail]
        .map(|rank| *values.select_nth_unstable_by(rank, f64::total_cmp).1);
    let reach = TAIL_REACH * (upper - lower);
    if reach == 0.0 {
        return [least, greatest];
    }
    [least.max(lower - reach), greatest.min(upper + reach)]
}
