//! The results as CSV.

use super::record::{IntervalRecord, RECORD_FIELDS, Record, ValueRecord};
use crate::printable::printable;
use crate::summary::Summary;

/// A spreadsheet takes a cell that begins with one of these for a formula.
const FORMULA_STARTS: [char; 4] = ['=', '+', '-', '@'];

impl Summary {
    /// A header, and a line for each row at full precision. What cannot be computed is empty.
    ///
    /// The columns are `name`, `column`, `mean`, `mcse`, `plain_mean`, `plain_mcse`, `vrf` (the gain),
    /// `ess`, `rhat`, `method`, `sd`, `sd_mcse`, `plain_sd`, `plain_sd_mcse`, `sd_method`, `warnings`,
    /// `notes`, `ess_bulk` and `ess_tail`. Later releases may add more.
    ///
    /// An interval adds `median`, `interval_mass`, `interval_kind` (`eti` or `hdi`), `lower` and `upper`.
    /// Then each quantile adds a column such as `q0.025`. Each of these estimates `X` is followed by
    /// `X_mcse`, `plain_X`, `plain_X_mcse`, `X_vrf` and `X_method`.
    ///
    /// A name that a spreadsheet would take for a formula gets an apostrophe before it.
    pub fn csv(&self) -> String {
        let join = |texts: Vec<String>| {
            texts.iter().map(|text| inert(text)).collect::<Vec<_>>().join(" | ")
        };
        let mut writer = csv::WriterBuilder::new().has_headers(false).from_writer(Vec::new());
        writer.write_record(headings(self)).expect("memory takes every write");
        for row in &self.rows {
            // A list that is empty takes no column, whereas a `None` would take one.
            let interval =
                Vec::from_iter(self.interval.map(|wanted| {
                    (ValueRecord::new(row.median()), IntervalRecord::new(wanted, row))
                }));
            let quantiles: Vec<_> = (0..self.quantiles.len())
                .map(|index| ValueRecord::of_quantile(row, index))
                .collect();
            let line = (Record::new(row, inert, join), interval, quantiles);
            writer.serialize(line).expect("there is a field for each heading");
        }
        let bytes = writer.into_inner().expect("memory takes every write");
        String::from_utf8(bytes).expect("the fields are text")
    }
}

fn headings(summary: &Summary) -> Vec<String> {
    let mut headings: Vec<String> = RECORD_FIELDS.split(',').map(String::from).collect();
    if summary.interval.is_some() {
        headings.extend(ValueRecord::headings("median"));
        headings.extend(["interval_mass", "interval_kind"].map(String::from));
        headings.extend(["lower", "upper"].into_iter().flat_map(ValueRecord::headings));
    }
    let of_quantile = |probability| ValueRecord::headings(&format!("q{probability:?}"));
    headings.extend(summary.quantiles.iter().flat_map(of_quantile));
    headings
}

/// Text that a spreadsheet will not take for a formula, also if it cuts fields at semicolons.
fn inert(text: &str) -> String {
    let guarded = |piece: &str| {
        let is_formula = piece.trim_start_matches([' ', '"']).starts_with(FORMULA_STARTS);
        if is_formula { format!("'{piece}") } else { piece.into() }
    };
    printable(text).split(';').map(guarded).collect::<Vec<_>>().join(";")
}
