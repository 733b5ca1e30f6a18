//! Stan's files in a run that also has tables or arrays, and is therefore read by the rules of tables.

use std::collections::HashSet;

use lowvar_core::{Error, ErrorKind, Result, Warning, WarningKind};

use super::followers::{check_follows, in_step};
use super::kind::{DIVERGENCE, Kind};
use super::labels::printed_name;
use super::log_prob::{FIRST_GRADIENT, coordinate_of};
use super::pairing::has_no_log_density;
use crate::array::records::Records;
use crate::companions::Unmatched;
use crate::excerpt::{copy_of_column, trimmed};
use crate::messages::{listed, mismatched};
use crate::plan::{ColumnId, Part, Plan};
use crate::sheet::Sheet;
use crate::tables::Files;

fn is_sample(sheet: &Sheet) -> bool {
    sheet.stan.is_some_and(Kind::is_sample)
}

fn is_log_prob(sheet: &Sheet) -> bool {
    sheet.stan == Some(Kind::LogProb)
}

fn is_of_sampler(sheet: &Sheet) -> bool {
    sheet.stan.is_some_and(|kind| !kind.is_follower())
}

fn companions<'a>(files: &'a [Files], unmatched: &'a Unmatched) -> impl Iterator<Item = &'a Sheet> {
    let matched = files.iter().flat_map(|files| files.gradients.iter().chain(&files.values));
    matched.chain(&unmatched.gradients).chain(&unmatched.values)
}

/// Whether the draws are those of Stan's sampler, and all other files are Stan's too.
pub(crate) fn are_all_stans(files: &[Files], unmatched: &Unmatched) -> bool {
    let draws = || files.iter().map(|files| &files.draws);
    draws().any(is_of_sampler)
        && draws().chain(companions(files, unmatched)).all(|sheet| sheet.stan.is_some())
}

/// Refuses the mixtures of Stan's files and others that have no safe reading.
pub(crate) fn check_kinds(
    files: &[Files],
    unmatched: &Unmatched,
    is_potential: bool,
) -> Result<()> {
    let draws = || files.iter().map(|files| &files.draws);
    let all = || draws().chain(companions(files, unmatched));
    let is_stans_run = are_all_stans(files, unmatched);
    let has_gradients = |sheet: &&Sheet| {
        is_stans_run || is_log_prob(sheet) || sheet.stan.is_some_and(Kind::is_diagnostic)
    };
    if let Some(sheet) = all().find(has_gradients).filter(|_| is_potential) {
        let cause =
            format!("{} is CmdStan's, whose gradients and their sign are known", sheet.place);
        return Err(Error::new(ErrorKind::InvalidSetting, cause, "do not state a sign"));
    }
    if is_stans_run {
        return Ok(());
    }
    if let Some(sheet) = draws().find(|sheet| is_log_prob(sheet)) {
        let cause = format!("{}: the output of `log_prob` has gradients but no draws", sheet.place);
        return Err(mismatched(
            cause,
            "give it as the gradients of the draws that it was made from",
        ));
    }
    // Only a sample file can be read as a table, and only if its gradients are not Stan's own.
    let has_log_prob = companions(files, unmatched).any(is_log_prob);
    let is_alone = companions(files, unmatched).next().is_none();
    let misfit = all()
        .find(|sheet| is_of_sampler(sheet) && !is_sample(sheet))
        .or_else(|| draws().find(|sheet| is_sample(sheet) && (has_log_prob || is_alone)));
    match misfit.zip(all().find(|sheet| sheet.stan.is_none())) {
        Some((stans, other)) => {
            let cause = format!("{} is CmdStan's and {} is not", stans.place, other.place);
            Err(mismatched(cause, "give files of one kind"))
        }
        None => Ok(()),
    }
}

/// Refuses generated quantities that come without the run whose gradients they need.
pub(crate) fn check_generated_has_gradients(files: &Files) -> Result<()> {
    if files.gradients.is_some() || !matches!(files.draws.stan, Some(Kind::Generated { .. })) {
        return Ok(());
    }
    let cause = format!("{}: generated quantities have no gradients", files.draws.place);
    let remedy = "give the sample files and the diagnostic files of their run too";
    Err(Error::new(ErrorKind::MissingScores, cause, remedy))
}

