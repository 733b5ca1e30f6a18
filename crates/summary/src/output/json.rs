//! The results as one JSON document.

use lowvar_estimators::Density;
use serde::Serialize;

use super::record::{IntervalRecord, Record, ValueRecord, texts};
use crate::printable::is_unsafe;
use crate::row::Row;
use crate::summary::Summary;

const FORMAT_VERSION: u32 = 1;

impl Summary {
    /// A JSON document with the run's sizes, its [`warnings`](Self::warnings) and
    /// [`notes`](Self::notes), and under `quantities` an object for each row. What cannot be computed is
    /// null. Later releases may add fields, but change none.
    ///
    /// A row has the fields that every [`csv`](Self::csv) has, and those of the following that were asked
    /// for. A *value* has the fields `value`, `mcse`, `plain_value`, `plain_mcse`, `vrf` and `method`.
    ///
    /// | Field | Holds |
    /// |---|---|
    /// | `median` | A value |
    /// | `interval` | Its `mass`, its `kind` (`eti` or `hdi`), and the values `lower` and `upper` |
    /// | `quantiles` | A list of values, each with its probability `p` |
    /// | `density` | The lists `points`, `values` and `mcse`, and the `method` |
    pub fn json(&self) -> String {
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
            quantities: self.rows.iter().map(|row| Entry::new(row, self)).collect(),
        };
        to_json(&document)
    }
}

/// The text of a document whose keys are fixed.
pub(crate) fn to_json(document: &impl Serialize) -> String {
    let json = serde_json::to_string_pretty(document).expect("the keys are fixed");
    escape_unsafe_characters(&json) + "\n"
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
    quantities: Vec<Entry<'a>>,
}

/// One row. A field that was not asked for is left out.
#[derive(Serialize)]
struct Entry<'a> {
    #[serde(flatten)]
    record: Record<'a, Vec<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    median: Option<ValueRecord<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    interval: Option<IntervalRecord<'a>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    quantiles: Vec<QuantileEntry<'a>>,
    /// The inner `None` is a null, for a row that has no density.
    #[serde(skip_serializing_if = "Option::is_none")]
    density: Option<Option<DensityEntry<'a>>>,
}

impl<'a> Entry<'a> {
    fn new(row: &'a Row, summary: &Summary) -> Self {
        let quantile =
            |(index, &p)| QuantileEntry { p, value: ValueRecord::of_quantile(row, index) };
        Self {
            record: Record::new(row, str::to_owned, |texts| texts),
            median: summary.interval.map(|_| ValueRecord::new(row.median())),
            interval: summary.interval.map(|wanted| IntervalRecord::new(wanted, row)),
            quantiles: summary.quantiles.iter().enumerate().map(quantile).collect(),
            density: summary.has_densities.then(|| row.density().map(DensityEntry::new)),
        }
    }
}

#[derive(Serialize)]
struct QuantileEntry<'a> {
    p: f64,
    #[serde(flatten)]
    value: ValueRecord<'a>,
}

#[derive(Serialize)]
struct DensityEntry<'a> {
    points: &'a [f64],
    values: &'a [f64],
    mcse: Option<&'a [f64]>,
    method: String,
}

impl<'a> DensityEntry<'a> {
    fn new(density: &'a Density) -> Self {
        Self {
            points: density.points(),
            values: density.values(),
            mcse: density.standard_errors(),
            method: density.method().to_string(),
        }
    }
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
