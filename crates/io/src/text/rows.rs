//! Reading the rows of a table whose layout is known.

use std::collections::HashMap;

use lowvar_core::{Error, Result};

use super::cell::{Cell, digits};
use super::chain_column;
use super::fields::Fields;
use super::layout::Layout;
use super::lines::Line;
use crate::column::{Column, Digits, Fault};
use crate::limits;
use crate::messages::{malformed, quoted};
use crate::phase::PhaseName;
use crate::sheet::Sheet;
use crate::stan::kind::Kind;
use crate::stan::settings::{PlannedRows, Settings};

/// What a spreadsheet's last row of sums is called.
const TOTALS: [&str; 5] = ["total", "totals", "sum", "mean", "average"];
/// The digits that a column is written with are counted in so many rows.
const MEASURED_ROWS: usize = 256;
/// With more chains than this, a label that is a fraction shows that the column is a variable.
const MOST_CHAINS_WITH_FRACTIONS: usize = 32;

pub(super) struct Rows<'a> {
    layout: &'a Layout,
    fields: Fields,
    sheet: Sheet,
    /// The field of each column of the sheet.
    sources: Vec<usize>,
    /// What each column's name says about the warm-up.
    phase_names: Vec<Option<PhaseName>>,
    chain_field: Option<usize>,
    /// The number of each chain, by the count of joins before it and its label.
    chain_labels: HashMap<(u32, String), u32>,
    /// The same for labels that are plain numbers, by their bits, which spares formatting them.
    plain_labels: HashMap<(u32, Option<u64>), u32>,
    /// How many times the header has come again, as it does where files were joined.
    joins: u32,
    planned: PlannedRows,
    /// The first line with a decimal point.
    point_line: Option<u32>,
    /// The first line with a decimal comma.
    comma_line: Option<u32>,
    /// The line on which the present record began.
    first_line: u32,
    /// The first of the lines without numbers that end the file so far, and its fault as a row.
    footer: Option<(u32, Error)>,
    /// A word that marks the last row as one of totals.
    total: Option<String>,
    /// The first comment that looks like a row, and how many do.
    commented: Option<(u32, usize)>,
    /// The first line that is an empty cell in quotes, in a table of one column.
    missing_line: Option<u32>,
    row: Vec<f64>,
}

impl<'a> Rows<'a> {
    pub fn new(mut sheet: Sheet, layout: &'a Layout, settings: &Settings) -> Result<Self> {
        let given = layout.header.as_deref().unwrap_or_default();
        let names: Vec<&str> = (given.len()..layout.width)
            .map(|_| "")
            .chain(given.iter().map(|name| &**name))
            .collect();
        sheet.has_header = layout.header.is_some();
        sheet.stan = Kind::of(&names, settings)?;
        let mut chain_fields = layout.chain_fields.iter().copied().filter(|_| sheet.stan.is_none());
        let chain_field = chain_fields.next();
        if chain_fields.next().is_some() || chain_field.is_some() && names.len() == 1 {
            return Err(malformed(
                "its header has no other column than the chain, or has that twice",
                "give one column of chains and some of draws",
            ));
        }
        let is_read = |k: &usize| {
            Some(*k) != chain_field && !sheet.stan.is_some_and(|kind| kind.is_momentum(*k))
        };
        let sources: Vec<usize> = (0..names.len()).filter(is_read).collect();
        sheet.columns = sources.iter().map(|&k| Column::named(names[k].into())).collect();
        sheet.chains = chain_field.map(|_| Vec::new());
        if let Some(line) = layout.doubtful_title {
            sheet.warn(format_args!(
                "line {line} has numbers, but stands above the table and was left out"
            ));
        }
        if let Some(doubt) = layout.header_doubt {
            doubt.report(&mut sheet)?;
        }
        if sheet.stan.is_some() && settings.is_empty() {
            sheet.warn(
                "it has Stan's columns but no settings, so any warm-up in it counts as draws",
            );
        }
        if layout.is_header_doubtful {
            sheet.warn(format_args!("line {} was taken for the numbers of the columns; if it is a draw, put a header above it", layout.before_data));
        }
        let planned = match sheet.stan {
            Some(kind) => kind.planned_rows(settings)?,
            // Renaming or reordering the columns makes it a table, but leaves its warm-up in place.
            None if settings.has_stan_version() => settings.planned_rows()?,
            None => PlannedRows::default(),
        };
        Ok(Self {
            planned,
            layout,
            fields: Fields::new(layout.separator),
            sheet,
            phase_names: sources.iter().map(|&k| PhaseName::of(names[k])).collect(),
            sources,
            chain_field,
            chain_labels: HashMap::new(),
            plain_labels: HashMap::new(),
            joins: 0,
            point_line: None,
            comma_line: None,
            first_line: 0,
            footer: None,
            total: None,
            commented: None,
            missing_line: None,
            row: Vec::new(),
        })
    }

