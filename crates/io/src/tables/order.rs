//! The order of the draws, by a table's counters.
//!
//! A standard error rests on the autocorrelation of neighbouring draws. Shuffled rows hide it, and
//! make the error too small.

use super::columns::Table;
use crate::messages::quoted;

/// Where a counter starts again more often than once in this many rows, it marks no new chains.
const LEAST_CHAIN_LENGTH: usize = 10;

/// The rows that are kept, and what was done to them.
pub(super) struct Order {
    /// The rows of each chain, in the order of the draws.
    pub chains: Vec<Vec<usize>>,
    /// The column by which rows were moved, if any were.
    pub sorted_by: Option<usize>,
    /// How many rows were left out because they repeat another, with its number.
    repeats: usize,
    pub clash: Option<Clash>,
}

/// How it was resolved that different draws of one chain have the same number.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Clash {
    /// The counter starts again, and each of its stretches became a chain.
    Split,
    /// The rows stay as they are.
    Unresolved,
}

impl Order {
    /// Orders the rows of these chains by the counters of `table`, which must have one. A row repeats
    /// another only if it does so in `all` tables.
    pub fn new(table: &Table, all: &[Table], chains: &[Vec<usize>]) -> Self {
        let sorted = |column: usize| Self::sorted(table, column, all, chains);
        let by_any_counter = table.counters.iter().find_map(|counter| sorted(counter.column));
        let mut order = by_any_counter.unwrap_or_else(|| Self {
            chains: chains.to_vec(),
            sorted_by: None,
            repeats: 0,
            clash: None,
        });
        // Where `.draw` gave the order, `.iteration` may still show where each chain begins.
        order.split_where_it_restarts(table, table.counters[0].column);
        order
    }

    /// `None` if different rows of a chain have the same number in this column.
    fn sorted(table: &Table, column: usize, all: &[Table], chains: &[Vec<usize>]) -> Option<Self> {
        let numbers: Vec<f64> = table.sheet.cells(column).collect();
        let is_repeat = |first: usize, second: usize| {
            all.iter().all(|table| table.sheet.are_rows_equal(first, second, &table.data))
        };
        let mut order = Self { chains: Vec::new(), sorted_by: None, repeats: 0, clash: None };
        for rows in chains {
            let mut sorted = rows.clone();
            sorted.sort_by(|&a, &b| numbers[a].total_cmp(&numbers[b]));
            let clashes = |pair: &[usize]| {
                numbers[pair[0]] == numbers[pair[1]] && !is_repeat(pair[0], pair[1])
            };
            if sorted.windows(2).any(clashes) {
                return None;
            }
            sorted.dedup_by_key(|row| numbers[*row]);
            order.repeats += rows.len() - sorted.len();
            if !sorted.is_sorted() {
                order.sorted_by = Some(column);
            }
            order.chains.push(sorted);
        }
        Some(order)
    }

    fn split_where_it_restarts(&mut self, table: &Table, column: usize) {
        let numbers: Vec<f64> = table.sheet.cells(column).collect();
        let rises = |earlier: &usize, later: &usize| numbers[*later] > numbers[*earlier];
        let stretches = || self.chains.iter().flat_map(|rows| rows.chunk_by(rises));
        let stretch_count = stretches().count();
        if stretch_count == self.chains.len() {
            return;
        }
        let row_count: usize = self.chains.iter().map(Vec::len).sum();
        let stands_still =
            |rows: &Vec<usize>| rows.windows(2).any(|pair| numbers[pair[0]] == numbers[pair[1]]);
        if stretch_count * LEAST_CHAIN_LENGTH > row_count || self.chains.iter().any(stands_still) {
            self.clash = Some(Clash::Unresolved);
        } else {
            self.chains = stretches().map(<[usize]>::to_vec).collect();
            self.clash = Some(Clash::Split);
        }
    }

    /// Whether both keep the same rows in the same order, wherever their chains begin.
    pub fn has_same_rows(&self, other: &Self) -> bool {
        self.chains.iter().flatten().eq(other.chains.iter().flatten())
    }

    /// What the user is told about the rows of `table`, by whose counters they were ordered.
    pub fn warnings(&self, table: &Table) -> Vec<String> {
        let counter = counter_name(table, table.counters[0].column);
        let sorted = self.sorted_by.map(|column| {
            format!(
                "its rows were out of order, and were sorted by {}; remove that column if it does \
                 not give the order of the draws",
                counter_name(table, column)
            )
        });
        let repeats = (self.repeats > 0).then(|| {
            format!(
                "{} rows repeat another, with its number in {counter}, and were left out; if they \
                 are meant to count again, give each a number of its own",
                self.repeats
            )
        });
        let clash = self.clash.map(|clash| match clash {
            Clash::Split => format!(
                "{counter} starts again, so the rows were read as {} chains; give each chain its own \
                 label in a column `chain`, and remove any part that is warm-up or another variable",
                self.chains.len()
            ),
            Clash::Unresolved => format!(
                "different rows of one chain have the same number in {counter}, so their order is \
                 unknown and the standard errors may be too small; give each chain its own label in \
                 a column `chain`, and each variable its own column"
            ),
        });
        [sorted, repeats, clash].into_iter().flatten().collect()
    }
}

/// What messages call a counter.
pub(super) fn counter_name(table: &Table, column: usize) -> String {
    match table.sheet.columns[column].name.as_str() {
        "" => format!("column {}", column + 1),
        name => format!("the column {}", quoted(name)),
    }
}
