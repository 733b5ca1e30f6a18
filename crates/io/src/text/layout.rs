//! Telling a table's separator, header and first row from its first lines.

use lowvar_core::Result;

use super::cell::Cell;
use super::chain_column;
use super::fields::SEPARATORS;
use super::header_doubt::HeaderDoubt;
use super::lines::Line;
use super::record::{Record, records};
use crate::names::{counter_name_rank, is_chain};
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
    pub header_doubt: Option<HeaderDoubt>,
    /// The fields that may label the chains.
    pub chain_fields: Vec<usize>,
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
            header_doubt: None,
            chain_fields: Vec::new(),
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
        let omits_row_names = |header: &Record| {
            // A first name such as `iter` belongs to the integers, and not to fractions beside them.
            let first = &header.fields[0];
            let names_first_cell = (is_chain(first) || counter_name_rank(first).is_some())
                && typical.cells.get(1).is_some_and(|cell| cell.fraction().is_some());
            has_row_names && header.fields.len() + 1 == usual_width && !names_first_cell
        };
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

        let width = header.map_or(widest, |header| {
            header.fields.len() + usize::from(omits_row_names(header) && !rows.is_empty())
        });
        let unfitting = top.last().filter(|last| !fits(last) && typical.numbers() > 0);
        let short = unfitting.and_then(|last| HeaderDoubt::short(last, usual_width, separator));
        let rival = || HeaderDoubt::rival(header?, titles.last()?);

        let layout = Self {
            separator,
            header: header.map(|header| header.fields.clone()),
            width,
            header_doubt: short.or_else(rival),
            chain_fields: header.map_or_else(Vec::new, |header| chain_fields(header, width, rows)),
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

/// The fields of a row that may label the chains. Row names stand before those that the header names.
fn chain_fields(header: &Record, width: usize, rows: &[Record]) -> Vec<usize> {
    let unnamed = width - header.fields.len();
    let cells =
        |name: usize| rows.iter().filter_map(move |row| row.cells.get(unnamed + name)).copied();
    let named = chain_column::candidates(&header.fields, cells);
    named.into_iter().map(|name| unnamed + name).collect()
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
