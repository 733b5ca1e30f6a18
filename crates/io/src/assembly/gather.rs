//! Moving the rows of sheets into chains of blocks.

use lowvar_core::{BLOCK_DRAWS, Matrix, Result, StoredChain, memory};

use crate::limits;
use crate::plan::{ColumnId, GradientOf, Part};
use crate::run::ChainRecords;

/// The free memory is checked each time that so many more numbers have been gathered.
const NUMBERS_BETWEEN_CHECKS: usize = 1 << 17;
/// About what one chain takes besides its numbers.
const BYTES_PER_CHAIN: usize = 1000;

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
    /// How many of its rows are in no block yet.
    remaining_rows: usize,
    /// The rows that do not yet fill a block, one after another.
    pending: Vec<f64>,
    draws: StoredChain,
    records: ChainRecords,
}

impl OpenChain {
    /// The number of rows that the block under way will have.
    fn block_rows(&self) -> usize {
        self.remaining_rows.min(BLOCK_DRAWS)
    }

    fn close_block(&mut self, layout: &RowLayout) -> Result<()> {
        let width = layout.sources.len();
        let row_count = self.block_rows();
        let entry = |row: usize, column: usize| self.pending[row * width + column];
        let dim = layout.dim;
        if dim > 0 {
            let sign = layout.gradient_of.sign();
            let states = Matrix::try_from_fn(row_count, dim, entry)?;
            let scores = Matrix::try_from_fn(row_count, dim, |i, j| sign * entry(i, dim + j))?;
            self.draws.push_rows(states, Some(scores));
        } else {
            let state = |i: usize, _| stand_in(&self.pending[i * width..][..layout.value_count]);
            self.draws.push_rows(Matrix::try_from_fn(row_count, 1, state)?, None);
        }
        let value = |i, k| entry(i, 2 * dim + k);
        self.records.values.push(Matrix::try_from_fn(row_count, layout.value_count, value)?);
        if let Some(column) = layout.log_density {
            let log_densities = self.records.log_densities.get_or_insert_default();
            memory::reserve(log_densities, self.remaining_rows)?;
            log_densities.extend((0..row_count).map(|i| entry(i, column)));
        }
        if let Some(column) = layout.divergence {
            let flags = self.records.is_divergent.get_or_insert_default();
            memory::reserve(flags, self.remaining_rows)?;
            let is_divergent = |i: usize| entry(i, column) > 0.0;
            flags.extend((0..row_count).map(is_divergent));
            self.draws.report.divergent +=
                (0..row_count).filter(|&i| is_divergent(i)).count() as u64;
        }
        self.remaining_rows -= row_count;
        self.pending.clear();
        if self.remaining_rows == 0 {
            self.pending.shrink_to_fit();
        }
        Ok(())
    }
}

/// Draws must have a state, by which the estimator tells whether one chain is a copy of another. In a
/// run without coordinates it is a mixture of all quantities, since any one may be nearly constant.
/// Their weights differ, or the parts of a simplex would add up to a constant.
fn stand_in(values: &[f64]) -> f64 {
    let weighted = values.iter().zip(1..).map(|(value, rank)| value / f64::from(rank));
    let mixture: f64 = weighted.filter(|term| term.is_finite()).sum();
    if mixture.is_finite() { mixture } else { 0.0 }
}

/// An empty chain for each label among the first `row_count` rows. Without labels there is one.
fn open_chains(labels: Option<&[u32]>, row_count: usize) -> Result<Vec<OpenChain>> {
    let Some(labels) = labels.map(|all| &all[..row_count]) else {
        return Ok(vec![OpenChain { remaining_rows: row_count, ..OpenChain::default() }]);
    };
    let count = labels.iter().max().map_or(0, |&last| last as usize + 1);
    limits::check_room(count * BYTES_PER_CHAIN)?;
    let mut chains: Vec<OpenChain> = (0..count).map(|_| OpenChain::default()).collect();
    for &label in labels {
        chains[label as usize].remaining_rows += 1;
    }
    Ok(chains)
}

/// The chains of one part. Its sheets are freed as their rows are taken.
pub(super) fn gather(
    mut part: Part,
    selection: &Selection,
) -> Result<Vec<(StoredChain, ChainRecords)>> {
    let layout = RowLayout::new(&part, selection);
    let width = layout.sources.len();
    // For each sheet, the pairs of one of its columns and that column's place in a gathered row.
    let mut moves = vec![Vec::new(); part.sheets.len()];
    for (place, id) in layout.sources.iter().enumerate() {
        moves[id.sheet].push((id.column, place));
    }
    let labels = part.sheets.iter_mut().find_map(|sheet| sheet.chains.take());
    let mut chains = open_chains(labels.as_deref(), part.row_count)?;
    let rows_between_checks = NUMBERS_BETWEEN_CHECKS.div_ceil(width);
    for row in 0..part.row_count {
        if row.is_multiple_of(rows_between_checks) {
            limits::check_room(0)?;
        }
        let label = labels.as_ref().map_or(0, |labels| labels[row] as usize);
        let chain = &mut chains[label];
        let block_numbers = chain.block_rows() * width;
        if chain.pending.is_empty() {
            memory::reserve(&mut chain.pending, block_numbers)?;
        }
        let start = chain.pending.len();
        chain.pending.resize(start + width, 0.0);
        for (sheet, moves) in part.sheets.iter_mut().zip(&moves) {
            let cells = sheet.take_row();
            for &(column, place) in moves {
                chain.pending[start + place] = cells[column];
            }
        }
        if chain.pending.len() == block_numbers {
            chain.close_block(&layout)?;
        }
    }
    Ok(chains.into_iter().map(|chain| (chain.draws, chain.records)).collect())
}
