//! The one way from a plan to a run, which files and arrays both take.

mod coordinates;
mod gather;
mod profile;

use std::collections::{HashMap, HashSet};
use std::mem::take;

use lowvar_core::{Draws, Estimand, Result, Warning, WarningKind};
use rayon::prelude::*;

use crate::messages::malformed;
use crate::plan::{ColumnId, Part, Plan};
use crate::quantity::{Quantity, Storage};
use crate::run::Run;
use gather::{Selection, gather};
use profile::Profiler;

/// Checks the plan's columns, and moves their numbers into chains.
pub(crate) fn assemble(mut plan: Plan) -> Result<Run> {
    check_has_quantities(&plan)?;
    coordinates::check_finite(&plan)?;
    let profiler = Profiler::new(&plan.parts);
    let screened = coordinates::screen(&plan, &profiler);
    let quantities = quantities(&plan, &screened.usable, &profiler);

    let origin = plan.origin();
    let sheets = plan.parts.iter_mut().flat_map(|part| &mut part.sheets);
    let mut warnings: Vec<Warning> = sheets.flat_map(|sheet| take(&mut sheet.warnings)).collect();
    warnings.append(&mut plan.warnings);
    warnings.extend(screened.warnings);
    warnings.extend(drop_faulty_log_densities(&mut plan.parts));
    let warm_up_rows = plan.parts.iter().map(|part| part.sheets[0].warm_up_rows).sum();

    let is_further = |&k: &usize| matches!(quantities[k].storage, Storage::Value(_));
    let selection = Selection {
        coordinates: screened.usable,
        further_quantities: (0..quantities.len()).filter(is_further).collect(),
        gradient_of: plan.gradient_of,
    };
    let gathered: Vec<_> =
        plan.parts.into_par_iter().map(|part| gather(part, &selection)).collect::<Result<_>>()?;
    let (chains, records) = gathered.into_iter().flatten().unzip();
    // Without coordinates, the draws hold one stand-in state.
    let dim = selection.coordinates.len().max(1);
    let left_out =
        (0..plan.coordinates.len()).filter(|j| selection.coordinates.binary_search(j).is_err());
    let mut run = Run {
        draws: Draws::from_chains(dim, Estimand::Target, chains),
        records,
        coordinates: selection.coordinates.iter().map(|&j| plan.coordinates[j].clone()).collect(),
        left_out_coordinates: left_out.map(|j| plan.coordinates[j].clone()).collect(),
        quantities,
        has_scores: !plan.coordinates.is_empty(),
        has_positions: true,
        is_unconstrained: false,
        is_of_fixed_parameters: false,
        origin,
        warnings,
        warm_up_rows,
    };
    run.warnings.extend(Warning::of_divergences(run.divergences() as u64));
    Ok(run)
}

fn check_has_quantities(plan: &Plan) -> Result<()> {
    if !plan.quantities.is_empty() {
        return Ok(());
    }
    let remedy = match plan.origin().is_memory() {
        true => "name some quantities, or let the coordinates be reported",
        false => "check that it is the right file",
    };
    let place = &plan.parts[0].sheets[0].place;
    Err(malformed(format!("{place}: it has no quantity to estimate"), remedy))
}

/// Describes each quantity. One that is a usable coordinate shares that coordinate's storage.
fn quantities(plan: &Plan, usable_coordinates: &[usize], profiler: &Profiler<'_>) -> Vec<Quantity> {
    let first = &plan.parts[0];
    let all_states: HashSet<ColumnId> = first.states.iter().copied().collect();
    let stored_states: HashMap<ColumnId, usize> =
        usable_coordinates.iter().map(|&j| first.states[j]).zip(0..).collect();
    let mut further_count = 0;
    let mut quantities = Vec::new();
    for (k, label) in plan.quantities.iter().enumerate() {
        let id = first.quantities[k];
        let storage = match stored_states.get(&id) {
            Some(&column) => Storage::State(column),
            None => {
                further_count += 1;
                Storage::Value(further_count - 1)
            }
        };
        let fault = plan.parts.iter().find_map(|part| part.first_fault([part.quantities[k]]));
        let profile = profiler.profile(|part| part.quantities[k], all_states.contains(&id));
        quantities.push(Quantity {
            name: label.name.clone(),
            column: label.column.clone(),
            storage,
            fault: fault.map(|cause| {
                Warning::new(WarningKind::NotFinite, format!("{cause}, so it has no estimate"))
            }),
            rounding_unit: profile.rounding_unit,
            extent: profile.extent,
            origin: plan.origin(),
            draws: plan.parts.iter().map(|part| part.row_count).sum(),
        });
    }
    quantities
}

/// Leaves out all log densities if one is not finite. Means do not need them, so this is no refusal.
fn drop_faulty_log_densities(parts: &mut [Part]) -> Option<Warning> {
    let cause = parts.iter().find_map(|part| part.first_fault(part.log_density))?;
    for part in parts {
        part.log_density = None;
    }
    let message =
        format!("{cause}, so the log densities were left out; check the model at that draw");
    Some(Warning::new(WarningKind::NotFinite, message))
}
