//! One file's numbers in the order of its rows, with what was noticed of each column.

use std::collections::VecDeque;

use lowvar_core::{Result, Warning, WarningKind};

use crate::limits;
use crate::stan::Kind;

/// Rows are kept in chunks of about this many numbers. Each goes back to the system as soon as it
/// has been moved into blocks, so the numbers are never held twice.
const CHUNK: usize = 1 << 17;

/// How many digits some cells were written with, at most.
#[derive(Clone, Copy, Default)]
pub(crate) struct Digits {
    pub significant: i32,
    pub decimals: i32,
}

impl Digits {
    pub fn most(self, other: Self) -> Self {
        Self {
            significant: self.significant.max(other.significant),
            decimals: self.decimals.max(other.decimals),
        }
    }
}

/// The first cell of a column that is no finite number.
pub(crate) struct Fault {
    pub row: usize,
    pub text: String,
}

pub(crate) struct Column {
    pub name: String,
    pub fault: Option<Fault>,
    /// Of the finite cells.
    pub range: [f64; 2],
    /// Whether all of them are integers, and whether all are multiples of a quarter.
    pub is_whole: bool,
    pub is_in_quarters: bool,
    /// Whether some cell is a word, and whether some is a NaN or an infinity by name.
    pub has_words: bool,
    pub has_non_finite: bool,
    /// Equal for equal columns.
    pub hash: u64,
    /// Of the cells that have a fraction or an exponent. `None` if there is none, or all is exact.
    pub digits: Option<Digits>,
}

impl Column {
    pub fn named(name: String) -> Self {
        let range = [f64::INFINITY, f64::NEG_INFINITY];
        Self {
            name,
            fault: None,
            range,
            is_whole: true,
            is_in_quarters: true,
            has_words: false,
            has_non_finite: false,
            hash: 0,
            digits: None,
        }
    }

    pub fn has_numbers(&self) -> bool {
        self.range[0] <= self.range[1]
    }
}

#[derive(Default)]
pub(crate) struct Sheet {
    /// The file, for messages.
    pub place: String,
    pub columns: Vec<Column>,
    /// Whether the columns' names are the file's own.
    pub has_header: bool,
    pub is_single_precision: bool,
    pub count: usize,
    chunks: VecDeque<Vec<f64>>,
    /// How much of the first chunk has been taken.
    taken: usize,
    /// The line of each row of a text.
    pub lines: Vec<u32>,
    /// The chain of each row, numbered as they first appear, if the file says.
    pub chains: Option<Vec<u32>>,
    pub stan: Option<Kind>,
    pub warm_up: usize,
    pub warnings: Vec<Warning>,
}

impl Sheet {
    pub fn warn(&mut self, message: impl std::fmt::Display) {
        self.warnings.push(Warning::new(WarningKind::Input, format!("{}: {message}", self.place)));
    }

    fn rows_in_chunk(&self) -> usize {
        CHUNK.div_ceil(self.columns.len())
    }

    /// `row` has a number for each column, and there is at least one.
    pub fn push(&mut self, row: &[f64]) -> Result<()> {
        limits::check("numbers", (self.count + 1).saturating_mul(row.len()), limits::NUMBERS)?;
        for (column, &value) in self.columns.iter_mut().zip(row) {
            column.hash =
                (column.hash.rotate_left(23) ^ value.to_bits()).wrapping_mul(0x9e37_79b9_7f4a_7c15);
            if value.is_finite() {
                column.range = [column.range[0].min(value), column.range[1].max(value)];
                column.is_in_quarters = column.is_in_quarters && (4.0 * value).fract() == 0.0;
                column.is_whole = column.is_whole && value.fract() == 0.0;
            } else if column.fault.is_none() {
                column.fault = Some(Fault { row: self.count, text: value.to_string() });
            }
        }
        if self.count.is_multiple_of(self.rows_in_chunk()) {
            self.chunks.push_back(Vec::with_capacity(self.rows_in_chunk() * row.len()));
        }
        self.chunks.back_mut().expect("a chunk is open").extend_from_slice(row);
        self.count += 1;
        Ok(())
    }

    /// Before any row is taken.
    pub fn row(&self, row: usize) -> &[f64] {
        let (width, rows) = (self.columns.len(), self.rows_in_chunk());
        &self.chunks[row / rows][row % rows * width..][..width]
    }

    /// The next row. Those before it are freed.
    pub fn take_row(&mut self) -> &[f64] {
        if self.taken == self.chunks[0].len() {
            self.chunks.pop_front();
            self.taken = 0;
        }
        self.taken += self.columns.len();
        &self.chunks[0][self.taken - self.columns.len()..self.taken]
    }

    pub fn place_of(&self, row: usize) -> String {
        match self.lines.get(row) {
            Some(line) => format!("{}, line {line}", self.place),
            None => format!("{}, draw {}", self.place, row + 1),
        }
    }

    pub fn find(&self, name: &str) -> Option<usize> {
        self.columns.iter().position(|column| column.name == name)
    }
}