    /// The fast form of [`feed`](Self::feed), for a line that is parsed already. `numbers` are all its
    /// fields, or none if it is not plain. A line with anything else to notice takes the slow way.
    pub fn feed_parsed(&mut self, line: &Line, numbers: &[f64]) -> Result<()> {
        // The first rows take the slow way, so that their digits and decimal marks are seen.
        let is_settled = self.sheet.row_count >= MEASURED_ROWS
            && self.point_line.is_some()
            && self.footer.is_none();
        let is_plain = !numbers.is_empty() && line.is_ended && !self.fields.is_open();
        let label =
            self.chain_field.and_then(|field| numbers.get(field)).map(|label| label.to_bits());
        let chain = self.plain_labels.get(&(self.joins, label)).copied();
        let is_chain_known = self.sheet.chains.is_none() || chain.is_some();
        if !(is_settled && is_plain && is_chain_known) {
            self.feed(line)?;
            // If the line became a row, its chain is remembered for the next line with its label.
            if !numbers.is_empty() && self.sheet.lines.last() == Some(&line.number) {
                let chain = self.sheet.chains.as_ref().and_then(|chains| chains.last());
                self.plain_labels.extend(chain.map(|chain| ((self.joins, label), *chain)));
            }
            return Ok(());
        }
        self.total = None;
        if let Some(chains) = &mut self.sheet.chains {
            chains.extend(chain);
        }
        self.row.clear();
        self.row.extend(self.sources.iter().map(|&source| numbers[source]));
        self.sheet.lines.push(line.number);
        self.sheet
            .push(&self.row)
            .map_err(|error| error.context(format_args!("line {}", line.number)))
    }

    pub fn feed(&mut self, line: &Line) -> Result<()> {
        if !self.fields.is_open() {
            if let Some(comment) = line.comment() {
                self.note_comment(comment, line.number);
                return Ok(());
            }
            self.first_line = line.number;
            // This is how pandas writes a missing number where a blank line would be passed over.
            if self.layout.width == 1 && line.text == "\"\"" {
                self.missing_line.get_or_insert(line.number);
            }
        }
        // Stan ends every row, so this one was cut, perhaps within a number.
        if self.sheet.stan.is_some() && !line.is_ended {
            self.sheet.warn(format_args!("line {} is unfinished, and was left out", line.number));
            return Ok(());
        }
        let number = self.first_line;
        let outcome = self
            .fields
            .feed(&line.text)
            .and_then(|is_whole| if is_whole { self.record() } else { Ok(()) });
        // A line of words is a footer only if no row follows it. Otherwise it is a fault.
        match (outcome, &self.footer) {
            (Ok(()), Some((_, fault))) if self.sheet.lines.last() == Some(&number) => {
                Err(fault.clone())
            }
            (outcome, _) => outcome.map_err(|error| error.context(format_args!("line {number}"))),
        }
    }

    /// Counts the comments that look like rows, so that a row whose label begins with # is reported.
    fn note_comment(&mut self, comment: &str, line: u32) {
        let fields = comment.split(char::from(self.layout.separator));
        let numbers = fields
            .filter(|field| self.sheet.stan.is_none() && Cell::of(field.trim()).is_number())
            .count();
        if 2 * numbers > self.layout.width {
            self.commented.get_or_insert((line, 0)).1 += 1;
        }
    }

    /// Takes a whole record as a row, a repeated header, a footer or a row of warm-up.
    fn record(&mut self) -> Result<()> {
        let width = self.fields.width();
        let wanted = self.layout.width;
        if width == 0 {
            return Ok(());
        }
        let is_wordy =
            self.fields.iter().all(|field| matches!(Cell::of(field), Cell::Word | Cell::Empty));
        if is_wordy && self.layout.header == Some(self.fields.with_whole_indices()) {
            return self.join();
        }
        if is_wordy {
            let cause = format!(
                "it holds no number, but {}",
                quoted(self.fields.iter().find(|field| !field.is_empty()).unwrap_or_default())
            );
            let fault = malformed(cause, "remove it, or begin it with #")
                .context(format_args!("line {}", self.first_line));
            self.footer.get_or_insert((self.first_line, fault));
            return Ok(());
        }
        if width > wanted || self.fields.count() < wanted {
            let cause = format!(
                "it has {} fields, and the table has {wanted} columns",
                width.max(self.fields.count().min(wanted))
            );
            return Err(malformed(
                cause,
                "mend the line, and put quotes round any field that holds the separator",
            ));
        }
        if self.sheet.warm_up_rows < self.planned.warm_up {
            self.sheet.warm_up_rows += 1;
            return Ok(());
        }
        self.total = None;
        self.label_chain()?;
        self.row.clear();
        for column in 0..self.sources.len() {
            let value = self.value(column);
            self.row.push(value);
        }
        self.sheet.lines.push(self.first_line);
        self.sheet.push(&self.row)
    }

