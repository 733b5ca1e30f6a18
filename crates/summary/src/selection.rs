//! The functions of a draw that a request asks about, in the order of their rows.

use std::collections::HashSet;

use lowvar_io::{Error, ErrorKind, Result, Run};

use crate::auxiliary::Auxiliary;
use crate::expression::{Scope, read_derived, read_event};
use crate::integrand::{Integrand, Role};
use crate::request::{Event, Request};
use crate::setting::Setting;
use crate::variables::{find_variable, refuse_choice, same_name};

/// The variables in the order asked for, or else all in the run's order. Then the derived quantities
/// that are not among them, and then the events. With them come the series that serve their estimates.
pub(crate) fn select(run: &Run, request: &Request) -> Result<(Vec<Integrand>, Auxiliary)> {
    let mut scope = Scope::new(run);
    let mut derived = Vec::new();
    for text in &request.derived {
        let (name, expression) = read_derived(text, &mut scope, &request.setting_names)?;
        derived.push(Integrand::new(run, name, Role::Derived, expression));
    }
    let auxiliary = Auxiliary::new(run, request, &scope)?;
    let reported = run.quantities().len().saturating_sub(request.of_package.auxiliary_quantities);
    let mut integrands = match &request.variables {
        None => (0..reported)
            .filter(|index| !auxiliary.hidden.contains(index))
            .map(|index| Integrand::variable(run, index))
            .collect(),
        Some(names) => chosen(names, &mut derived, run, request)?,
    };
    integrands.append(&mut derived);
    for Event { text, name } in &request.events {
        let event = read_event(text, &scope, &request.setting_names)?;
        let name = name.clone().unwrap_or_else(|| format!("P({})", text.trim()));
        integrands.push(Integrand::new(run, name, Role::Event, event));
    }
    if integrands.is_empty() {
        return Err(refuse_choice(run, "no variable and no event was asked for".into()));
    }
    Ok((integrands, auxiliary))
}

/// What the names stand for, each once. Any that is among the `derived` is taken from there.
fn chosen(
    names: &[String],
    derived: &mut Vec<Integrand>,
    run: &Run,
    request: &Request,
) -> Result<Vec<Integrand>> {
    let mut integrands: Vec<Integrand> = Vec::new();
    let mut seen = HashSet::new();
    for name in names {
        let is_called = |own: &Integrand| own.role == Role::Derived && same_name(&own.name, name);
        match find_variable(run, name) {
            Ok(indices) => {
                let new = indices.into_iter().filter(|&index| seen.insert(index));
                integrands.extend(new.map(|index| Integrand::variable(run, index)));
            }
            Err(_) if derived.iter().chain(&integrands).any(is_called) => {
                integrands.extend(derived.extract_if(.., |own| is_called(own)));
            }
            Err(unknown) => return Err(misplaced_expression(name, run, request).unwrap_or(unknown)),
        }
    }
    Ok(integrands)
}

/// The refusal of an expression that was given as the name of a variable, if `name` is one.
fn misplaced_expression(name: &str, run: &Run, request: &Request) -> Option<Error> {
    let (_, expression) = read_derived(name, &mut Scope::new(run), &request.setting_names).ok()?;
    let (setting, kind) = match expression.is_condition() {
        true => (Setting::Probability, "a probability"),
        false => (Setting::Derive, "a derived quantity"),
    };
    let remedy = match request.setting_names.get(setting) {
        Some(setting_name) => format!("ask for it with {setting_name}"),
        None => format!("ask for it as {kind}"),
    };
    let cause = format!("{name:?} is an expression, and not a variable");
    Some(Error::new(ErrorKind::InvalidSetting, cause, remedy))
}
