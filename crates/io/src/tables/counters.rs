//! Telling a column that numbers the draws from a variable.
//!
//! A name is not enough, since a model may have an indicator `draw` or a latent `state`. It only
//! lowers how much the values must show.

use std::collections::HashMap;

use super::chains::Chains;
use crate::names::counter_name_rank;
use crate::origin::Origin;
use crate::sheet::Sheet;

/// The names that R's posterior package and Stan's tools keep for counters.
const RESERVED_NAMES: [&str; 4] = [".iteration", "iter__", ".draw", "draw__"];
/// What a data frame's own numbers of the rows are called, besides having no name at all.
const ROW_NAMES: [&str; 2] = ["unnamed: 0", "...1"];
const INDEX: &str = "index";

/// Fewer rows than this may rise in steps of one by chance.
const LEAST_COUNTED_ROWS: usize = 3;
/// Fewer steps than this may go one way, or be equal, by chance.
const LEAST_STEPS: usize = 20;
/// At most one in this many of a counter's steps breaks its pattern, as it does where a chain begins.
const STEPS_PER_EXCEPTION: usize = 10;
/// A variable would not avoid all ties if chance gave it this many on average.
const TELLING_TIES: f64 = 20.0;
/// Fewer values than this may each come equally often by chance.
const LEAST_BALANCED_VALUES: usize = 5;

/// What a counter is known by. Those that say most about the order of the draws come first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum KnownBy {
    /// Its values, and a usual name of this rank.
    Name(usize),
    /// Its values, and its being the first column.
    Position,
    /// Its being a data frame's index, which may have been renewed after the rows were moved.
    RowNames,
    /// Its even steps alone. It may count something else than draws, so it sets no order.
    Steps,
}

#[derive(Clone, Copy)]
pub(super) struct Counter {
    pub column: usize,
    pub known_by: KnownBy,
    /// Whether it rises with every row of every chain, as it does in a sound file.
    pub always_rises: bool,
}

/// Whether the column is called as pandas and R call their row names.
pub(super) fn is_called_like_row_names(sheet: &Sheet, column: usize) -> bool {
    let name = &sheet.columns[column].name;
    name.is_empty() && sheet.has_header
        || ROW_NAMES.iter().any(|known| known.eq_ignore_ascii_case(name))
}

impl Counter {
    /// The column as a counter, if it is one. `is_first` says that only margins stand before it.
    pub fn of(sheet: &Sheet, column: usize, is_first: bool, chains: &Chains) -> Option<Self> {
        let own = &sheet.columns[column];
        if sheet.origin != Origin::Text || !own.is_whole || !own.has_numbers() {
            return None;
        }
        let values = Values { sheet, column, chains };
        let is_index = own.name.eq_ignore_ascii_case(INDEX);
        let known_by = match counter_name_rank(&own.name) {
            Some(rank) => KnownBy::Name(rank),
            None if is_index || is_first && is_called_like_row_names(sheet, column) => {
                KnownBy::RowNames
            }
            None if is_first => KnownBy::Position,
            None => KnownBy::Steps,
        };
        let always_rises = values.steps().all(|step| step > 0.0);
        // A count of accepted moves stands still where the chain does. If it passed for a counter,
        // those rows would be dropped as repeats. So only a name lets a counter stand still.
        let is_counter = match known_by {
            KnownBy::Name(_) | KnownBy::RowNames => {
                RESERVED_NAMES.iter().any(|reserved| reserved.eq_ignore_ascii_case(&own.name))
                    || always_rises && values.step_count() > 0
                    || values.run_one_way()
                    || values.avoid_ties(Repeats::Allowed)
                    || values.are_balanced()
            }
            KnownBy::Position => {
                values.count_rows()
                    || values.step_evenly()
                    || values.avoid_ties(Repeats::Forbidden)
                    || values.are_balanced()
            }
            KnownBy::Steps => values.step_evenly(),
        };
        is_counter.then_some(Self { column, known_by, always_rises })
    }
}

/// Whether a row may come again with the same number.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Repeats {
    Allowed,
    Forbidden,
}

/// The cells of a column of integers. Each test stops as soon as it fails, since most are variables.
struct Values<'a> {
    sheet: &'a Sheet,
    column: usize,
    chains: &'a Chains,
}

