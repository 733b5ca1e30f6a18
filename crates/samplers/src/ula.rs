//! The unadjusted Langevin algorithm.

use lowvar_core::{Error, ErrorKind, Result};
use lowvar_simd::{dispatch, load, prelude::*, splat};
use lowvar_targets::{Points, Target};

use crate::proposal::Move;
use crate::walkers::{StepSize, Walkers, taint};

/// A step along which the curvature exceeds 2/h overshoots, and the next is longer on average. So
/// many in a row mean that the chain is running away, though it may take long to overflow.
const MAX_UNSTABLE_STEPS: f64 = 64.0;

pub(crate) fn step(
    target: &dyn Target,
    steps: &[StepSize],
    walkers: &mut Walkers,
    next: &mut Move,
) -> Result<()> {
    walkers.propose::<true>(steps, next);
    let points = Points::new(&next.proposals, walkers.count());
    target.potential_gradient_lanes(points, &mut next.potential_gradients, &mut next.scratch);
    let is_sound = dispatch!(isa => {
        let (mut fault, mut excess) = (load(isa, &next.fault), splat(isa, 0.0));
        for (j, step) in steps.iter().enumerate() {
            let (state, partial) =
                (load(isa, &next.proposals[j]), load(isa, &next.potential_gradients[j]));
            let moved = state - load(isa, &walkers.states[j]);
            let turned = partial - load(isa, &walkers.potential_gradients[j]);
            excess = moved.mul_add(moved.mul_add(-2.0 / step.drift, turned), excess);
            fault = taint(fault, partial);
            state.store_array(&mut walkers.states[j]);
            partial.store_array(&mut walkers.potential_gradients[j]);
        }
        let longer = load(isa, &walkers.unstable_steps) + 1.0;
        let runs = excess.simd_gt(0.0).select(longer, splat(isa, 0.0)) + fault;
        runs.store_array(&mut walkers.unstable_steps);
        runs.simd_lt(MAX_UNSTABLE_STEPS).all_true()
    });
    if is_sound {
        return Ok(());
    }
    let runs = &walkers.unstable_steps[..walkers.count()];
    match runs.iter().position(|run| run.is_nan() || *run >= MAX_UNSTABLE_STEPS) {
        None => Ok(()),
        Some(lane) => Err(diverged(walkers, lane)),
    }
}

#[cold]
fn diverged(walkers: &Walkers, lane: usize) -> Error {
    let symptom = if walkers.unstable_steps[lane].is_nan() {
        "it reached a point where the state, the potential or its gradient is not finite"
    } else {
        "its steps keep overshooting"
    };
    let (chain, step) = (walkers.first_chain + lane, walkers.steps_taken);
    Error::new(
        ErrorKind::Diverged,
        format!("ULA chain {chain} diverged at step {step}, counting the burn-in: {symptom}"),
        "use a smaller step size (below 2 / the largest curvature of the potential), or use MALA",
    )
}
