//! Telling a table's separator, header and first row from its first lines.

use lowvar_core::Result;

use super::cell::Cell;
use super::fields::{Fields, SEPARATORS};
use super::lines::Line;
use crate::names::gradient_of;
use crate::stan::kind::LOG_DENSITY;
use crate::stan::settings::Settings;

pub(super) struct Layout {
    pub separator: u8,
    pub header: Option<Vec<String>>,
    /// The number of columns. It is one more than the header's where R left its row names unnamed.
    pub width: usize,
    /// Rows of data come after this line.
    pub before_data: u32,
    /// The first line that is passed over as a title and yet has a number.
    pub doubtful_title: Option<u32>,
    /// Whether the header could as well be a row of integers.
    pub is_header_doubtful: bool,
}

/// How convincing a reading of the lines is. Readings are compared field by field, in this order.
#[derive(PartialEq, PartialOrd)]
struct Merit {
    /// The number of the header's fields that only a header would have.
    anchors: usize,
    has_numbers: bool,
    header_fits_rows: bool,
    /// The numbers in a typical row, less two for each field that looks like pieces of two numbers.
    net_numbers: isize,
}

/// The fields of one row, which quotes may spread over several lines.
struct Record {
    fields: Vec<String>,
    cells: Vec<Cell>,
    last_line: u32,
    is_comment: bool,
}

impl Record {
    fn count(&self, test: impl Fn(Cell) -> bool) -> usize {
        self.cells.iter().filter(|cell| test(**cell)).count()
    }

    fn numbers(&self) -> usize {
        self.count(|cell| cell.is_number() || cell == Cell::NotFinite)
    }

    /// Whether it has as many numbers as a typical row of data.
    fn is_row_like(&self, typical: &Self) -> bool {
        !self.is_comment && self.numbers() >= typical.numbers().max(1)
    }

    /// How many of its fields are pieces of two numbers, which a wrong separator leaves.
    fn spliced_fields(&self) -> usize {
        let has_no_letters =
            |field: &str| field.chars().all(|c| !c.is_alphabetic() || "eE".contains(c));
        let fields = self.fields.iter().zip(&self.cells);
        fields.filter(|(field, cell)| **cell == Cell::Word && has_no_letters(field)).count()
    }

    /// How many of its fields only a header would have, such as `grad_x` or `lp__`.
    fn anchors(&self) -> usize {
        let gradients = self.fields.iter().filter(|field| gradient_of(field).is_some()).count();
        (gradients + self.fields.iter().filter(|field| *field == LOG_DENSITY).count())
            * usize::from(self.fields.len() > 1)
    }

    fn has_decimals(&self) -> bool {
        self.count(|cell| matches!(cell, Cell::Number(_, Some(_)))) > 0
    }

