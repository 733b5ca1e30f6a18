//! What the standard errors take on trust, because no draws could show it to be false.

use lowvar_io::{Run, Warning, WarningKind};

use crate::bounds::Coordinates;
use crate::request::Request;
use crate::row::Row;

const OF_OWN_CONTROLS: &str = "that the given controls have a mean of exactly zero";

/// The note for a run in which some row has controls.
pub(crate) fn note(
    rows: &[Row],
    run: &Run,
    coordinates: &Coordinates<'_>,
    request: &Request,
) -> Option<Warning> {
    if rows.iter().flat_map(Row::statistics).all(|(_, statistic)| statistic.method() == "plain") {
        return None;
    }
    if run.coordinates().is_empty() {
        return Some(Warning::new(
            WarningKind::Assumption,
            format!("the standard errors assume {OF_OWN_CONTROLS}"),
        ));
    }
    let mut message = String::from(
        "the standard errors assume that the posterior goes on smoothly beyond the last draws, with \
         no distant mass",
    );
    if !coordinates.are_unbounded {
        message += " and no undeclared bound";
    }
    // A log density may share the fault of its gradients, as when both lack a Jacobian.
    if !run.is_unconstrained() {
        message += ", and that the gradients are exact";
    }
    if request.has_own_controls() {
        message += &format!(", and {OF_OWN_CONTROLS}");
    }
    Some(Warning::new(WarningKind::Assumption, message))
}
