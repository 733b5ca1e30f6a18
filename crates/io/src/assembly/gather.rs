//! Moving the rows of sheets into chains of blocks.

use lowvar_core::{BLOCK_DRAWS, Matrix, StoredChain};

use crate::plan::{ColumnId, GradientOf, Part};
use crate::run::ChainRecords;

/// Which of a plan's coordinates and quantities are stored.
pub(super) struct Selection {
    pub coordinates: Vec<usize>,
    /// The quantities that are not among those coordinates.
    pub further_quantities: Vec<usize>,
    pub gradient_of: GradientOf,
}

/// Where things stand in a gathered row. It begins with `dim` states and then `dim` gradients.
struct RowLayout {
    /// The column that each entry of the row comes from.
    sources: Vec<ColumnId>,
    dim: usize,
    /// The number of further quantities, which follow the gradients.
    value_count: usize,
    log_density: Option<usize>,
    divergence: Option<usize>,
    gradient_of: GradientOf,
}

impl RowLayout {
    fn new(part: &Part, selection: &Selection) -> Self {
        let mut sources = Vec::new();
        sources.extend(selection.coordinates.iter().map(|&j| part.states[j]));
        sources.extend(selection.coordinates.iter().map(|&j| part.gradients[j]));
        sources.extend(selection.further_quantities.iter().map(|&k| part.quantities[k]));
        let mut append = |id: ColumnId| {
            sources.push(id);
            sources.len() - 1
        };
        let log_density = part.log_density.map(&mut append);
        let divergence = part.divergence.map(&mut append);
        Self {
            sources,
            dim: selection.coordinates.len(),
            value_count: selection.further_quantities.len(),
            log_density,
            divergence,
            gradient_of: selection.gradient_of,
        }
    }
}

/// One chain, filled a block at a time.
#[derive(Default)]
struct OpenChain {
    /// The rows that do not yet fill a block, one after another.
    pending: Vec<f64>,
    draws: StoredChain,
    records: ChainRecords,
}

impl OpenChain {
    fn close_block(&mut self, layout: &RowLayout) {
        let width = layout.sources.len();
        let row_count = self.pending.len() / width;
        if row_count == 0 {
            return;
        }
        let entry = |row: usize, column: usize| self.pending[row * width + column];
        let dim = layout.dim;
        if dim > 0 {
            let sign = layout.gradient_of.sign();
            let states = Matrix::from_fn(row_count, dim, entry);
            let scores = Matrix::from_fn(row_count, dim, |i, j| sign * entry(i, dim + j));
            self.draws.push_rows(states, Some(scores));
        } else {
            // Draws must have a state. The first quantity stands in for it, so that the estimator
            // can still tell whether one chain is a copy of another.
            let stand_in = |i, _| if entry(i, 0).is_finite() { entry(i, 0) } else { 0.0 };
            self.draws.push_rows(Matrix::from_fn(row_count, 1, stand_in), None);
        }
        let values = Matrix::from_fn(row_count, layout.value_count, |i, k| entry(i, 2 * dim + k));
        self.records.values.push(values);
        if let Some(column) = layout.log_density {
            let log_densities = self.records.log_densities.get_or_insert_default();
            log_densities.extend((0..row_count).map(|i| entry(i, column)));
        }
        if let Some(column) = layout.divergence {
            let flags = self.records.is_divergent.get_or_insert_default();
            flags.extend((0..row_count).map(|i| entry(i, column) > 0.0));
        }
        self.pending.clear();
    }
}

/// The chains of one part. Its sheets are freed as their rows are taken.
pub(super) fn gather(mut part: Part, selection: &Selection) -> Vec<(StoredChain, ChainRecords)> {
    let layout = RowLayout::new(&part, selection);
    let width = layout.sources.len();
    // For each sheet, the pairs of one of its columns and that column's place in a gathered row.
    let mut moves = vec![Vec::new(); part.sheets.len()];
    for (place, id) in layout.sources.iter().enumerate() {
        moves[id.sheet].push((id.column, place));
    }
    let labels = part.sheets.iter_mut().find_map(|sheet| sheet.chains.take());
    let mut chains: Vec<OpenChain> = Vec::new();
    for row in 0..part.row_count {
        let label = labels.as_ref().map_or(0, |labels| labels[row] as usize);
        if label >= chains.len() {
            chains.resize_with(label + 1, OpenChain::default);
        }
        let chain = &mut chains[label];
        let start = chain.pending.len();
        chain.pending.resize(start + width, 0.0);
        for (sheet, moves) in part.sheets.iter_mut().zip(&moves) {
            let cells = sheet.take_row();
            for &(column, place) in moves {
                chain.pending[start + place] = cells[column];
            }
        }
        if chain.pending.len() == BLOCK_DRAWS * width {
            chain.close_block(&layout);
        }
    }
    let finish = |mut chain: OpenChain| {
        chain.close_block(&layout);
        (chain.draws, chain.records)
    };
    chains.into_iter().map(finish).collect()
}
