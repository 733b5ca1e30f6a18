//! The findings as tables for people, and as a CSV with a line for each parameter.

use serde::Serialize;

use super::answers::STATISTICS;
use super::findings::{Findings, RunRecord};
use crate::statistics::{mean, quantile};
use crate::verdict::{Attempt, Trial, Verdict};

const MISSING: &str = "-";

/// One statistic of one parameter, over all runs.
struct Cell<'a> {
    name: &'a str,
    reported_gain: Option<f64>,
    verdict: Option<Verdict>,
}

fn cells(findings: &Findings, statistic: usize) -> Vec<Cell<'_>> {
    let cell = |(row, name)| {
        let records = || findings.across_runs(row, statistic);
        let trials: Vec<Trial> = records().filter_map(|record| record.trial).collect();
        Cell {
            name,
            reported_gain: at(0.5, records().filter_map(|record| record.reported_gain)),
            verdict: Verdict::of(&trials),
        }
    };
    findings.row_names().enumerate().map(cell).collect()
}

/// A quantile, if there is any value.
fn at(probability: f64, values: impl Iterator<Item = f64>) -> Option<f64> {
    let values: Vec<f64> = values.collect();
    (!values.is_empty()).then(|| quantile(&values, probability))
}

/// Tables in Markdown: of all posteriors' times and claims, and of the truth about those that have exact
/// answers or an exact evidence.
pub fn survey_table(all: &[Findings]) -> String {
    let claims = [
        "Posterior | d | Runs (refused) | Divergences | Seconds: Stan, lowvar | Reported gain of \
         means: median, worst | Of sds | Of medians | Runs warned | Rows warned"
            .into(),
    ];
    let truths = [
        "Posterior | Statistic | Coverage | Plain coverage | Parameters: judged, undercovered, too \
         wide | True gain: median, worst | Standard error over true error | Misses warned"
            .into(),
    ];
    let of_statistics =
        |findings| (0..STATISTICS.len()).filter_map(move |k| truth_line(findings, k));
    let claims = markdown(claims.into_iter().chain(all.iter().map(claim_line)));
    let mut tables =
        vec![claims, markdown(truths.into_iter().chain(all.iter().flat_map(of_statistics)))];
    let evidence: Vec<String> = all.iter().filter_map(evidence_line).collect();
    if !evidence.is_empty() {
        let header = "Posterior | Evidence refused | True error | Coverage | Largest miss in standard errors";
        tables.push(markdown([header.into()].into_iter().chain(evidence)));
    }
    tables.join("\n")
}

fn evidence_line(findings: &Findings) -> Option<String> {
    let outcomes: Vec<Option<Attempt>> =
        findings.runs.iter().filter_map(|run| run.evidence).collect();
    outcomes.first()?;
    let attempts = || outcomes.iter().flatten();
    let squares: Vec<f64> = attempts().map(|attempt| attempt.error.powi(2)).collect();
    let cells = [
        findings.name.clone(),
        share(outcomes.iter().map(Option::is_none)),
        if squares.is_empty() {
            MISSING.into()
        } else {
            format!("{:.1e}", mean(&squares).value.sqrt())
        },
        share(attempts().map(|attempt| attempt.covers())),
        figure(at(1.0, attempts().map(|attempt| attempt.error.abs() / attempt.standard_error))),
    ];
    Some(cells.join(" | "))
}

/// The first line is the header.
fn markdown(lines: impl Iterator<Item = String>) -> String {
    let mut lines: Vec<String> = lines.map(|line| format!("| {line} |\n")).collect();
    let rule = "|---".repeat(lines[0].matches('|').count() - 1);
    lines.insert(1, format!("{rule}|\n"));
    lines.concat()
}

fn claim_line(findings: &Findings) -> String {
    let runs = &findings.runs;
    let median = |of: fn(&RunRecord) -> Option<f64>| figure(at(0.5, runs.iter().filter_map(of)));
    let gains = |name: &str| {
        let statistic = STATISTICS.iter().position(|own| *own == name).expect("it is a statistic");
        median_and_least(cells(findings, statistic).iter().filter_map(|cell| cell.reported_gain))
    };
    [
        findings.name.clone(),
        runs.first().map_or(MISSING.into(), |run| run.dim.to_string()),
        format!("{} ({})", runs.len() + findings.refused, findings.refused),
        median(|run| Some(run.divergences as f64)),
        format!("{}, {}", median(|run| run.sampler_seconds), median(|run| Some(run.own_seconds))),
        gains("mean"),
        gains("sd"),
        gains("q50"),
        share(runs.iter().map(|run| run.is_warned)),
        share(runs.iter().flat_map(|run| &run.rows).map(|row| row.is_warned)),
    ]
    .join(" | ")
}

