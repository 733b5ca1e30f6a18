//! The results, and the forms that they are written in.

pub mod plot;
pub mod records;
pub mod table;

use std::collections::HashMap;

use lowvar_estimators::{DrawSource, Warning, WarningKind};
use lowvar_io::Run;

use crate::estimation::{Estimates, Row};

/// A message names so many variables.
const NAMED: usize = 4;
/// Messages about single variables end after so many.
const MESSAGES: usize = 20;

pub struct Report {
    rows: Vec<Row>,
    warnings: Vec<Warning>,
    identity: Option<f64>,
    lengths: Vec<usize>,
    dimension: usize,
    warm_up_rows: usize,
    divergences: usize,
    has_deviations: bool,
}

/// Whether a character could drive a terminal, reorder a line or break XML.
fn is_unsafe(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}')
}

/// The text with every such character spelled out.
pub fn visible(text: &str) -> String {
    text.chars()
        .map(|c| if is_unsafe(c) { c.escape_default().to_string() } else { c.into() })
        .collect()
}

/// Whether a warning about one variable only explains its result, and casts no doubt on it.
fn is_note(warning: &Warning) -> bool {
    matches!(warning.kind(), WarningKind::NoGain | WarningKind::ExactFit | WarningKind::OverBudget)
}

impl Report {
    pub fn new(run: &Run, estimates: Estimates, has_deviations: bool) -> Self {
        let draws = run.draws();
        Self {
            rows: estimates.rows,
            warnings: [run.warnings(), &estimates.warnings].concat(),
            identity: estimates.identity,
            lengths: (0..draws.chain_count()).map(|chain| draws.chain_length(chain)).collect(),
            dimension: run.coordinates().len(),
            warm_up_rows: run.warm_up_rows(),
            divergences: run.divergences(),
            has_deviations,
        }
    }

    /// A row's own warnings, each with whether it is about the standard deviation alone.
    fn own_warnings<'a>(&self, row: &'a Row) -> Vec<(&'a Warning, bool)> {
        let of = |pair: &'a Option<crate::estimation::Pair>| {
            pair.iter().flat_map(|pair| pair.estimate.warnings())
        };
        let mut all: Vec<_> =
            row.fault.iter().chain(of(&row.mean)).map(|warning| (warning, false)).collect();
        let further = of(&row.deviation)
            .filter(|warning| all.iter().all(|(known, _)| known.kind() != warning.kind()));
        all.extend(further.map(|warning| (warning, true)).collect::<Vec<_>>());
        all.retain(|(warning, _)| !self.warnings.contains(warning));
        all
    }

    /// The run's warnings, or else the notes. Variables with the same one share it.
    fn grouped(&self, notes: bool) -> Vec<String> {
        let (mut groups, mut places) = (Vec::<(String, Vec<String>)>::new(), HashMap::new());
        for row in &self.rows {
            for (warning, is_of_deviation) in
                self.own_warnings(row).into_iter().filter(|(warning, _)| is_note(warning) == notes)
            {
                let place = *places.entry(warning.to_string()).or_insert(groups.len());
                if place == groups.len() {
                    groups.push((warning.to_string(), Vec::new()));
                }
                groups[place].1.push(if is_of_deviation {
                    format!("sd of {}", row.name)
                } else {
                    row.name.clone()
                });
            }
        }
        let untold = groups
            .split_off(groups.len().min(MESSAGES))
            .into_iter()
            .map(|(_, names)| names.len())
            .sum::<usize>();
        let rest = (untold > 0).then(|| {
            format!(
                "{untold} more like these are with their variables, in the formats csv and json"
            )
        });
        let told = groups.into_iter().map(|(message, names)| match names.len() {
            ..=NAMED => format!("{}: {message}", names.join(", ")),
            count => format!("{} and {} more: {message}", names[..NAMED].join(", "), count - NAMED),
        });
        self.warnings
            .iter()
            .filter(|_| !notes)
            .map(Warning::to_string)
            .chain(told)
            .chain(rest)
            .collect()
    }

    /// The lines for standard error.
    pub fn messages(&self, with_notes: bool) -> Vec<String> {
        let notes = if with_notes { self.grouped(true) } else { Vec::new() };
        let warnings = self.grouped(false).into_iter().map(|warning| format!("warning: {warning}"));
        notes.into_iter().map(|note| format!("note: {note}")).chain(warnings).collect()
    }
}