/// Makes the sheets of one file of draws ready for the rules of tables.
pub(crate) fn prepare(files: &mut Files, records: &mut Records) -> Result<()> {
    let Files { draws, gradients, values } = files;
    let sample = values.as_ref().filter(|sheet| is_sample(sheet));
    if let Some(log_prob) = gradients.as_ref().filter(|sheet| is_log_prob(sheet)) {
        match sample {
            Some(sample) => check_follows(log_prob, sample)?,
            // Whoever gave the method `unconstrained_params` has the right draws. A file that lost its
            // settings has a warning already.
            None if log_prob.stan_source.is_none() => {}
            None => draws.warn(format_args!(
                "it must hold Stan's unconstrained coordinates, such as the logarithm of a positive \
                 parameter, since the gradients in {} are along those; if it does, give the sample \
                 file as its values",
                log_prob.place
            )),
        }
    }
    // Whatever was made from a sample file has rows for its warm-up too.
    if let Some(sample) = sample {
        *draws = in_step(std::mem::take(draws), sample)?;
        *gradients = gradients.take().map(|sheet| in_step(sheet, sample)).transpose()?;
    } else {
        if let Some(Kind::Generated { unnamed_columns }) = draws.stan {
            *draws = trimmed(std::mem::take(draws), 0, unnamed_columns)?;
        }
        for companion in [&mut *gradients, values] {
            *companion = companion.take().map(|sheet| in_step(sheet, draws)).transpose()?;
        }
    }
    if let Some(log_prob) = gradients.take_if(|sheet| is_log_prob(sheet)) {
        records.log_densities = Some(copy_of_column(&log_prob, 0)?);
        let mut table = trimmed(log_prob, 0, FIRST_GRADIENT)?;
        for column in &mut table.columns {
            column.name = format!("grad_{}", coordinate_of(column));
        }
        *gradients = Some(table);
    }
    if let Some(gradients) = gradients.as_mut().filter(|_| is_sample(draws)) {
        name_after_variables(gradients, draws);
    }
    Ok(())
}

/// Gradients without names belong to the first variables of a sample file, which are its parameters.
fn name_after_variables(gradients: &mut Sheet, sample: &Sheet) {
    let variables = &sample.columns[sample.stan.map_or(0, Kind::sampler_columns)..];
    if !gradients.has_header && gradients.columns.len() <= variables.len() {
        for (gradient, variable) in gradients.columns.iter_mut().zip(variables) {
            gradient.name = format!("grad_{}", variable.name);
        }
    }
}

/// Gives the columns of a sample file the roles that they have among Stan's own files.
pub(crate) fn amend(plan: &mut Plan) {
    let first = &plan.parts[0];
    let Some(index) = first.sheets.iter().position(is_sample) else { return };
    plan.warnings.extend(doubt_of_scale(first, &first.sheets[index]));

    // A sample file among the values has the model's own variables, which share their names with the
    // unconstrained coordinates. Those are then not reported.
    let sampler_columns = first.sheets[index].stan.map_or(0, Kind::sampler_columns);
    let is_reported =
        |id: &ColumnId| id.sheet > index || id.sheet == index && id.column >= sampler_columns;
    let reported: Vec<bool> = first.quantities.iter().map(is_reported).collect();
    keep(&mut plan.quantities, &reported);
    for label in plan.quantities.iter_mut().filter(|_| index > 0) {
        label.name = printed_name(&label.column);
    }
    for part in &mut plan.parts {
        keep(&mut part.quantities, &reported);
        let Some(sample) = part.sheets.get(index).filter(|sheet| is_sample(sheet)) else {
            continue;
        };
        let id = |column| ColumnId { sheet: index, column };
        part.divergence = sample.find(DIVERGENCE).map(id).or(part.divergence);
        part.log_density = part.log_density.or(Some(id(0)));
        part.log_density.take_if(|column| *column == id(0) && has_no_log_density(sample));
    }
}

fn keep<T>(items: &mut Vec<T>, is_kept: &[bool]) {
    let mut is_kept = is_kept.iter();
    items.retain(|_| is_kept.next() == Some(&true));
}

/// A warning if the coordinates are the sample file's own variables, and some of them may be bounded.
///
/// Stan's gradients are along the logarithm of a positive parameter. If that parameter is near 1, no
/// check can tell them from gradients along the parameter itself.
fn doubt_of_scale(part: &Part, sample: &Sheet) -> Option<Warning> {
    let variables: HashSet<u64> = sample.columns.iter().map(|column| column.hash).collect();
    let coordinates = || part.states.iter().map(|&id| part.column(id));
    let one_signed = coordinates().filter(|column| column.extent.has_one_sign());
    let names: Vec<&str> = one_signed.map(|column| column.name.as_str()).collect();
    if names.is_empty() || !coordinates().all(|column| variables.contains(&column.hash)) {
        return None;
    }
    let message = format!(
        "the gradients were paired with the constrained draws of {}, where {} may have bounds; if \
         so, Stan's gradients are along other coordinates, so give the unconstrained draws, with \
         the sample file as their values",
        sample.place,
        listed(names)
    );
    Some(Warning::new(WarningKind::Input, message))
}
