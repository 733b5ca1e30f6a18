//! The functions of a draw whose expectations a request asks for.

use std::collections::HashSet;

use lowvar_io::{Block, Estimate, Quantity, Result, Run, Warning};

use crate::event::Event;
use crate::request::Request;
use crate::variables::{find_variable, refuse_choice};

/// The function of a draw that one row is about.
pub(crate) enum Integrand {
    /// The index of one of the run's quantities.
    Quantity(usize),
    /// The indicator of an event.
    Event(Event),
}

/// The variables in the order asked for, or else all in the run's order, and then the events.
pub(crate) fn select(run: &Run, request: &Request) -> Result<Vec<Integrand>> {
    let mut indices = Vec::new();
    match &request.variables {
        None => indices.extend(0..run.quantities().len()),
        Some(names) => {
            for name in names {
                indices.extend(find_variable(run, name)?);
            }
            let mut seen = HashSet::new();
            indices.retain(|&index| seen.insert(index));
        }
    }
    let mut integrands: Vec<_> = indices.into_iter().map(Integrand::Quantity).collect();
    for text in &request.events {
        integrands.push(Integrand::Event(Event::parse(text, run, &request.setting_names)?));
    }
    if integrands.is_empty() {
        return Err(refuse_choice(run, "no variable and no event was asked for".into()));
    }
    Ok(integrands)
}

impl Integrand {
    pub fn quantity<'a>(&self, run: &'a Run) -> Option<&'a Quantity> {
        match self {
            Self::Quantity(index) => Some(&run.quantities()[*index]),
            Self::Event(_) => None,
        }
    }

    pub fn is_event(&self) -> bool {
        matches!(self, Self::Event(_))
    }

    pub fn name(&self, run: &Run) -> String {
        match self {
            Self::Quantity(index) => run.quantities()[*index].name().into(),
            Self::Event(event) => format!("P({})", event.text()),
        }
    }

    /// Why it can have no estimate, if some value that it needs is not finite.
    pub fn fault<'a>(&self, run: &'a Run) -> Option<&'a Warning> {
        let fault_of = |index: usize| run.quantities()[index].fault();
        match self {
            Self::Quantity(index) => fault_of(*index),
            Self::Event(event) => event.quantities().find_map(fault_of),
        }
    }

    /// Writes its value at each draw of the block.
    pub fn evaluate(&self, run: &Run, block: &Block<'_>, values: &mut [f64]) {
        match self {
            Self::Quantity(index) => values.copy_from_slice(run.values_in(*index, block)),
            Self::Event(event) => event.indicate(run, block, values),
        }
    }

    /// The same estimate, with no more precision than the stored digits bear out.
    pub fn allowing_for_rounding(&self, run: &Run, estimate: &Estimate) -> Estimate {
        match self {
            Self::Quantity(index) => run.quantities()[*index].allowing_for_rounding(estimate),
            Self::Event(event) => event.allowing_for_rounding(run, estimate),
        }
    }
}
