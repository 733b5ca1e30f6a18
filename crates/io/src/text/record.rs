//! The first lines of a text as they read with one separator, before it is known which are rows.

use lowvar_core::Result;

use super::cell::Cell;
use super::fields::Fields;
use super::lines::Line;
use crate::names::gradient_of;
use crate::stan::kind::LOG_DENSITY;

/// The fields of one row, which quotes may spread over several lines.
pub(super) struct Record {
    pub fields: Vec<String>,
    pub cells: Vec<Cell>,
    pub last_line: u32,
    pub is_comment: bool,
}

impl Record {
    fn count(&self, test: impl Fn(Cell) -> bool) -> usize {
        self.cells.iter().filter(|cell| test(**cell)).count()
    }

    pub fn numbers(&self) -> usize {
        self.count(|cell| cell.is_number() || cell == Cell::NotFinite)
    }

    /// Whether it has as many numbers as a typical row of data.
    pub fn is_row_like(&self, typical: &Self) -> bool {
        !self.is_comment && self.numbers() >= typical.numbers().max(1)
    }

    /// How many of its fields are pieces of two numbers, which a wrong separator leaves.
    pub fn spliced_fields(&self) -> usize {
        let has_no_letters =
            |field: &str| field.chars().all(|c| !c.is_alphabetic() || "eE".contains(c));
        let fields = self.fields.iter().zip(&self.cells);
        fields.filter(|(field, cell)| **cell == Cell::Word && has_no_letters(field)).count()
    }

    /// How many of its fields only a header would have, such as `grad_x` or `lp__`.
    pub fn anchors(&self) -> usize {
        let gradients = self.fields.iter().filter(|field| gradient_of(field).is_some()).count();
        (gradients + self.fields.iter().filter(|field| *field == LOG_DENSITY).count())
            * usize::from(self.fields.len() > 1)
    }

    pub fn has_decimals(&self) -> bool {
        self.count(|cell| matches!(cell, Cell::Number(_, Some(_)))) > 0
    }

    /// Whether it names the columns of `next` although some of its names look like numbers.
    pub fn names_columns_of(&self, next: &Self) -> bool {
        let mut pairs = self.cells.iter().zip(&next.cells);
        let has_label =
            pairs.any(|(own, below)| matches!(own, Cell::Word | Cell::Empty) && below.is_number());
        // pandas numbers the columns of an array from zero, and people from one.
        let counts_from =
            |first: usize| self.fields.iter().zip(first..).all(|(name, k)| *name == k.to_string());
        let is_count = match self.fields.len() {
            1 => counts_from(0) && next.has_decimals(),
            _ => counts_from(0) || counts_from(1) && next.has_decimals(),
        };
        !self.has_decimals() && self.fields.len() == next.fields.len() && (has_label || is_count)
    }
}

/// The records that are not empty. `comment` is the last comment before them, where NumPy puts a header.
pub(super) fn records(
    separator: u8,
    comment: Option<&Line>,
    lines: &[Line],
) -> Result<Vec<Record>> {
    let of = |fields: &Fields, line: &Line, is_comment| {
        let fields = fields.with_whole_indices();
        let cells = fields.iter().map(|field| Cell::of(field)).collect();
        Record { fields, cells, last_line: line.number, is_comment }
    };
    let mut all = Vec::new();
    if let Some(line) = comment {
        // NumPy writes the header as it was typed, whatever the separator of the rows.
        for separator in [separator, b',', b' '] {
            let mut fields = Fields::new(separator);
            if fields.feed(line.comment().unwrap_or_default())?
                && all.first().is_none_or(|first: &Record| first.fields.len() < 2)
            {
                all = vec![of(&fields, line, true)];
            }
        }
    }
    let mut fields = Fields::new(separator);
    for line in lines {
        if fields.feed(&line.text)? {
            all.push(of(&fields, line, false));
        }
    }
    all.retain(|record| !record.fields.is_empty());
    Ok(all)
}
