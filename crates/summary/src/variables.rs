//! Finding a run's quantities by the names that a user types.

use lowvar_io::{Error, ErrorKind, Quantity, Result, Run};

/// The refusal of an unknown name offers at most this many of the run's own.
const OFFERED_NAMES: usize = 20;

/// The index of the one quantity that has this name.
pub(crate) fn find_quantity(run: &Run, name: &str) -> Result<usize> {
    let index = run.quantities().iter().position(|quantity| is_called(quantity, name));
    index.ok_or_else(|| unknown_variable(run, name))
}

/// The indices of the quantities that have this name, or are elements or parts of what has it.
pub(crate) fn find_variable(run: &Run, name: &str) -> Result<Vec<usize>> {
    let all = run.quantities();
    let belongs = |&index: &usize| {
        [all[index].name(), all[index].column()].iter().any(|own| is_name_or_part(own, name))
    };
    let found: Vec<usize> = (0..all.len()).filter(belongs).collect();
    if found.is_empty() { Err(unknown_variable(run, name)) } else { Ok(found) }
}

/// Spaces do not count, so that `A[2, 1]` finds `A[2,1]`.
pub(crate) fn same_name(first: &str, second: &str) -> bool {
    first.replace(' ', "") == second.replace(' ', "")
}

/// Whether `own` is the name of `variable`, or of one of its elements or parts.
pub(crate) fn is_name_or_part(own: &str, variable: &str) -> bool {
    let is_part = own.strip_prefix(variable).is_some_and(|suffix| suffix.starts_with(['.', '[']));
    is_part || same_name(own, variable)
}

fn is_called(quantity: &Quantity, name: &str) -> bool {
    quantity.column() == name || same_name(quantity.name(), name)
}

fn unknown_variable(run: &Run, name: &str) -> Error {
    refuse_choice(run, format!("there is no variable {name:?}"))
}

/// An error whose remedy offers the run's variables.
pub(crate) fn refuse_choice(run: &Run, cause: String) -> Error {
    let mut variables: Vec<&str> =
        run.quantities().iter().map(|quantity| without_indices(quantity.name())).collect();
    variables.dedup();
    if variables.len() > OFFERED_NAMES {
        variables.truncate(OFFERED_NAMES);
        variables.push("…");
    }
    let remedy = format!("choose from {}", variables.join(", "));
    Error::new(ErrorKind::InvalidSetting, cause, remedy)
}

fn without_indices(name: &str) -> &str {
    name.split_once('[').map_or(name, |(variable, _)| variable)
}