impl Values<'_> {
    fn cells(&self) -> impl Iterator<Item = f64> {
        self.sheet.cells(self.column)
    }

    /// The changes from each draw to the next of its chain.
    fn steps(&self) -> impl Iterator<Item = f64> {
        self.chains.neighbours(self.cells()).map(|(earlier, later)| later - earlier)
    }

    fn step_count(&self) -> usize {
        self.sheet.row_count - self.chains.count()
    }

    /// Whether they rise by exactly one from each row to the next.
    fn count_rows(&self) -> bool {
        let mut pairs = self.cells().zip(self.cells().skip(1));
        self.sheet.row_count >= LEAST_COUNTED_ROWS && pairs.all(|(cell, next)| next == cell + 1.0)
    }

    /// Whether they nearly always move one way. A variable falls about as often as it rises.
    fn run_one_way(&self) -> bool {
        let mut rises = 0;
        let mut falls = 0;
        for step in self.steps() {
            rises += usize::from(step > 0.0);
            falls += usize::from(step < 0.0);
        }
        let moves = rises + falls;
        let has_enough_moves = moves >= LEAST_STEPS || moves > 0 && moves == self.step_count();
        has_enough_moves && rises.min(falls) * STEPS_PER_EXCEPTION <= moves
    }

    /// Whether they never stand still, and nearly every step equals the one before.
    fn step_evenly(&self) -> bool {
        // A new beginning spoils two comparisons: with the step before it, and with the step after.
        let allowed_changes = 2 * self.step_count() / STEPS_PER_EXCEPTION;
        let mut changes = 0;
        let mut latest = None;
        let keeps_pattern = |step: f64| {
            changes += usize::from(latest.replace(step).is_some_and(|before| before != step));
            step != 0.0 && changes <= allowed_changes
        };
        self.step_count() >= LEAST_STEPS && self.steps().all(keeps_pattern)
    }

    /// Whether no two draws of a chain have the same value, although they lie so close together that
    /// the draws of a variable would. This knows a counter whose rows were shuffled.
    fn avoid_ties(&self, repeats: Repeats) -> bool {
        let Some(grid_size) = self.grid_size() else { return false };
        let columns = self.sheet.columns.iter().enumerate();
        let continuous: Vec<usize> =
            columns.filter(|(_, column)| !column.is_whole).map(|(index, _)| index).collect();
        // Without a continuous column, different draws can be equal in every cell.
        let may_repeat = repeats == Repeats::Allowed && !continuous.is_empty();
        let mut first_rows = HashMap::new();
        let mut counts = vec![0.0; self.chains.count()];
        for (row, cell) in self.cells().enumerate() {
            let chain = self.chains.of_row(row);
            let first = *first_rows.entry((chain, cell.to_bits())).or_insert(row);
            if first == row {
                counts[chain] += 1.0;
            } else if !(may_repeat && self.sheet.are_rows_equal(first, row, &continuous)) {
                return false;
            }
        }
        // Of all distributions on the grid, the uniform one has the fewest ties.
        let pairs: f64 = counts.iter().map(|count| count * (count - 1.0) / 2.0).sum();
        2 * first_rows.len() >= self.sheet.row_count && pairs / grid_size >= TELLING_TIES
    }

    /// Whether they fill an even grid, and each comes equally often. This knows a counter that
    /// several chains share, in any order.
    fn are_balanced(&self) -> bool {
        let Some(grid_size) = self.grid_size() else { return false };
        let rows = self.sheet.row_count;
        // A few values that each come very often label groups, and count no draws.
        let least_values = rows.isqrt().clamp(LEAST_BALANCED_VALUES, LEAST_STEPS);
        if grid_size < least_values as f64 || rows as f64 % grid_size != 0.0 {
            return false;
        }
        let mut counts = HashMap::new();
        self.cells().for_each(|cell| *counts.entry(cell.to_bits()).or_insert(0) += 1);
        counts.values().all(|&count| count == rows / grid_size as usize)
    }

    /// The number of points in the coarsest even grid that holds all values, if they vary and are finite.
    fn grid_size(&self) -> Option<f64> {
        let column = &self.sheet.columns[self.column];
        if column.fault.is_some() || !column.extent.varies() || column.extent.width().is_infinite()
        {
            return None;
        }
        let first = self.cells().next()?;
        let mut spacing = 0.0;
        for cell in self.cells() {
            spacing = greatest_common_divisor((cell - first).abs(), spacing);
            if spacing == 1.0 {
                break;
            }
        }
        Some(column.extent.width() / spacing + 1.0)
    }
}

/// Euclid's algorithm, for finite integers that are held as floating-point numbers.
fn greatest_common_divisor(mut a: f64, mut b: f64) -> f64 {
    while b != 0.0 {
        (a, b) = (b, a % b);
    }
    a
}
