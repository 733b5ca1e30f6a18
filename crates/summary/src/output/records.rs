//! The results for programs, at full precision. Fields may be added, but none is changed or removed.

use lowvar_io::{Estimate, Warning, WarningKind};
use serde::Serialize;

use crate::printable::{is_unsafe, printable};
use crate::row::{Row, RowWarning};
use crate::statistic::Statistic;
use crate::summary::Summary;

const FORMAT_VERSION: u32 = 1;
/// A spreadsheet takes a cell that begins with one of these for a formula.
const FORMULA_STARTS: [char; 4] = ['=', '+', '-', '@'];

impl Summary {
    /// A JSON document with the run's sizes, its [`warnings`](Self::warnings) and
    /// [`notes`](Self::notes), and under `quantities`
    /// an object for each row, with the fields of the [`csv`](Self::csv). What cannot be computed is
    /// null. Later releases may add fields, but change none.
    pub fn json(&self) -> String {
        let record = |row| Record::new(row, str::to_owned, |texts| texts);
        let document = Document {
            format_version: FORMAT_VERSION,
            chains: self.chain_lengths.len(),
            draws: self.total_draws(),
            chain_lengths: &self.chain_lengths,
            warmup_rows: self.warm_up_rows,
            divergences: self.divergences,
            dimension: self.dimension,
            gradient_check: self.score_identity(),
            gradient_check_mcse: self.score_identity_error(),
            warnings: texts(&self.warnings()),
            notes: texts(&self.notes()),
            quantities: self.rows.iter().map(record).collect(),
        };
        let json = serde_json::to_string_pretty(&document).expect("the keys are fixed");
        escape_unsafe_characters(&json) + "\n"
    }

    /// A header, and a line for each row at full precision. What cannot be computed is empty.
    ///
    /// The columns are `name`, `column`, `mean`, `mcse`, `plain_mean`, `plain_mcse`, `vrf` (the gain),
    /// `ess`, `rhat`, `method`, `sd`, `sd_mcse`, `plain_sd`, `plain_sd_mcse`, `sd_method`,
    /// `warnings` and `notes`. Later releases may add more. A name that a spreadsheet would take for a formula
    /// gets an apostrophe before it.
    pub fn csv(&self) -> String {
        let mut writer = csv::Writer::from_writer(Vec::new());
        for row in &self.rows {
            let join = |texts: Vec<String>| {
                texts.iter().map(|text| inert(text)).collect::<Vec<_>>().join(" | ")
            };
            let record = Record::new(row, inert, join);
            writer.serialize(record).expect("the fields are flat");
        }
        let bytes = writer.into_inner().expect("memory takes every write");
        String::from_utf8(bytes).expect("the fields are text")
    }
}

#[derive(Serialize)]
struct Document<'a> {
    format_version: u32,
    chains: usize,
    draws: usize,
    chain_lengths: &'a [usize],
    warmup_rows: usize,
    divergences: usize,
    dimension: usize,
    gradient_check: Option<f64>,
    gradient_check_mcse: Option<f64>,
    warnings: Vec<String>,
    notes: Vec<String>,
    quantities: Vec<Record<'a, Vec<String>>>,
}

/// One row. Its warnings and notes `W` are a list in JSON, and one text in CSV.
#[derive(Serialize)]
struct Record<'a, W> {
    name: String,
    column: Option<String>,
    mean: Option<f64>,
    mcse: Option<f64>,
    plain_mean: Option<f64>,
    plain_mcse: Option<f64>,
    vrf: Option<f64>,
    ess: Option<f64>,
    rhat: Option<f64>,
    method: Option<&'a str>,
    sd: Option<f64>,
    sd_mcse: Option<f64>,
    plain_sd: Option<f64>,
    plain_sd_mcse: Option<f64>,
    sd_method: Option<&'a str>,
    warnings: W,
    notes: W,
}

impl<'a, W> Record<'a, W> {
    /// `escape` makes the names safe for the format, and `join` makes one field of some messages.
    fn new(row: &'a Row, escape: fn(&str) -> String, join: impl Fn(Vec<String>) -> W) -> Self {
        // Programs may rely on the field `warnings` to say why a mean is the plain average or has no
        // standard error. So those notes are there too.
        let is_warning = |own: &&RowWarning| {
            let kind = own.warning.kind();
            !own.is_note
                || !own.is_about_sd && matches!(kind, WarningKind::NoGain | WarningKind::Constant)
        };
        let warnings: Vec<Warning> =
            row.warnings.iter().filter(is_warning).map(RowWarning::labelled).collect();
        let finite = |number: Option<f64>| number.filter(|number| number.is_finite());
        let mean = row.mean();
        let sd = row.standard_deviation();
        Self {
            name: escape(row.name()),
            column: row.column().map(escape),
            mean: mean.map(Statistic::estimate).map(Estimate::mean),
            mcse: mean.map(Statistic::estimate).and_then(Estimate::standard_error),
            plain_mean: mean.map(Statistic::plain).map(Estimate::mean),
            plain_mcse: mean.map(Statistic::plain).and_then(Estimate::standard_error),
            vrf: finite(mean.and_then(Statistic::variance_reduction)),
            ess: finite(row.effective_sample_size()),
            rhat: finite(row.rhat()),
            method: mean.map(Statistic::method),
            sd: sd.map(Statistic::estimate).map(Estimate::mean),
            sd_mcse: sd.map(Statistic::estimate).and_then(Estimate::standard_error),
            plain_sd: sd.map(Statistic::plain).map(Estimate::mean),
            plain_sd_mcse: sd.map(Statistic::plain).and_then(Estimate::standard_error),
            sd_method: sd.map(Statistic::method),
            warnings: join(texts(&warnings)),
            notes: join(texts(&row.notes())),
        }
    }
}

fn texts(warnings: &[Warning]) -> Vec<String> {
    warnings.iter().map(Warning::to_string).collect()
}

/// serde_json escapes only the first 32 control characters. Any other unsafe character can only stand
/// inside a string, where an escape means the same. The line breaks that remain are the layout's own.
fn escape_unsafe_characters(json: &str) -> String {
    let mut escaped = String::with_capacity(json.len());
    for c in json.chars() {
        if is_unsafe(c) && c != '\n' {
            escaped += &format!("\\u{:04x}", u32::from(c));
        } else {
            escaped.push(c);
        }
    }
    escaped
}

/// Text that a spreadsheet will not take for a formula, also if it cuts fields at semicolons.
fn inert(text: &str) -> String {
    let guarded = |piece: &str| {
        let is_formula = piece.trim_start_matches([' ', '"']).starts_with(FORMULA_STARTS);
        if is_formula { format!("'{piece}") } else { piece.into() }
    };
    printable(text).split(';').map(guarded).collect::<Vec<_>>().join(";")
}
