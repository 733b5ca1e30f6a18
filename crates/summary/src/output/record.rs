//! The fields that CSV and JSON share, at full precision. None is ever changed, moved or removed.

use lowvar_io::{Estimate, Warning, WarningKind};
use serde::Serialize;

use crate::request::WantedInterval;
use crate::row::{Row, RowWarning, Subject};
use crate::statistic::Statistic;

/// The fields of a [`Record`], in their order.
pub(super) const RECORD_FIELDS: &str = "name,column,mean,mcse,plain_mean,plain_mcse,vrf,ess,rhat,\
    method,sd,sd_mcse,plain_sd,plain_sd_mcse,sd_method,warnings,notes,ess_bulk,ess_tail";

/// One row. Its warnings and notes `W` are a list in JSON, and one text in CSV.
#[derive(Serialize)]
pub(super) struct Record<'a, W> {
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
    ess_bulk: Option<f64>,
    ess_tail: Option<f64>,
}

impl<'a, W> Record<'a, W> {
    /// `escape` makes the names safe for the format, and `join` makes one field of some messages.
    pub fn new(row: &'a Row, escape: fn(&str) -> String, join: impl Fn(Vec<String>) -> W) -> Self {
        // Programs may rely on the field `warnings` to say why a mean is the plain average or has no
        // standard error. So those notes are there too.
        let is_warning = |own: &&RowWarning| {
            let kind = own.warning.kind();
            !own.is_note
                || own.subject == Subject::Mean
                    && matches!(kind, WarningKind::NoGain | WarningKind::Constant)
        };
        let warnings: Vec<Warning> =
            row.warnings.iter().filter(is_warning).map(RowWarning::labelled).collect();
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
            ess_bulk: finite(row.bulk_effective_sample_size()),
            ess_tail: finite(row.tail_effective_sample_size()),
        }
    }
}

pub(crate) fn texts(warnings: &[Warning]) -> Vec<String> {
    warnings.iter().map(Warning::to_string).collect()
}

/// A quantile, a median or one end of an interval.
#[derive(Serialize)]
pub(super) struct ValueRecord<'a> {
    value: Option<f64>,
    mcse: Option<f64>,
    plain_value: Option<f64>,
    plain_mcse: Option<f64>,
    vrf: Option<f64>,
    method: Option<&'a str>,
}

impl<'a> ValueRecord<'a> {
    pub fn new(statistic: Option<&'a Statistic>) -> Self {
        Self {
            value: statistic.map(Statistic::estimate).map(Estimate::mean),
            mcse: statistic.map(Statistic::estimate).and_then(Estimate::standard_error),
            plain_value: statistic.map(Statistic::plain).map(Estimate::mean),
            plain_mcse: statistic.map(Statistic::plain).and_then(Estimate::standard_error),
            vrf: finite(statistic.and_then(Statistic::variance_reduction)),
            method: statistic.map(Statistic::method),
        }
    }

    /// That of the row's quantile that has this index among those asked for.
    pub fn of_quantile(row: &'a Row, index: usize) -> Self {
        Self::new(row.quantiles().get(index).map(|quantile| quantile.value()))
    }

    /// The headings of its fields in CSV, for a statistic that is called `name`.
    pub fn headings(name: &str) -> [String; 6] {
        [
            name.into(),
            format!("{name}_mcse"),
            format!("plain_{name}"),
            format!("plain_{name}_mcse"),
            format!("{name}_vrf"),
            format!("{name}_method"),
        ]
    }
}

#[derive(Serialize)]
pub(super) struct IntervalRecord<'a> {
    mass: f64,
    kind: &'static str,
    lower: ValueRecord<'a>,
    upper: ValueRecord<'a>,
}

impl<'a> IntervalRecord<'a> {
    pub fn new(wanted: WantedInterval, row: &'a Row) -> Self {
        Self {
            mass: wanted.mass,
            kind: if wanted.is_highest_density { "hdi" } else { "eti" },
            lower: ValueRecord::new(row.interval().map(|interval| interval.lower())),
            upper: ValueRecord::new(row.interval().map(|interval| interval.upper())),
        }
    }
}

fn finite(number: Option<f64>) -> Option<f64> {
    number.filter(|number| number.is_finite())
}
