//! The Metropolis-adjusted Langevin algorithm.

use lowvar_core::Lanes;
use lowvar_simd::{dispatch, load, prelude::*};
use lowvar_targets::{Points, Target};

use crate::proposal::Move;
use crate::walkers::{StepSize, Walkers};

pub(crate) fn step(
    target: &dyn Target,
    steps: &[StepSize],
    walkers: &mut Walkers,
    next: &mut Move,
) {
    dispatch!(isa => walkers.propose::<_, true>(isa, steps, next));
    let points = Points::new(&next.proposals, walkers.count());
    let potentials = target.potential_and_gradient_lanes(
        points,
        &mut next.potential_gradients,
        &mut next.scratch,
    );
    let rise = std::array::from_fn(|l| potentials[l] - walkers.potentials[l] + next.fault[l]);
    let gradients = [&walkers.potential_gradients[..], &next.potential_gradients[..]];
    next.cost = cost(steps, &rise, gradients, &next.noise);
    walkers.accept_or_reject(&potentials, next);
}

/// Minus the logarithm of the Metropolis-Hastings ratio, from the rise of the potential and its
/// gradients at both ends.
#[inline]
pub(crate) fn cost(
    steps: &[StepSize],
    rise: &Lanes,
    [before, after]: [&[Lanes]; 2],
    noise: &[Lanes],
) -> Lanes {
    // The reverse move needs the noise a − Z, with a = √(h/2) (∇U(x) + ∇U(y)). It costs
    // ½ |a − Z|² − ½ |Z|² more than the forward one.
    dispatch!(isa => {
        let mut cost = load(isa, rise);
        for (j, step) in steps.iter().enumerate() {
            let a = (load(isa, &before[j]) + load(isa, &after[j])) * (0.5 * step.noise);
            cost = a.mul_add(a.mul_add(0.5, -load(isa, &noise[j])), cost);
        }
        cost.into()
    })
}
