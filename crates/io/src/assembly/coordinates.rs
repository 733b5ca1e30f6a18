//! Which coordinates control variates can be built on.

use std::collections::HashSet;

use lowvar_core::{Error, ErrorKind, Result, Warning, WarningKind};

use super::profile::{Profile, Profiler};
use crate::messages::listed;
use crate::plan::{Part, Plan};

/// A rounding unit above this share of the range of a coordinate, or of its gradient, biases the
/// controls that are built on it.
const BIASING_ROUNDING: f64 = 0.01;

/// Refuses a coordinate or a gradient that is not a finite number.
pub(super) fn check_finite(plan: &Plan) -> Result<()> {
    let fault = |part: &Part| part.first_fault(part.states.iter().chain(&part.gradients).copied());
    let Some(cause) = plan.parts.iter().find_map(fault) else { return Ok(()) };
    let remedy = match plan.origin().is_memory() {
        true => "every position and score must be a finite number, so check the model at that draw",
        false => {
            "every coordinate and gradient must be a finite number, so mend the file or the model"
        }
    };
    Err(Error::new(ErrorKind::NotFinite, cause, remedy))
}

pub(super) struct Screened {
    /// The indices of the coordinates that are kept.
    pub usable: Vec<usize>,
    /// Why the others are not.
    pub warnings: Vec<Warning>,
}

/// Leaves out the coordinates that are rounded too coarsely, and those that copy an earlier one.
///
/// The controls on the rest keep their mean of zero, because Stein's identity holds conditionally on
/// the coordinates that are left out.
pub(super) fn screen(plan: &Plan, profiler: &Profiler<'_>) -> Screened {
    let mut usable = Vec::new();
    let mut coarse = Vec::new();
    let mut copies = Vec::new();
    let mut state_hashes = HashSet::new();
    let mut gradient_hashes = HashSet::new();
    for (j, name) in plan.coordinates.iter().enumerate() {
        let state = profiler.profile(|part| part.states[j], true);
        let gradient = profiler.profile(|part| part.gradients[j], false);
        if is_too_coarse(&state, &gradient) {
            coarse.push(name.as_str());
            continue;
        }
        // Constant columns may be equal by nature, so they do not count as copies.
        let copies_state = !state_hashes.insert(state.hash) && state.extent.varies();
        let copies_gradient = !gradient_hashes.insert(gradient.hash) && gradient.extent.varies();
        if copies_state || copies_gradient {
            copies.push(name.as_str());
        } else {
            usable.push(j);
        }
    }
    let remedy = plan.origin().how_to_keep_more_digits();
    let rounded = format!("are rounded too coarsely for their spread; {remedy}");
    let warnings = [
        left_out(coarse, WarningKind::Rounding, &rounded),
        left_out(copies, WarningKind::RankDeficient, "are copies of earlier columns"),
    ];
    Screened { usable, warnings: warnings.into_iter().flatten().collect() }
}

fn is_too_coarse(state: &Profile, gradient: &Profile) -> bool {
    let is_coarse = |of: &Profile| {
        of.extent.varies() && of.rounding_unit > BIASING_ROUNDING * of.extent.width()
    };
    // A fixed number of decimals can round one of the two to zero throughout, while the other varies.
    // A gradient's natural scale is the reciprocal of its coordinate's, hence the product.
    let gradient_vanished = gradient.extent.is_all_zero()
        && gradient.rounding_unit * state.extent.width() > BIASING_ROUNDING;
    let state_vanished = state.extent.is_all_zero() && gradient.extent.varies();
    is_coarse(state) || is_coarse(gradient) || gradient_vanished || state_vanished
}

fn left_out(names: Vec<&str>, kind: WarningKind, reason: &str) -> Option<Warning> {
    (!names.is_empty()).then(|| {
        let names = listed(names);
        let message = format!(
            "no control uses the coordinates {names}, since they or their gradients {reason}"
        );
        Warning::new(kind, message)
    })
}