fn truth_line(findings: &Findings, statistic: usize) -> Option<String> {
    let verdicts: Vec<Verdict> =
        cells(findings, statistic).iter().filter_map(|cell| cell.verdict).collect();
    verdicts.first()?;
    let count = |test: fn(&Verdict) -> bool| verdicts.iter().filter(|v| test(v)).count();
    let warned_misses = findings.runs.iter().flat_map(|run| {
        let misses = |trial: Trial| !trial.ours.covers();
        let rows =
            run.rows.iter().filter(move |row| row.statistics[statistic].trial.is_some_and(misses));
        rows.map(|row| row.is_warned || run.is_warned)
    });
    let cells = [
        findings.name.clone(),
        STATISTICS[statistic].into(),
        coverage(findings, statistic, |trial| trial.ours.covers()),
        coverage(findings, statistic, |trial| trial.plain.covers()),
        format!(
            "{} of {}, {}, {}",
            count(Verdict::is_judged),
            verdicts.len(),
            count(Verdict::is_undercovered),
            count(Verdict::is_too_wide)
        ),
        median_and_least(verdicts.iter().map(|verdict| verdict.gain.value)),
        figure(at(0.5, verdicts.iter().map(|verdict| verdict.width.value))),
        share(warned_misses),
    ];
    Some(cells.join(" | "))
}

/// The parameters of one run miss together, so the standard error comes from the spread of the runs.
fn coverage(findings: &Findings, statistic: usize, covers: fn(Trial) -> bool) -> String {
    let of_run = |run: &RunRecord| {
        let trials = run.rows.iter().filter_map(|row| row.statistics[statistic].trial);
        100.0 * mean(&trials.map(|trial| f64::from(covers(trial))).collect::<Vec<_>>()).value
    };
    let percent = mean(&findings.runs.iter().map(of_run).collect::<Vec<_>>());
    match percent.error {
        Some(error) => format!("{:.1} ± {error:.1}%", percent.value),
        None => format!("{:.0}%", percent.value),
    }
}

fn share(flags: impl Iterator<Item = bool>) -> String {
    let percents: Vec<f64> = flags.map(|flag| 100.0 * f64::from(flag)).collect();
    if percents.is_empty() {
        MISSING.into()
    } else {
        format!("{}%", figure(Some(mean(&percents).value)))
    }
}

fn median_and_least(values: impl Iterator<Item = f64> + Clone) -> String {
    format!("{}, {}", figure(at(0.5, values.clone())), figure(at(0.0, values)))
}

/// With about two digits.
fn figure(value: Option<f64>) -> String {
    match value {
        None => MISSING.into(),
        Some(value) if value >= 1e4 => format!("{value:.1e}"),
        Some(value) if value >= 10.0 || value == value.round() => format!("{value:.0}"),
        Some(value) if value >= 1.0 => format!("{value:.1}"),
        Some(value) => format!("{value:.2}"),
    }
}

#[derive(Serialize)]
struct Line<'a> {
    posterior: &'a str,
    name: &'a str,
    statistic: &'a str,
    runs: usize,
    reported_gain: Option<f64>,
    true_gain: Option<f64>,
    true_gain_error: Option<f64>,
    coverage: Option<f64>,
    plain_coverage: Option<f64>,
    /// The median standard error over the true error.
    width: Option<f64>,
}

/// A line for each statistic of each parameter.
pub fn survey_csv(all: &[Findings]) -> Vec<u8> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    for findings in all {
        for (index, statistic) in STATISTICS.into_iter().enumerate() {
            for Cell { name, reported_gain, verdict } in cells(findings, index) {
                let line = Line {
                    posterior: &findings.name,
                    name,
                    statistic,
                    runs: findings.runs.len(),
                    reported_gain,
                    true_gain: verdict.map(|verdict| verdict.gain.value),
                    true_gain_error: verdict.and_then(|verdict| verdict.gain.error),
                    coverage: verdict.map(|verdict| verdict.coverage.value),
                    plain_coverage: verdict.map(|verdict| verdict.plain_coverage.value),
                    width: verdict.map(|verdict| verdict.width.value),
                };
                writer.serialize(line).expect("the fields are flat");
            }
        }
    }
    writer.into_inner().expect("memory takes every write")
}
