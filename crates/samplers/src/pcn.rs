//! The preconditioned Crank-Nicolson sampler.

use lowvar_core::{LANES, Lanes};
use lowvar_simd::{dispatch, load, prelude::*};
use lowvar_targets::{Points, Potential};

use crate::proposal::Move;
use crate::walkers::Walkers;

pub(crate) fn step(potential: &dyn Potential, size: f64, walkers: &mut Walkers, next: &mut Move) {
    lowvar_simd::dispatch!(isa => walkers.draw_noise(isa, next));
    let kept = (1.0 - size * size).sqrt();
    dispatch!(isa => {
        for (j, state) in walkers.states.iter().enumerate() {
            let mean = load(isa, state) * kept;
            mean.store_array(&mut next.means[j]);
            next.scales[j] = [size; LANES];
            load(isa, &next.noise[j]).mul_add(size, mean).store_array(&mut next.proposals[j]);
        }
    });
    let potentials =
        potential.potential_lanes(Points::new(&next.proposals, walkers.count()), &mut next.scratch);
    let rise = std::array::from_fn(|lane| potentials[lane] - walkers.potentials[lane]);
    next.cost = cost(&rise, &walkers.states, &next.proposals);
    walkers.accept_or_reject(&potentials, next);
}

/// The rise of the potential, less that of `½ |x|²`, which the proposal keeps invariant.
pub(crate) fn cost(rise: &Lanes, from: &[Lanes], to: &[Lanes]) -> Lanes {
    dispatch!(isa => {
        let mut cost = load(isa, rise);
        for (from, to) in from.iter().zip(to) {
            let (from, to) = (load(isa, from), load(isa, to));
            cost = ((from - to) * 0.5).mul_add(from + to, cost);
        }
        cost.into()
    })
}
