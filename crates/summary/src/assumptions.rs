//! What the standard errors take on trust, because no draws could show it to be false.

use lowvar_io::{Run, Warning, WarningKind};

use crate::bounds::Coordinates;
use crate::row::Row;

/// The note for a run in which some row has controls.
pub(crate) fn note(rows: &[Row], run: &Run, coordinates: &Coordinates<'_>) -> Option<Warning> {
    if rows.iter().flat_map(Row::statistics).all(|(_, statistic)| statistic.method() == "plain") {
        return None;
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
    Some(Warning::new(WarningKind::Assumption, message))
}
