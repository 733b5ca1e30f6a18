//! Random-walk Metropolis.

use lowvar_simd::{dispatch, load, prelude::*};
use lowvar_targets::Points;

use crate::method::Method;
use crate::proposal::Move;
use crate::walkers::{StepSize, Walkers, evaluate, taint};

pub(crate) fn step(method: Method<'_>, steps: &[StepSize], walkers: &mut Walkers, next: &mut Move) {
    lowvar_simd::dispatch!(isa => walkers.propose::<_, false>(isa, steps, next));
    let points = Points::new(&next.proposals, walkers.count());
    let potentials = evaluate(method, points, &mut next.potential_gradients, &mut next.scratch);
    dispatch!(isa => {
        let rise = load(isa, &potentials) - load(isa, &walkers.potentials);
        let mut cost = rise + load(isa, &next.fault);
        for partial in next.potential_gradients.iter() {
            cost = taint(cost, load(isa, partial));
        }
        cost.store_array(&mut next.cost);
    });
    walkers.accept_or_reject(&potentials, next);
}
