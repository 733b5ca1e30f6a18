//! Telling a table's separator, header and first row from its first lines.

use lowvar_core::Result;

use super::cell::Cell;
use super::fields::{Fields, SEPARATORS};
use super::lines::Line;
use crate::tables::gradient_of;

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

    /// How many of its fields only a header would have.
    fn anchors(&self) -> usize {
        let gradients = self.fields.iter().filter(|field| gradient_of(field).is_some()).count();
        (gradients + self.fields.iter().filter(|field| *field == "lp__").count())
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
        let mut best: Option<(_, Self)> = None;
        for separator in SEPARATORS {
            let records = records(separator, comment, lines)?;
            let reading = Self::reading(separator, &records);
            best = best
                .into_iter()
                .chain(reading)
                .reduce(|first, later| if later.0 > first.0 { later } else { first });
        }
        Ok(best.map(|(_, layout)| layout))
    }

    /// With how convincing it is: the header's anchors, whether it fits the rows, then their numbers.
    fn reading(separator: u8, records: &[Record]) -> Option<((usize, bool, bool, isize), Self)> {
        let mut by_numbers: Vec<&Record> = records.iter().filter(|r| !r.is_comment).collect();
        by_numbers.sort_by_key(|record| (record.numbers(), record.fields.len()));
        // Titles have fewer numbers than a row, so the upper quartile is one.
        let typical = by_numbers.get(3 * by_numbers.len() / 4).copied().or(records.last())?;
        let is_row =
            |record: &Record| !record.is_comment && record.numbers() >= typical.numbers().max(1);
        let first = records
            .iter()
            .position(|record| is_row(record) && record.anchors() == 0)
            .unwrap_or(records.len());
        let anchored = records[..first].iter().rposition(|record| record.anchors() > 0);
        let mut pairs = records.windows(2).take(first + 1);
        let numbered =
            pairs.position(|pair| !pair[0].is_comment && pair[0].names_columns_of(&pair[1]));
        let wordy = records[..first].iter().rposition(|record| record.numbers() == 0);
        let is_header = |&k: &usize| {
            numbered.is_none()
                || !records[k].is_comment && records[k].fields.len() >= typical.fields.len().max(2)
        };
        let above = anchored.or(wordy.filter(is_header)).or(numbered);
        let rows = &records[above.map_or(0, |above| above + 1)..];

        let width =
            rows.iter().filter(|row| is_row(row)).map(|row| row.fields.len()).max().unwrap_or(0);
        let usual = typical.fields.len();
        let is_label = |row: &Record| matches!(row.cells[0], Cell::Word | Cell::Number(_, None));
        let has_labels = rows.iter().all(is_label)
            && rows.windows(2).all(|pair| pair[0].fields[0] != pair[1].fields[0]);
        let fits = |record: &&Record| {
            (usual..=width).contains(&record.fields.len())
                || has_labels && record.fields.len() + 1 == usual
        };
        let is_wide = |record: &&Record| !record.is_comment && record.fields.len() >= usual;
        let header = above
            .map(|above| &records[above])
            .filter(|r| anchored.is_some() || fits(r) || is_wide(r));
        let names = header.map(|header| header.fields.clone());
        let titles = &records[..above.map_or(0, |above| above + usize::from(header.is_none()))];
        let layout = Self {
            separator,
            width: names.as_ref().map_or(width, |names| {
                names.len()
                    + usize::from(has_labels && !rows.is_empty() && names.len() + 1 == usual)
            }),
            header: names,
            is_header_doubtful: header.is_some_and(|header| {
                header.numbers() == header.fields.len()
                    && (header.fields[0] != "0" || !typical.has_decimals())
            }),
            before_data: above.map_or(0, |above| records[above].last_line),
            doubtful_title: titles
                .iter()
                .find(|title| !title.is_comment && 2 * title.numbers() > title.fields.len())
                .map(|title| title.last_line),
        };
        // A wrong separator leaves words that are pieces of two numbers.
        let is_spliced = |(field, cell): &(&String, &Cell)| {
            **cell == Cell::Word && field.chars().all(|c| !c.is_alphabetic() || "eE".contains(c))
        };
        let spliced = typical.fields.iter().zip(&typical.cells).filter(is_spliced).count();
        let anchors = header.map_or(0, Record::anchors);
        let merit = (
            anchors,
            typical.numbers() > 0,
            header.is_some_and(|header| fits(&header)),
            typical.numbers() as isize - 2 * spliced as isize,
        );
        Some((merit, layout))
    }
}
