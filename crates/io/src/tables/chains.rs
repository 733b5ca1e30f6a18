//! Which chain each row of a table is in.

use lowvar_core::Result;

use crate::messages::malformed;
use crate::sheet::Sheet;

/// Fewer turns than this cannot show that chains take them irregularly.
const LEAST_TURNS: usize = 20;
/// The chains of one run are alike in length if the shortest has this share of the longest's draws.
const ALIKE_LENGTHS: f64 = 0.95;

/// The chains of one file of draws and of those that go with it.
pub(super) struct Chains {
    /// The chain of each row, or `None` if all rows are in one.
    labels: Option<Vec<u32>>,
    /// For each chain, its place in the order of the file's own labels. It is empty if that is unknown.
    ranks: Vec<u32>,
    count: usize,
    row_count: usize,
}

impl Chains {
    /// The chains by the first of these sheets that has any. All have `row_count` rows.
    pub fn of<'a>(sheets: impl IntoIterator<Item = &'a Sheet>, row_count: usize) -> Self {
        let labelled = sheets.into_iter().find(|sheet| sheet.chains.is_some());
        Self {
            labels: labelled.and_then(|sheet| sheet.chains.clone()),
            ranks: labelled.map(|sheet| sheet.chain_ranks.clone()).unwrap_or_default(),
            count: labelled.and_then(Sheet::chain_count).unwrap_or(1),
            row_count,
        }
    }

    pub fn count(&self) -> usize {
        self.count
    }

    pub fn of_row(&self, row: usize) -> usize {
        self.labels.as_ref().map_or(0, |labels| labels[row] as usize)
    }

    /// The place of a row's chain in the order of the file's own labels.
    pub fn rank_of_row(&self, row: usize) -> usize {
        let chain = self.of_row(row);
        self.ranks.get(chain).map_or(chain, |&rank| rank as usize)
    }

    /// For each row that is not the first of its chain, the cell before it in that chain and its own.
    pub fn neighbours<T: Copy>(
        &self,
        cells: impl Iterator<Item = T>,
    ) -> impl Iterator<Item = (T, T)> {
        let mut latest = vec![None; self.count];
        let with_earlier =
            move |(row, cell): (usize, T)| Some((latest[self.of_row(row)].replace(cell)?, cell));
        cells.enumerate().filter_map(with_earlier)
    }

    /// The rows of each chain that pass `is_kept`. A chain with none is left out.
    pub fn rows(&self, is_kept: impl Fn(usize) -> bool) -> Vec<Vec<usize>> {
        let mut rows = vec![Vec::new(); self.count];
        for row in (0..self.row_count).filter(|&row| is_kept(row)) {
            rows[self.of_row(row)].push(row);
        }
        rows.retain(|chain| !chain.is_empty());
        rows
    }

    /// Whether the labels change as if at random. Chains stand one after another, or take regular turns.
    pub fn are_scattered(&self) -> bool {
        let Some(labels) = &self.labels else { return false };
        // For each chain, the row on which its latest turn began, and the wait for that turn.
        let mut latest_start = vec![None; self.count];
        let mut latest_wait = vec![None; self.count];
        let mut turns = 0;
        let mut regular_turns = 0;
        for row in (1..labels.len()).filter(|&row| labels[row] != labels[row - 1]) {
            let chain = labels[row] as usize;
            let Some(start) = latest_start[chain].replace(row) else { continue };
            let Some(wait) = latest_wait[chain].replace(row - start) else { continue };
            turns += 1;
            regular_turns += usize::from(wait == row - start);
        }
        turns >= LEAST_TURNS && 2 * regular_turns < turns
    }

    /// Reports scattered labels that no counter vouches for. They may be chains that were written as
    /// they ran, or shuffled rows, or a discrete variable that is called `chain`.
    pub fn report_scattered(&self, sheet: &mut Sheet) -> Result<()> {
        let lengths: Vec<usize> = self.rows(|_| true).iter().map(Vec::len).collect();
        let longest = lengths.iter().copied().max().unwrap_or(0);
        let doubt = "the chain changes irregularly from row to row, and no column numbers the draws \
                     of each chain";
        if lengths.iter().any(|&length| (length as f64) < ALIKE_LENGTHS * longest as f64) {
            let remedy = "if the column of chains is a variable, rename it; if not, put the rows of \
                          each chain together, or add a column `draw`";
            return Err(malformed(doubt, remedy).context(&sheet.place));
        }
        sheet.warn(format_args!(
            "{doubt}, so the standard errors are too small if the rows were shuffled; add a column \
             `draw`, or rename the column of chains if it is a variable"
        ));
        Ok(())
    }
}
