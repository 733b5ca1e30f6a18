//! Cutting a sheet that holds more rows or columns than belong to a chain.

use std::ops::Range;

use lowvar_core::Result;

use crate::column::Column;
use crate::sheet::Sheet;

/// A sheet that is taken apart from the top down. Its rows are freed as they are passed.
pub(crate) struct Excerpts {
    whole: Sheet,
    next_row: usize,
}

impl Excerpts {
    pub fn of(whole: Sheet) -> Self {
        Self { whole, next_row: 0 }
    }

    pub fn skip(&mut self, row_count: usize) {
        for _ in 0..row_count {
            self.whole.take_row();
        }
        self.next_row += row_count;
    }

    /// The next rows of some columns, with no labels of chains. The first excerpt gets the warnings.
    pub fn take(&mut self, row_count: usize, columns: Range<usize>) -> Result<Sheet> {
        let rows = self.next_row..self.next_row + row_count;
        let mut excerpt = empty_like(&self.whole, columns.clone());
        excerpt.warnings = std::mem::take(&mut self.whole.warnings);
        for row in rows.clone() {
            excerpt.lines.extend(self.whole.lines.get(row));
            excerpt.push(&self.whole.take_row()[columns.clone()])?;
        }
        self.next_row = rows.end;
        Ok(excerpt)
    }
}

/// The same sheet of one chain, without so many of its first rows and of its first columns.
pub(crate) fn trimmed(sheet: Sheet, rows: usize, columns: usize) -> Result<Sheet> {
    if rows == 0 && columns == 0 {
        return Ok(sheet);
    }
    let kept_rows = sheet.row_count - rows;
    let kept_columns = columns..sheet.columns.len();
    let mut excerpts = Excerpts::of(sheet);
    excerpts.skip(rows);
    excerpts.take(kept_rows, kept_columns)
}

/// A sheet with a copy of one column.
pub(crate) fn copy_of_column(sheet: &Sheet, column: usize) -> Result<Sheet> {
    let mut copy = empty_like(sheet, column..column + 1);
    for row in 0..sheet.row_count {
        copy.lines.extend(sheet.lines.get(row));
        copy.push(&[sheet.row(row)[column]])?;
    }
    Ok(copy)
}

/// A sheet with no rows, which keeps what only the reading of these columns could show.
fn empty_like(whole: &Sheet, columns: Range<usize>) -> Sheet {
    let mut sheet = Sheet::new(whole.place.clone(), whole.origin);
    sheet.columns = whole.columns[columns].iter().map(Column::without_numbers).collect();
    sheet.has_header = whole.has_header;
    sheet.stan = whole.stan;
    sheet.stan_source = whole.stan_source.clone();
    sheet
}
