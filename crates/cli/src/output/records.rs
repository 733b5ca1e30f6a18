//! The results for programs, at full precision. Fields may be added, but none is changed or removed.

use serde::Serialize;

use super::{Report, is_unsafe, visible};
use crate::estimation::{Pair, Row};

const FORMAT_VERSION: u32 = 1;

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
    warnings: Vec<String>,
    quantities: Vec<Record<Vec<String>>>,
}

#[derive(Serialize)]
struct Record<W> {
    name: String,
    column: Option<String>,
    mean: Option<f64>,
    mcse: Option<f64>,
    plain_mean: Option<f64>,
    plain_mcse: Option<f64>,
    vrf: Option<f64>,
    ess: Option<f64>,
    rhat: Option<f64>,
    method: Option<String>,
    sd: Option<f64>,
    sd_mcse: Option<f64>,
    plain_sd: Option<f64>,
    plain_sd_mcse: Option<f64>,
    sd_method: Option<String>,
    warnings: W,
}

fn record<W>(
    report: &Report,
    row: &Row,
    text: fn(&str) -> String,
    joined: fn(Vec<String>) -> W,
) -> Record<W> {
    let numbers = |pair: &Option<Pair>| {
        let all = pair.as_ref().map(|Pair { estimate, plain, .. }| {
            [
                Some(estimate.mean()),
                estimate.standard_error(),
                Some(plain.mean()),
                plain.standard_error(),
            ]
        });
        all.unwrap_or_default()
    };
    let ([mean, mcse, plain_mean, plain_mcse], [sd, sd_mcse, plain_sd, plain_sd_mcse]) =
        (numbers(&row.mean), numbers(&row.deviation));
    let [method, sd_method] =
        [&row.mean, &row.deviation].map(|pair| pair.as_ref().map(|pair| pair.method.clone()));
    let warnings = report.own_warnings(row).into_iter().map(|(warning, is_of_deviation)| {
        text(&format!("{}{warning}", if is_of_deviation { "sd: " } else { "" }))
    });
    let finite = |number: Option<f64>| number.filter(|number| number.is_finite());
    Record {
        name: text(&row.name),
        column: row.column.as_deref().map(text),
        mean,
        mcse,
        plain_mean,
        plain_mcse,
        vrf: finite(row.mean.as_ref().and_then(Pair::gain)),
        ess: finite(row.adjusted_size()),
        rhat: finite(row.rhat),
        method,
        sd,
        sd_mcse,
        plain_sd,
        plain_sd_mcse,
        sd_method,
        warnings: joined(warnings.collect()),
    }
}

impl Row {
    /// How many independent draws a plain average would need to be as precise.
    pub(super) fn adjusted_size(&self) -> Option<f64> {
        Some(self.effective_size? * self.mean.as_ref()?.gain()?)
    }
}

pub fn json(report: &Report) -> String {
    let document = Document {
        format_version: FORMAT_VERSION,
        chains: report.lengths.len(),
        draws: report.lengths.iter().sum(),
        chain_lengths: &report.lengths,
        warmup_rows: report.warm_up_rows,
        divergences: report.divergences,
        dimension: report.dimension,
        gradient_check: report.identity,
        warnings: report.grouped(false),
        quantities: report
            .rows
            .iter()
            .map(|row| record(report, row, str::to_owned, |all| all))
            .collect(),
    };
    let text = serde_json::to_string_pretty(&document).expect("the keys are fixed") + "\n";
    // JSON escapes only the first 32 characters by itself. Any others stand inside strings.
    text.chars().fold(String::new(), |mut safe, c| {
        if is_unsafe(c) && c != '\n' {
            safe += &format!("\\u{:04x}", u32::from(c))
        } else {
            safe.push(c)
        }
        safe
    })
}

/// Text that a spreadsheet will not take for a formula, also if it cuts fields at semicolons.
fn inert(text: &str) -> String {
    let piece = |piece: &str| {
        let is_formula = piece.trim_start_matches([' ', '"']).starts_with(['=', '+', '-', '@']);
        format!("{}{piece}", if is_formula { "'" } else { "" })
    };
    visible(text).split(';').map(piece).collect::<Vec<_>>().join(";")
}

pub fn csv(report: &Report) -> String {
    let mut writer = csv::Writer::from_writer(Vec::new());
    for row in &report.rows {
        writer
            .serialize(record(report, row, inert, |all| all.join(" | ")))
            .expect("the fields are flat");
    }
    String::from_utf8(writer.into_inner().expect("memory takes every write"))
        .expect("the fields are text")
}
