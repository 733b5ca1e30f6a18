//! Telling the columns of data from row names, counters and text.

use lowvar_core::Result;

use crate::column::Column;
use crate::messages::{listed, malformed};
use crate::names::{NameIndex, check_distinct, gradient_of};
use crate::origin::Origin;
use crate::sheet::Sheet;

/// What pandas and R call a column of row names that had no header.
const ROW_NAMES: [&str; 2] = ["unnamed: 0", "...1"];
/// What samplers and their packages call a column that numbers the draws.
const DRAW_COUNTERS: [&str; 8] =
    ["index", "draw", ".draw", "draw__", "iteration", ".iteration", "iter", "iter__"];
/// Fewer rows than this may rise in steps of one by chance.
const LEAST_COUNTED_ROWS: usize = 3;

enum Content {
    Data,
    /// Row names or an empty margin, which are left out without a warning.
    Margin,
    Text,
    Counter,
}

/// The columns that hold data, in order. Those without a name are called `stem[1]` and so on.
pub(super) fn data_columns(sheet: &mut Sheet, stem: &str) -> Result<Vec<usize>> {
    let mut kept = Vec::new();
    let mut texts = Vec::new();
    let mut counters = Vec::new();
    let with_gradient = sheet.columns.iter().filter_map(|column| gradient_of(&column.name));
    let with_gradient = NameIndex::of(with_gradient.enumerate());
    let first = sheet.columns.iter().position(|column| !is_blank(sheet, column));
    for (index, column) in sheet.columns.iter().enumerate() {
        let name = column.name.as_str();
        // A coordinate or a gradient is kept whatever it holds, so that its faults are refused later.
        let is_paired = gradient_of(name).is_some() || with_gradient.find(name).is_some();
        match if is_paired { Content::Data } else { content(sheet, index, Some(index) == first) } {
            Content::Data => kept.push(index),
            Content::Margin => {}
            Content::Text => texts.push(name),
            Content::Counter => counters.push(name),
        }
    }
    let warnings =
        [left_out(texts, "hold no numbers"), left_out(counters, "only number the draws")];
    for warning in warnings.into_iter().flatten() {
        sheet.warn(warning);
    }
    for (place, &index) in kept.iter().enumerate() {
        let name = &mut sheet.columns[index].name;
        if name.is_empty() {
            *name = format!("{stem}[{}]", place + 1);
        }
    }
    let names = kept.iter().map(|&index| sheet.columns[index].name.as_str());
    check_distinct("columns", names).map_err(|error| error.context(&sheet.place))?;
    if kept.is_empty() {
        let cause = format!("{}: it has no column of numbers", sheet.place);
        return Err(malformed(cause, "check that it is the right file"));
    }
    Ok(kept)
}

/// `is_first` says whether the column is the first that is not blank.
fn content(sheet: &Sheet, index: usize, is_first: bool) -> Content {
    let column = &sheet.columns[index];
    let name = column.name.to_lowercase();
    let is_blank = is_blank(sheet, column);
    let is_called_like_row_names =
        name.is_empty() && sheet.has_header || ROW_NAMES.contains(&&*name);
    let is_named_counter =
        || column.is_whole && DRAW_COUNTERS.contains(&&*name) && mostly_rises(sheet, index);
    let is_leading_counter =
        || is_first && sheet.origin == Origin::Text && counts_rows(sheet, index);
    if name.is_empty() && is_blank || is_first && column.is_whole && is_called_like_row_names {
        Content::Margin
    } else if !column.has_numbers() && (column.has_words || is_blank) {
        Content::Text
    } else if is_named_counter() || is_leading_counter() {
        Content::Counter
    } else {
        Content::Data
    }
}

fn is_blank(sheet: &Sheet, column: &Column) -> bool {
    let has_content = column.has_numbers() || column.has_words || column.has_non_finite;
    sheet.origin == Origin::Text && !has_content
}

/// Whether the column rises by exactly one from each row to the next.
fn counts_rows(sheet: &Sheet, index: usize) -> bool {
    let cell = |row: usize| sheet.row(row)[index];
    sheet.row_count >= LEAST_COUNTED_ROWS
        && (0..sheet.row_count).all(|row| cell(row) == cell(0) + row as f64)
}

/// Whether the column falls in at most a third of its steps. A counter falls where a chain begins.
fn mostly_rises(sheet: &Sheet, index: usize) -> bool {
    let cell = |row: usize| sheet.row(row)[index];
    let rises = (1..sheet.row_count).filter(|&row| cell(row) >= cell(row - 1)).count();
    3 * rises >= 2 * (sheet.row_count - 1)
}

fn left_out(names: Vec<&str>, reason: &str) -> Option<String> {
    (!names.is_empty())
        .then(|| format!("these columns {reason}, and were left out: {}", listed(names)))
}