    /// Starts new chains where the header comes again, as it does in files that were joined.
    fn join(&mut self) -> Result<()> {
        if self.sheet.stan.is_some() {
            return Err(malformed("the header comes again", "give each of Stan's files by itself"));
        }
        if self.joins == 0 {
            self.sheet.warn(format_args!(
                "the header comes again on line {}, so each part has chains of its own",
                self.first_line
            ));
        }
        self.joins += 1;
        if self.sheet.chains.is_none() && self.sheet.row_count > 0 {
            self.chain_labels.insert((0, String::new()), 0);
        }
        self.sheet.chains.get_or_insert_with(|| vec![0; self.sheet.row_count]);
        Ok(())
    }

    fn label_chain(&mut self) -> Result<()> {
        let Some(chains) = &mut self.sheet.chains else { return Ok(()) };
        let label = self.chain_field.map_or("", |field| self.fields.get(field));
        let key = match Cell::of(label) {
            cell if cell.fraction().is_some()
                && self.chain_labels.len() > MOST_CHAINS_WITH_FRACTIONS =>
            {
                let cause = format!("its chain is {}, which is no whole number", quoted(label));
                return Err(malformed(cause, "rename the column of chains if it is a variable"));
            }
            Cell::Number(value, _) => (self.joins, value.to_string()),
            Cell::Empty | Cell::NotFinite if self.chain_field.is_some() => {
                return Err(malformed(
                    format!("its chain is {}", quoted(label)),
                    "give every row its chain",
                ));
            }
            _ => (self.joins, label.into()),
        };
        if TOTALS.iter().any(|word| word.eq_ignore_ascii_case(label)) {
            self.total = Some(label.into());
        }
        let next = self.chain_labels.len() as u32;
        chains.push(*self.chain_labels.entry(key).or_insert(next));
        limits::check("chains", self.chain_labels.len(), limits::CHAINS)
    }

    /// The number in one column of the present record, or NaN. Anything odd is noted in the column.
    fn value(&mut self, index: usize) -> f64 {
        let source = self.sources[index];
        let row = self.sheet.row_count;
        if row >= MEASURED_ROWS
            && self.point_line.is_some()
            && let Ok(value) = self.fields.raw(source).parse::<f64>()
            && value.is_finite()
        {
            return value;
        }
        let field = self.fields.get(source);
        let column = &mut self.sheet.columns[index];
        let cell = Cell::of(field);
        if cell == Cell::Word {
            let phase = self.phase_names[index].and_then(|name| name.marks_warm_up(field));
            if let Some(is_warm_up) = phase {
                column.has_phases = true;
                return f64::from(is_warm_up);
            }
            column.has_several_words |=
                column.fault.as_ref().is_some_and(|first| first.text != field);
        }
        match cell {
            Cell::Number(value, mark) => {
                if let Some(mark) = mark {
                    let line =
                        if mark == ',' { &mut self.comma_line } else { &mut self.point_line };
                    line.get_or_insert(self.first_line);
                }
                if row < MEASURED_ROWS {
                    column.digits =
                        column.digits.into_iter().chain(digits(field)).reduce(Digits::most);
                }
                return value;
            }
            Cell::Word
                if TOTALS.iter().any(|word| word.eq_ignore_ascii_case(field))
                    && column.fault.as_ref().is_none_or(|first| first.text != field) =>
            {
                column.has_words = true;
                self.total = Some(field.into());
            }
            Cell::Word => column.has_words = true,
            Cell::NotFinite => column.has_non_finite = true,
            Cell::Empty => {}
        }
        column.fault.get_or_insert_with(|| Fault { row, text: field.into() });
        // A log weight may be minus infinity.
        field.parse().ok().filter(|&value| value == f64::NEG_INFINITY).unwrap_or(f64::NAN)
    }

    pub fn finish(mut self) -> Result<Sheet> {
        if self.fields.is_open() {
            return Err(malformed(
                format!("line {}: a quote is never closed", self.first_line),
                "close or remove it",
            ));
        }
        if let Some((point, comma)) = self.point_line.zip(self.comma_line) {
            let cause = format!(
                "line {point} has a decimal point and line {comma} a comma in a number, which could mark decimals or thousands"
            );
            return Err(malformed(cause, "save it with one decimal mark, and none for thousands"));
        }
        if let Some((word, line)) = self.total.zip(self.sheet.lines.last()) {
            return Err(malformed(
                format!(
                    "line {line}: the last row is called {}, so it seems to be no draw",
                    quoted(&word)
                ),
                "remove it",
            ));
        }
        if let Some((line, count)) = self.commented {
            self.sheet.warn(format_args!("{count} lines of numbers begin with #, from line {line} on, and were left out as comments"));
        }
        if let Some(line) = self.missing_line.filter(|line| self.sheet.lines.last() > Some(line)) {
            self.sheet.warn(format_args!(
                "draws are missing from line {line} on, and the results are those of the others; \
                 fill the empty cells"
            ));
        }
        if let Some((line, _)) = self.footer {
            self.sheet.warn(format_args!(
                "the text from line {line} on holds no numbers, and was left out"
            ));
        }
        if let Some(surprise) = self.planned.surprise(self.sheet.row_count) {
            self.sheet.warn(surprise);
        }
        self.sheet.chain_ranks = chain_column::ranks(&self.chain_labels);
        Ok(self.sheet)
    }
}
