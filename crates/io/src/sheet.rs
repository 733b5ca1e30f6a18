//! The numbers of one file, or of a caller's arrays, in the order of their rows.

use std::collections::VecDeque;
use std::fmt;

use lowvar_core::{Result, Warning, WarningKind, memory};

use crate::column::Column;
use crate::limits;
use crate::messages::quoted;
use crate::origin::Origin;
use crate::stan::kind::Kind;

/// Rows are kept in chunks of about this many numbers. Each chunk is freed as soon as its rows have
/// moved into the run, so that the numbers are never held twice.
const CHUNK_NUMBERS: usize = 1 << 17;

/// The rows that remain of a file, once its warm-up is left out and its draws are in order.
pub(crate) struct KeptRows {
    /// How many rows the file had.
    pub out_of: usize,
    /// The rows of each chain, as they were numbered then.
    pub chains: Vec<Vec<usize>>,
}

#[derive(Default)]
pub(crate) struct Sheet {
    /// The name of the file, for messages.
    pub place: String,
    pub origin: Origin,
    pub columns: Vec<Column>,
    /// Whether the columns' names are the file's own.
    pub has_header: bool,
    pub row_count: usize,
    chunks: VecDeque<Vec<f64>>,
    /// How many numbers of the first chunk have been taken.
    taken: usize,
    /// The line that each row of a text stands on.
    pub lines: Vec<u32>,
    /// The chain of each row, if the source says. Chains are numbered from zero as they first appear.
    pub chains: Option<Vec<u32>>,
    /// For each chain of a text, its place in the order of the file's own labels.
    pub chain_ranks: Vec<u32>,
    /// If rows of these draws were moved or left out, those that any further sheet must keep.
    pub kept_rows: Option<KeptRows>,
    /// Which of CmdStan's files this is, if it is one.
    pub stan: Option<Kind>,
    /// The name of the sample file that Stan made this file from.
    pub stan_source: Option<String>,
    /// Why the axes of an array may have been mistaken. A run is warned of only one such doubt.
    pub axes_doubt: Option<String>,
    /// How many rows of warm-up were passed over.
    pub warm_up_rows: usize,
    pub warnings: Vec<Warning>,
}

impl Sheet {
    /// A sheet with no columns and no rows yet.
    pub fn new(place: String, origin: Origin) -> Self {
        Self { place, origin, ..Self::default() }
    }

    pub fn warn(&mut self, message: impl fmt::Display) {
        self.warnings.push(Warning::new(WarningKind::Input, format!("{}: {message}", self.place)));
    }

    fn rows_in_chunk(&self) -> usize {
        CHUNK_NUMBERS.div_ceil(self.columns.len())
    }

    /// Appends a row. It must have a number for each column, and there must be a column.
    pub fn push(&mut self, row: &[f64]) -> Result<()> {
        limits::check("numbers", (self.row_count + 1).saturating_mul(row.len()), limits::NUMBERS)?;
        for (column, &value) in self.columns.iter_mut().zip(row) {
            column.observe(value, self.row_count);
        }
        if self.row_count.is_multiple_of(self.rows_in_chunk()) {
            self.open_chunk()?;
        }
        self.chunks.back_mut().expect("a chunk is open").extend_from_slice(row);
        self.row_count += 1;
        Ok(())
    }

    /// Reserves all that the rows of one more chunk will take, so that a lack of memory is an error.
    fn open_chunk(&mut self) -> Result<()> {
        let rows = self.rows_in_chunk();
        let mut chunk = Vec::new();
        memory::reserve(&mut chunk, rows * self.columns.len())?;
        self.chunks.push_back(chunk);
        for labels in [&mut self.lines].into_iter().chain(&mut self.chains) {
            memory::reserve(labels, rows)?;
        }
        limits::check_room(self.columns.len() * limits::BYTES_PER_COLUMN)
    }

    /// A row by its index. This holds only until the first [`take_row`](Self::take_row).
    pub fn row(&self, row: usize) -> &[f64] {
        let width = self.columns.len();
        let rows_in_chunk = self.rows_in_chunk();
        &self.chunks[row / rows_in_chunk][row % rows_in_chunk * width..][..width]
    }