    /// Whether it names the columns of `next` although some of its names look like numbers.
    fn names_columns_of(&self, next: &Self) -> bool {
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
fn records(separator: u8, comment: Option<&Line>, lines: &[Line]) -> Result<Vec<Record>> {
    let of = |fields: &Fields, line: &Line, is_comment| Record {
        fields: fields.iter().map(String::from).collect(),
        cells: fields.iter().map(Cell::of).collect(),
        last_line: line.number,
        is_comment,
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

impl Layout {
    /// The reading under which the lines look most like a table. `None` if they hold nothing.
    pub fn of(comment: Option<&Line>, lines: &[Line]) -> Result<Option<Self>> {
        let mut best: Option<(Merit, Self)> = None;
        for separator in SEPARATORS {
            let records = records(separator, comment, lines)?;
            if let Some((merit, layout)) = Self::reading(separator, &records)
                && best.as_ref().is_none_or(|(best_merit, _)| merit > *best_merit)
            {
                best = Some((merit, layout));
            }
        }
        Ok(best.map(|(_, layout)| layout))
    }

    /// The layout of Stan's generated quantities, if their header names only the last columns.
    pub fn with_unnamed_parameters(settings: &Settings, lines: &[Line]) -> Result<Option<Self>> {
        if !settings.is_of_generated_quantities() {
            return Ok(None);
        }
        let records = records(b',', None, lines)?;
        let [header, row, ..] = &records[..] else { return Ok(None) };
        let is_short = header.numbers() == 0 && header.fields.len() < row.numbers();
        Ok((is_short && row.numbers() == row.fields.len()).then(|| Self {
            separator: b',',
            header: Some(header.fields.clone()),
            width: row.fields.len(),
            before_data: header.last_line,
            doubtful_title: None,
            is_header_doubtful: false,
        }))
    }

    /// The layout that the records have if this is their separator, and how convincing that is.
    fn reading(separator: u8, records: &[Record]) -> Option<(Merit, Self)> {
        let typical = typical_row(records)?;
        let usual_width = typical.fields.len();
        let (top, rows) = records.split_at(first_row(records, typical));
        let full_rows = rows.iter().filter(|row| row.is_row_like(typical));
        let widest = full_rows.map(|row| row.fields.len()).max().unwrap_or(0);

        // R writes a name before each row, but no field for it in the header.
        let has_row_names = has_row_names(rows);
        let omits_row_names =
            |header: &Record| has_row_names && header.fields.len() + 1 == usual_width;
        let fits = |header: &Record| {
            (usual_width..=widest).contains(&header.fields.len()) || omits_row_names(header)
        };
        let header = top.last().filter(|last| {
            let is_wide_enough = !last.is_comment && last.fields.len() >= usual_width;
            last.anchors() > 0 || fits(last) || is_wide_enough
        });
        let titles = &top[..top.len() - usize::from(header.is_some())];
        let is_mostly_numbers =
            |title: &&Record| !title.is_comment && 2 * title.numbers() > title.fields.len();

        let layout = Self {
            separator,
            header: header.map(|header| header.fields.clone()),
            width: header.map_or(widest, |header| {
                header.fields.len() + usize::from(omits_row_names(header) && !rows.is_empty())
            }),
            before_data: top.last().map_or(0, |last| last.last_line),
            doubtful_title: titles.iter().find(is_mostly_numbers).map(|title| title.last_line),
            is_header_doubtful: header.is_some_and(|header| {
                let is_of_pandas = header.fields[0] == "0" && typical.has_decimals();
                header.numbers() == header.fields.len() && !is_of_pandas
            }),
        };
        let merit = Merit {
            anchors: header.map_or(0, Record::anchors),
            has_numbers: typical.numbers() > 0,
            header_fits_rows: header.is_some_and(fits),
            net_numbers: typical.numbers() as isize - 2 * typical.spliced_fields() as isize,
        };
        Some((merit, layout))
    }
}

/// A record that stands for the rows of data. Titles have fewer numbers than rows do, so the record at
/// the upper quartile of that count is a row.
fn typical_row(records: &[Record]) -> Option<&Record> {
    let mut by_numbers: Vec<&Record> = records.iter().filter(|record| !record.is_comment).collect();
    by_numbers.sort_by_key(|record| (record.numbers(), record.fields.len()));
    by_numbers.get(3 * by_numbers.len() / 4).copied().or(records.last())
}

/// The index of the first row of data, which follows the best candidate for a header.
///
/// That is the last record with a name that only a header has, or else the last without numbers, or
/// else the first whose numbers look like the names of columns.
fn first_row(records: &[Record], typical: &Record) -> usize {
    let is_data = |record: &Record| record.is_row_like(typical) && record.anchors() == 0;
    let leading = &records[..records.iter().position(is_data).unwrap_or(records.len())];
    let with_anchors = leading.iter().rposition(|record| record.anchors() > 0);
    let without_numbers = leading.iter().rposition(|record| record.numbers() == 0);
    let with_numeric_names = records
        .windows(2)
        .take(leading.len() + 1)
        .position(|pair| !pair[0].is_comment && pair[0].names_columns_of(&pair[1]));
    // Beside a header of numbers, a comment or a narrow line of words is only a title.
    let is_no_title = |&index: &usize| {
        let record = &records[index];
        let is_wide = !record.is_comment && record.fields.len() >= typical.fields.len().max(2);
        with_numeric_names.is_none() || is_wide
    };
    let header = with_anchors.or(without_numbers.filter(is_no_title)).or(with_numeric_names);
    header.map_or(0, |index| index + 1)
}

/// Whether each row begins with a word or an integer that differs from that of the row before.
fn has_row_names(rows: &[Record]) -> bool {
    let begins_with_label =
        |row: &Record| matches!(row.cells[0], Cell::Word | Cell::Number(_, None));
    rows.iter().all(begins_with_label)
        && rows.windows(2).all(|pair| pair[0].fields[0] != pair[1].fields[0])
}
