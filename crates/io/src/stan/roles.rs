//! Which of Stan's columns are coordinates, gradients and quantities, in a run of only Stan's files.

use std::collections::HashSet;

use lowvar_core::{Error, ErrorKind, Result, Warning, WarningKind};

use super::followers;
use super::kind::{DIVERGENCE, Kind, LOG_DENSITY};
use super::labels::printed_name;
use super::log_prob::{self, FIRST_GRADIENT};
use super::pairing::{check_chains_of_one_model, check_same_columns, has_no_log_density, pair};
use crate::assembly::assemble;
use crate::log_density;
use crate::messages::mismatched;
use crate::plan::{ColumnId, GradientOf, Label, Part, Plan};
use crate::run::Run;
use crate::sheet::Sheet;

/// The files of a run by their kinds, each in the order given.
#[derive(Default)]
struct Sorted {
    samples: Vec<Sheet>,
    diagnostics: Vec<Sheet>,
    generated: Vec<Sheet>,
    log_probs: Vec<Sheet>,
    unstarted: Vec<Sheet>,
}

impl Sorted {
    fn new(sheets: Vec<Sheet>) -> Self {
        let mut sorted = Self::default();
        for sheet in sheets {
            let list = match sheet.stan {
                Some(Kind::Sample { .. }) => &mut sorted.samples,
                Some(Kind::Diagnostic { .. }) => &mut sorted.diagnostics,
                Some(Kind::Generated { .. }) => &mut sorted.generated,
                Some(Kind::LogProb) => &mut sorted.log_probs,
                Some(Kind::Unstarted) | None => &mut sorted.unstarted,
            };
            list.push(sheet);
        }
        sorted
    }

    /// Whether the sampler moved no parameter, because it was `fixed_param` or the model has none.
    fn is_of_fixed_parameters(&self) -> bool {
        self.samples.iter().any(has_no_log_density)
            && self.samples.iter().all(|sample| sample.row_count == 0 || has_no_log_density(sample))
            && self.diagnostics.iter().all(has_no_parameters)
            && self.log_probs.is_empty()
    }

    /// Refuses a run that has no gradients though it needs them, or has two sources of them.
    fn check_gradients(&self, needs_gradients: bool) -> Result<()> {
        let missing = |cause, remedy| Err(Error::new(ErrorKind::MissingScores, cause, remedy));
        if let Some(sheet) = self.diagnostics.iter().find(|sheet| has_no_parameters(sheet)) {
            let place = &sheet.place;
            let cause =
                format!("{place}: it has no parameters and no gradients, as after `fixed_param`");
            return missing(cause, "give the sample files of that run alone");
        }
        match (self.samples.first(), self.diagnostics.first(), self.log_probs.first()) {
            (_, Some(diagnostic), Some(log_prob)) => {
                let cause =
                    format!("both {} and {} have gradients", diagnostic.place, log_prob.place);
                Err(mismatched(cause, "give only the diagnostic files, which gain more"))
            }
            (Some(sample), None, None) if needs_gradients => missing(
                format!("{}: a sample file has no gradients", sample.place),
                "sample with `output diagnostic_file=…`, which holds the gradients, or run the \
                 method `log_prob` on each sample file, and give those files too; the same seed gives \
                 the same draws again; CmdStanR needs `save_latent_dynamics = TRUE`, and a fit of \
                 CmdStanPy can go to `lowvar.summary` in Python as it is",
            ),
            _ => Ok(()),
        }
    }

    /// The sheets of each chain: its sample file, its diagnostic file, its generated quantities and
    /// its output of `log_prob`, as far as it has them.
    fn into_chains(self, warnings: &mut Vec<Warning>) -> Result<Vec<Vec<Sheet>>> {
        let Self { mut samples, mut diagnostics, generated, log_probs, unstarted: mut empty } =
            self;
        let has_both = !samples.is_empty() && !diagnostics.is_empty();
        for sheets in [&mut samples, &mut diagnostics] {
            empty.extend(sheets.extract_if(.., |sheet| sheet.row_count == 0));
            check_chains_of_one_model(sheets)?;
        }
        check_same_columns(&generated)?;
        check_same_columns(&log_probs)?;
        warnings.extend(empty.iter().map(still_warming_up));
        let mut chains = match has_both {
            true => pair(samples, diagnostics, empty.len(), warnings)?,
            false => samples.into_iter().chain(diagnostics).map(|sheet| vec![sheet]).collect(),
        };
        if chains.is_empty() {
            let cause = format!("{}: it has too few draws: none after its warm-up", empty[0].place);
            return Err(Error::new(ErrorKind::TooFewDraws, cause, "let the chain run on"));
        }
        followers::attach(generated, &mut chains)?;
        followers::attach(log_probs, &mut chains)?;
        Ok(chains)
    }
}

