//! The Metropolis-adjusted Langevin algorithm.

use lowvar_simd::{dispatch, load, prelude::*};
use lowvar_targets::{Points, Target};

use crate::walkers::{Move, StepSize, Walkers};

pub(crate) fn step(
    target: &dyn Target,
    steps: &[StepSize],
    walkers: &mut Walkers,
    next: &mut Move,
) {
    walkers.propose::<true>(steps, next);
    let points = Points::new(&next.proposals, walkers.count());
    let potentials = target.potential_and_gradient_lanes(
        points,
        &mut next.potential_gradients,
        &mut next.scratch,
    );
    // The reverse move needs the noise a − Z, with a = √(h/2) (∇U(x) + ∇U(y)). It costs
    // ½ |a − Z|² − ½ |Z|² more than the forward one.
    dispatch!(isa => {
        let rise = load(isa, &potentials) - load(isa, &walkers.potentials);
        let mut cost = rise + load(isa, &next.fault);
        for (j, step) in steps.iter().enumerate() {
            let both = load(isa, &walkers.potential_gradients[j])
                + load(isa, &next.potential_gradients[j]);
            let a = both * (0.5 * step.noise);
            cost = a.mul_add(a.mul_add(0.5, -load(isa, &next.noise[j])), cost);
        }
        cost.store_array(&mut next.cost);
    });
    walkers.accept_or_reject(&potentials, next);
}