    /// A column's cells, in order. This too holds only until the first [`take_row`](Self::take_row).
    pub fn cells(&self, column: usize) -> impl Iterator<Item = f64> {
        let width = self.columns.len();
        self.chunks.iter().flat_map(move |chunk| chunk[column..].iter().step_by(width).copied())
    }

    /// Whether two rows agree in all these columns. Here NaN equals itself.
    pub fn are_rows_equal(&self, first: usize, second: usize, columns: &[usize]) -> bool {
        let [first, second] = [first, second].map(|row| self.row(row));
        columns.iter().all(|&column| first[column].to_bits() == second[column].to_bits())
    }

    /// Keeps only these rows of these chains, in this order. What is known of each column is then
    /// true of them alone.
    pub fn keep_rows(&mut self, chains: &[Vec<usize>]) -> Result<()> {
        let rows = chains.concat();
        let emptied = self.columns.iter().map(Column::without_numbers).collect();
        let mut old = Self {
            columns: std::mem::replace(&mut self.columns, emptied),
            lines: std::mem::take(&mut self.lines),
            chunks: std::mem::take(&mut self.chunks),
            ..Self::default()
        };
        self.row_count = 0;
        self.chains = None;
        if rows.is_sorted() {
            // Rows that keep their order are freed as they go, so that they are not held twice.
            let mut next = 0;
            for &row in &rows {
                for _ in next..row {
                    old.take_row();
                }
                self.push(old.take_row())?;
                next = row + 1;
            }
        } else {
            rows.iter().try_for_each(|&row| self.push(old.row(row)))?;
        }
        // A fault is quoted as the file spells it, but that is known only of the column's first one.
        for (column, old) in self.columns.iter_mut().zip(old.columns) {
            let Some((fault, old)) = column.fault.as_mut().zip(old.fault) else { continue };
            let is_same_cell = rows[fault.row] == old.row;
            fault.text = if is_same_cell { old.text } else { "no finite number".into() };
        }
        self.lines = rows.iter().filter_map(|&row| old.lines.get(row).copied()).collect();
        let labels =
            chains.iter().zip(0..).flat_map(|(rows, label)| rows.iter().map(move |_| label));
        self.chains = Some(labels.collect());
        self.chain_ranks.clear();
        Ok(())
    }

    /// The next row. Those before it are freed.
    pub fn take_row(&mut self) -> &[f64] {
        if self.taken == self.chunks[0].len() {
            self.chunks.pop_front();
            self.taken = 0;
        }
        let start = self.taken;
        self.taken += self.columns.len();
        &self.chunks[0][start..self.taken]
    }

    /// The number of chains, if the source says which chain each row is in.
    pub fn chain_count(&self) -> Option<usize> {
        Some(self.chains.as_ref()?.iter().max().map_or(1, |&last| last as usize + 1))
    }

    pub fn find(&self, name: &str) -> Option<usize> {
        self.columns.iter().position(|column| column.name == name)
    }

    /// Where a user would look for a row. Lines, chains and draws are counted from one.
    pub fn place_of(&self, row: usize) -> String {
        match (self.lines.get(row), &self.chains) {
            (Some(line), _) => format!("{}, line {line}", self.place),
            (None, Some(chains)) if self.origin.is_memory() => {
                let draw = chains[..=row].iter().filter(|&&chain| chain == chains[row]).count();
                format!("chain {}, draw {draw}", chains[row] + 1)
            }
            (None, _) => format!("{}, draw {}", self.place, row + 1),
        }
    }

    /// Where a column first holds something other than a finite number, and what that is.
    pub fn describe_fault(&self, column: usize) -> Option<String> {
        let Column { name, fault, .. } = &self.columns[column];
        let fault = fault.as_ref()?;
        let place = self.place_of(fault.row);
        Some(match fault.text.as_str() {
            // The builder names its columns by phrases such as `the score of "x"`.
            text if self.origin.is_memory() => format!("{place}: {name} is {text}"),
            "" => format!("{place}: the column {} is empty", quoted(name)),
            text => format!("{place}: the column {} is {}", quoted(name), quoted(text)),
        })
    }
}
