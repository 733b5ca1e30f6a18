//! The unadjusted Langevin algorithm.

use std::mem::swap;

use lowvar_core::{Error, ErrorKind, Result};
use lowvar_simd::{Isa, load, prelude::*, splat};
use lowvar_targets::{Points, Target};

use crate::proposal::Move;
use crate::walkers::{StepSize, Walkers, taint};

/// A step along which the curvature exceeds 2/h overshoots, and the next is longer on average. So
/// many in a row mean that the chain is running away, though it may take long to overflow.
const MAX_UNSTABLE_STEPS: f64 = 64.0;

#[inline(always)]
pub(crate) fn step<S: Isa>(
    isa: S,
    target: &dyn Target,
    steps: &[StepSize],
    walkers: &mut Walkers,
    next: &mut Move,
) -> Result<()> {
    walkers.propose::<_, true>(isa, steps, next);
    let points = Points::new(&next.proposals, walkers.count());
    target.potential_gradient_lanes(points, &mut next.potential_gradients, &mut next.scratch);

    let dim = steps.len();
    let old_states = &walkers.states[..dim];
    let old_gradients = &walkers.potential_gradients[..dim];
    let new_states = &next.proposals[..dim];
    let new_gradients = &next.potential_gradients[..dim];
    let mut fault = load(isa, &next.fault);
    let mut excess = splat(isa, 0.0);
    for j in 0..dim {
        let state = load(isa, &new_states[j]);
        let partial = load(isa, &new_gradients[j]);
        let moved = state - load(isa, &old_states[j]);
        let turned = partial - load(isa, &old_gradients[j]);
        excess = moved.mul_add(moved.mul_add(-steps[j].stable_curvature, turned), excess);
        fault = taint(fault, partial);
    }
    swap(&mut walkers.states, &mut next.proposals);
    swap(&mut walkers.potential_gradients, &mut next.potential_gradients);
    let longer = load(isa, &walkers.unstable_steps) + 1.0;
    let runs = excess.simd_gt(0.0).select(longer, splat(isa, 0.0)) + fault;
    runs.store_array(&mut walkers.unstable_steps);
    if runs.simd_lt(MAX_UNSTABLE_STEPS).all_true() {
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
