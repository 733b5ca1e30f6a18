//! The nodes at which functions of `u` are tabulated.

use super::cells::Cells;
use crate::auto::marginal::score_basis::{compressed, expanded};
use crate::auto::nodes::{Place, evenly_spaced};

/// The spacing of the compressed nodes is this over the root of the number of draws. The errors of
/// interpolation and of the trapezoid rule then stay far below the share of one draw.
const SPACING_TIMES_ROOT_DRAWS: f64 = 0.1;
const MIN_NODES: usize = 512;
const MAX_NODES: usize = 1 << 17;
/// A difference quotient reaches over so many nodes to each side.
const QUOTIENT_NODES: f64 = 2.0;

/// Nodes from the least draw to the greatest, which lie further apart in the tails.
pub(super) struct Grid {
    pub nodes: Vec<f64>,
}

impl Grid {
    /// A coarse grid, on which the surrogate is fitted. Its errors cost some gain at most.
    pub fn for_fit(cells: &Cells) -> Self {
        Self::new(cells.range, MIN_NODES)
    }

    /// A fine grid, for the results from so many `draws`.
    pub fn for_table(cells: &Cells, draws: usize) -> Self {
        let [lower, upper] = cells.range.map(compressed);
        let count = (upper - lower) * (draws as f64).sqrt() / SPACING_TIMES_ROOT_DRAWS;
        Self::new(cells.range, (count as usize).clamp(MIN_NODES, MAX_NODES))
    }

    fn new(range: [f64; 2], count: usize) -> Self {
        Self {
            nodes: evenly_spaced(range.map(compressed), count).into_iter().map(expanded).collect(),
        }
    }

    pub fn place(&self, u: f64) -> Place {
        Place::of(u, &self.nodes)
    }

    /// Two points on the grid's range, a few nodes to each side of `u`.
    pub fn around(&self, u: f64) -> [f64; 2] {
        let index = self.place(u).index;
        let step = QUOTIENT_NODES * (self.nodes[index + 1] - self.nodes[index]);
        [(u - step).max(self.nodes[0]), (u + step).min(self.nodes[self.nodes.len() - 1])]
    }

    /// The weights of the trapezoid rule.
    pub fn widths(&self) -> Vec<f64> {
        let last = self.nodes.len() - 1;
        let width =
            |k: usize| 0.5 * (self.nodes[last.min(k + 1)] - self.nodes[k.saturating_sub(1)]);
        (0..=last).map(width).collect()
    }

    /// The integral from the first node to each, of the function that has these `values`.
    pub fn integral(&self, values: &[f64]) -> Vec<f64> {
        let mut totals = vec![0.0; values.len()];
        for k in 1..values.len() {
            let width = self.nodes[k] - self.nodes[k - 1];
            totals[k] = totals[k - 1] + 0.5 * width * (values[k - 1] + values[k]);
        }
        totals
    }
}
