//! Finding a run's quantities by the names that a user types.

use std::collections::BTreeSet;

use lowvar_io::{Error, ErrorKind, Result, Run};

/// The refusal of an unknown name offers at most this many of the run's own.
const OFFERED_NAMES: usize = 20;

/// The indices of the quantities that have this name, or are elements or parts of what has it.
pub(crate) fn find_variable(run: &Run, name: &str) -> Result<Vec<usize>> {
    let all = run.quantities();
    let belongs = |&index: &usize| {
        [all[index].name(), all[index].column()].iter().any(|own| is_name_or_part(own, name))
    };
    let found: Vec<usize> = (0..all.len()).filter(belongs).collect();
    if found.is_empty() { Err(unknown_variable(run, name)) } else { Ok(found) }
}

/// As the run spells the name, if it has it in just one other letter case. Otherwise the name itself.
pub(crate) fn in_own_case<'a>(run: &'a Run, name: &'a str) -> &'a str {
    let spellings = run.quantities().iter().filter_map(|quantity| {
        let start = quantity.name().get(..name.len())?;
        (start.eq_ignore_ascii_case(name) && is_name_or_part(quantity.name(), start))
            .then_some(start)
    });
    let spellings: BTreeSet<&str> = spellings.collect();
    if spellings.len() == 1 { spellings.first().copied().unwrap_or(name) } else { name }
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

/// The refusal of a name that is no single quantity's.
pub(crate) fn unknown_variable(run: &Run, name: &str) -> Error {
    match run.quantities().iter().find(|own| is_name_or_part(own.name(), name)) {
        Some(part) => {
            let cause = format!("the variable {name:?} has elements or parts");
            Error::new(
                ErrorKind::InvalidSetting,
                cause,
                format!("name one, such as {}", part.name()),
            )
        }
        None => refuse_choice(run, format!("there is no variable {name:?}")),
    }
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
