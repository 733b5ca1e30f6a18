//! The part of `auto-coverage` that judges quantiles, probabilities, intervals and densities.

use lowvar_core::Result;

use super::case::Case;
use super::distributions::{Judge, Judged, LEVELS, STATISTICS};
use super::trials::Setting;
use crate::outcome::Table;
use crate::statistics::{Measured, quantile};
use crate::verdict::Verdict;
use crate::{Context, Row};

/// The statistics that are summed up together, by their places.
const KINDS: [(&str, std::ops::Range<usize>); 4] = [
    ("quantiles", 0..LEVELS.len()),
    ("probabilities", 3..4),
    ("intervals", 4..6),
    ("densities", 6..7),
];

/// The verdicts on one case, each with the labels of its setting.
pub(super) type Cells = Vec<([String; 3], Judged)>;

pub(super) fn cells(context: &Context, case: &Case) -> Result<Cells> {
    let judge = Judge::new(case);
    let mut cells = Vec::new();
    for setting in Setting::of(case, context) {
        let judged = judge.run(context, setting)?;
        cells.extend(judged.into_iter().map(|own| (setting.labels(case), own)));
    }
    Ok(cells)
}

pub(super) fn empty_overview() -> Table {
    let caption = "Distributions: the 2.5%, 50% and 97.5% points, a probability of 15%, the ends of the \
                   shortest 90% interval, and one point of the density. Their standard errors allow for \
                   mass that no draw reached, so no limit is set on their width. A density has no plain \
                   standard error, and is always judged.";
    let headings = [
        "Targets",
        "Statistic",
        "Cells",
        "Judged",
        "Least coverage",
        "Median coverage",
        "Median gain",
        "Undercovered",
        "Worse",
    ];
    Table::new(caption, headings)
}

/// A density is compared with nothing, so its own coverage must not decide whether it is judged.
fn verdict(judged: &Judged) -> Verdict {
    match STATISTICS[judged.statistic] {
        "density" => judged.verdict.always_judged(),
        _ => judged.verdict,
    }
}

/// Adds a line for each kind of statistic in one `set` of targets.
pub(super) fn add_lines(overview: &mut Table, set: &str, cells: &Cells) {
    for (kind, places) in KINDS {
        let own =
            cells.iter().map(|(_, judged)| judged).filter(|own| places.contains(&own.statistic));
        let verdicts: Vec<Verdict> = own.map(verdict).collect();
        let count =
            |test: fn(&Verdict) -> bool| verdicts.iter().filter(|own| test(own)).count() as f64;
        let judged = verdicts.iter().filter(|own| own.is_judged());
        let coverages: Vec<f64> = judged.map(|own| own.coverage.value).collect();
        let compared = verdicts.iter().filter(|_| kind != "densities");
        let gains: Vec<f64> = compared.map(|own| own.gain.value).collect();
        let at = |values: &[f64], share| {
            (!values.is_empty()).then(|| Measured::from(quantile(values, share)))
        };
        let key = |name: &str| format!("{set}/{kind}/{name}");
        let rows = [
            Row::new(key("cells"), count(|_| true)),
            Row::new(key("judged"), count(Verdict::is_judged)),
            Row::optional(key("least-coverage"), at(&coverages, 0.0)),
            Row::optional(key("median-coverage"), at(&coverages, 0.5)),
            Row::optional(key("median-gain"), at(&gains, 0.5)),
            Row::new(key("undercovered"), count(Verdict::is_undercovered)),
            Row::new(key("worse"), count(Verdict::is_worse)),
        ];
        overview.line(&[&format!("All {set}"), kind], rows);
    }
}

pub(super) fn details(case: &Case, cells: &Cells) -> Table {
    let headings = [
        "Sampler",
        "Size",
        "Quantity",
        "Statistic",
        "Fault",
        "Plain coverage",
        "Coverage",
        "True gain",
    ];
    let mut table = Table::new(format!("{}: distributions.", case.key), headings);
    for (labels, judged) in cells {
        let statistic = STATISTICS[judged.statistic];
        let verdict = verdict(judged);
        let key =
            |name: &str| format!("{}/{}/{statistic}/{name}", labels.join("/"), judged.quantity);
        let compared = |value: Measured| (statistic != "density").then_some(value);
        let faults = [(verdict.is_undercovered(), "undercovered"), (verdict.is_worse(), "worse")];
        let faults: Vec<&str> =
            faults.into_iter().filter_map(|(is, name)| is.then_some(name)).collect();
        let rows = [
            Row::optional(key("plain-coverage"), compared(verdict.plain_coverage)),
            Row::new(key("coverage"), verdict.coverage),
            Row::optional(key("squared-error-ratio"), compared(verdict.gain)),
        ];
        table
            .line(&[&labels[1], &labels[2], &judged.quantity, statistic, &faults.join(", ")], rows);
    }
    table
}