/// The quantities come from the sample files, and the coordinates from the diagnostic files. No name
/// is matched between them: `sigma` is a logarithm in the latter, which also order arrays differently.
///
/// At least one of the sheets must be a file of Stan's sampler. `log_density` names a column to take in
/// place of `lp__`.
pub(crate) fn run(
    sheets: Vec<Sheet>,
    needs_gradients: bool,
    log_density: Option<&str>,
) -> Result<Run> {
    let mut sorted = Sorted::new(sheets);
    let is_of_fixed_parameters = sorted.is_of_fixed_parameters();
    if is_of_fixed_parameters {
        // They hold nothing but the sampler's columns.
        sorted.diagnostics.clear();
    }
    sorted.check_gradients(needs_gradients && !is_of_fixed_parameters)?;
    let has_samples = !sorted.samples.is_empty();
    let has_positions = sorted.log_probs.is_empty();

    let mut warnings = Vec::new();
    let mut parts: Vec<Part> = sorted.into_chains(&mut warnings)?.into_iter().map(part).collect();
    if !has_positions {
        add_log_prob_gradients(&mut parts)?;
    }
    if !has_samples {
        let message = "without sample files the results are on Stan's unconstrained scale, such as the \
                       logarithm of a positive parameter, and any array of vectors is named in the wrong order";
        warnings.push(Warning::new(WarningKind::Input, message));
    }
    let first = &parts[0];
    let coordinates = first.names(&first.states).iter().map(|name| printed_name(name)).collect();
    let quantities = first.quantities.iter().map(|&id| label(first, id)).collect();
    let gradient_of = if has_positions { GradientOf::Potential } else { GradientOf::LogDensity };
    let mut plan = Plan { parts, coordinates, quantities, gradient_of, warnings };
    log_density::choose(&mut plan, log_density)?;
    let run = assemble(plan)?;
    let is_unconstrained = has_positions && run.has_scores;
    Ok(Run { has_positions, is_unconstrained, is_of_fixed_parameters, ..run })
}

fn has_no_parameters(diagnostic: &Sheet) -> bool {
    matches!(diagnostic.stan, Some(Kind::Diagnostic { dim: 0, .. }))
}

fn still_warming_up(sheet: &Sheet) -> Warning {
    let message = format!(
        "{}: it has no draws after {} rows of warm-up, and was left out",
        sheet.place, sheet.warm_up_rows
    );
    Warning::new(WarningKind::Input, message)
}

/// One chain, from its sheets.
fn part(mut sheets: Vec<Sheet>) -> Part {
    let row_count = sheets.iter().map(|sheet| sheet.row_count).min().unwrap_or(0);
    for sheet in sheets.iter_mut().filter(|sheet| sheet.row_count > row_count) {
        let extra = sheet.row_count - row_count;
        sheet.warn(format_args!(
            "its last {extra} rows are not yet in the chain's other file, and were left out"
        ));
    }
    let find = |name| sheets[0].find(name).map(|column| ColumnId { sheet: 0, column });
    let log_density = find(LOG_DENSITY).filter(|_| !has_no_log_density(&sheets[0]));
    let divergence = find(DIVERGENCE);
    let mut part = Part { sheets, row_count, log_density, divergence, ..Part::default() };
    for index in 0..part.sheets.len() {
        let width = part.sheets[index].columns.len();
        match part.sheets[index].stan {
            Some(Kind::Sample { sampler_columns }) => {
                part.quantities = ColumnId::all(index, sampler_columns..width);
            }
            Some(Kind::Diagnostic { sampler_columns: start, dim }) => {
                // The momenta were not read, so the gradients follow the positions at once.
                part.states = ColumnId::all(index, start..start + dim);
                part.gradients = ColumnId::all(index, start + dim..start + 2 * dim);
                if index == 0 {
                    part.quantities = part.states.clone();
                }
            }
            Some(Kind::Generated { .. }) => add_generated(&mut part, index),
            Some(Kind::LogProb | Kind::Unstarted) | None => {}
        }
    }
    part
}

/// Adds the quantities of one sheet. Being newer, they replace any that have the same names.
fn add_generated(part: &mut Part, sheet: usize) {
    let generated = ColumnId::all(sheet, 0..part.sheets[sheet].columns.len());
    let names: HashSet<String> = part.names(&generated).into_iter().collect();
    let is_kept = |id: &ColumnId| !names.contains(&part.column(*id).name);
    part.quantities = part.quantities.iter().copied().filter(is_kept).chain(generated).collect();
}

/// Takes the gradients from the last sheet of each part, and adds states to go with them.
fn add_log_prob_gradients(parts: &mut [Part]) -> Result<()> {
    let index = parts[0].sheets.len() - 1;
    let gradients: Vec<&Sheet> = parts.iter().map(|part| &part.sheets[index]).collect();
    let all_states = log_prob::stand_in_states(&gradients)?;
    for (part, states) in parts.iter_mut().zip(all_states) {
        let dim = states.columns.len();
        part.gradients = ColumnId::all(index, FIRST_GRADIENT..FIRST_GRADIENT + dim);
        part.states = ColumnId::all(index + 1, 0..dim);
        part.sheets.push(states);
    }
    Ok(())
}

fn label(part: &Part, id: ColumnId) -> Label {
    let column = part.column(id).name.clone();
    let name = printed_name(&column);
    let is_coordinate = part.sheets[id.sheet].stan.is_some_and(Kind::is_diagnostic);
    Label { name: if is_coordinate { format!("unconstrained({name})") } else { name }, column }
}
