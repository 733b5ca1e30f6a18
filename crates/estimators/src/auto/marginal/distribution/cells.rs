//! A division of the draws by their `u`, within which the noise of `y` is measured.

use crate::auto::nodes::interpolate;

/// The outermost cells have this many distinct draws, and the bounds double their rank from there.
const OUTER_CELL: usize = 10;
/// That goes on while they are below one part in so many. The rest is divided evenly.
const PARTS: usize = 12;
/// The fall of the density at an end is judged from this many gaps between the outermost draws.
const END_GAPS: usize = 5;
/// No noise is taken to be below this, since `y` has a variance near 1 and may be exact.
const MIN_MEAN_SQUARE: f64 = 1e-12;

pub(super) struct Cells {
    /// The least and the greatest `u`.
    pub range: [f64; 2],
    /// The distance over which the density falls by the factor e at each end, if it falls exponentially.
    pub end_scales: [f64; 2],
    /// The bounds between the cells. Each lies between two draws.
    pub bounds: Vec<f64>,
    of_draw: Vec<usize>,
    /// The mean `u` in each cell.
    centres: Vec<f64>,
}

/// A variance that changes with `u`. Its logarithm is linear between the centres of the cells.
pub(super) struct Noise<'a> {
    centres: &'a [f64],
    logarithms: Vec<f64>,
}

impl Noise<'_> {
    pub fn at(&self, u: f64) -> f64 {
        interpolate(u, self.centres, &self.logarithms).exp()
    }
}

impl Cells {
    /// There are at least a hundred distinct `u`.
    pub fn new(u: &[f64], sorted_u: &[f64]) -> Self {
        let mut distinct = sorted_u.to_vec();
        distinct.dedup();
        let last = distinct.len() - 1;
        let between = |rank: usize| distinct[rank - 1].midpoint(distinct[rank]);
        let bounds: Vec<f64> = bound_ranks(distinct.len()).into_iter().map(between).collect();
        // In an exponential tail, the k-th gap from the end has the mean scale / k.
        let gaps_in_scales: f64 = (1..=END_GAPS).map(|k| 1.0 / k as f64).sum();
        let end_spans =
            [distinct[END_GAPS] - distinct[0], distinct[last] - distinct[last - END_GAPS]];
        let mut cells = Self {
            range: [distinct[0], distinct[last]],
            end_scales: end_spans.map(|span| span / gaps_in_scales),
            of_draw: u.iter().map(|u| bounds.partition_point(|bound| bound < u)).collect(),
            bounds,
            centres: Vec::new(),
        };
        let counts = cells.totals(|_| 1.0);
        let sums = cells.totals(|row| u[row]);
        cells.centres = sums.iter().zip(counts).map(|(sum, count)| sum / count.max(1.0)).collect();
        cells
    }

    /// The sum in each cell of a function of the row.
    fn totals(&self, of_row: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut totals = vec![0.0; self.bounds.len() + 1];
        for (row, &cell) in self.of_draw.iter().enumerate() {
            totals[cell] += of_row(row);
        }
        totals
    }

    /// The variance of some `residuals`. If they are in sample, their `leverages` take away degrees of
    /// freedom.
    pub fn mean_squares(&self, residuals: &[f64], leverages: Option<&[f64]>) -> Noise<'_> {
        let squares = self.totals(|row| residuals[row].powi(2));
        let freedom = self.totals(|row| 1.0 - leverages.map_or(0.0, |leverages| leverages[row]));
        let logarithm = |(squares, freedom): (&f64, f64)| {
            (squares / freedom.max(1.0)).max(MIN_MEAN_SQUARE).ln()
        };
        Noise {
            centres: &self.centres,
            logarithms: squares.iter().zip(freedom).map(logarithm).collect(),
        }
    }
}

/// How many of `count` draws lie below each bound.
fn bound_ranks(count: usize) -> Vec<usize> {
    let mut outer = Vec::new();
    let mut rank = OUTER_CELL;
    while 2 * rank * PARTS < count {
        outer.push(rank);
        rank *= 2;
    }
    let middle = count - 2 * rank;
    let steps = (middle / rank).max(1);
    let even = (0..=steps).map(|step| rank + step * middle / steps);
    let upper = outer.iter().rev().map(|rank| count - rank);
    outer.iter().copied().chain(even).chain(upper).collect()
}
