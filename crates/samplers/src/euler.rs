//! The Euler-Maruyama scheme.

use lowvar_core::{Error, ErrorKind, Result};
use lowvar_simd::{dispatch, load, prelude::*, splat};
use lowvar_targets::{Diffusion, Sde};

use crate::proposal::Move;
use crate::walkers::{Walkers, taint};

pub(crate) fn step(sde: &dyn Sde, size: f64, walkers: &mut Walkers, next: &mut Move) -> Result<()> {
    lowvar_simd::dispatch!(isa => walkers.draw_noise(isa, next));
    let (root, motions) = (size.sqrt(), next.noise.len());
    let is_diagonal = sde.diffusion() == Diffusion::Diagonal;
    let is_finite = dispatch!(isa => {
        let mut fault = splat(isa, 0.0);
        for (j, state) in walkers.states.iter_mut().enumerate() {
            let mut moved = load(isa, &walkers.drifts[j]).mul_add(size, load(isa, state));
            moved.store_array(&mut next.means[j]);
            let (entries, noise) = if is_diagonal {
                (j..j + 1, &next.noise[j..])
            } else {
                (j * motions..(j + 1) * motions, &next.noise[..])
            };
            for (entry, noise) in entries.zip(noise) {
                let scale = load(isa, &walkers.diffusions[entry]) * root;
                scale.store_array(&mut next.scales[entry]);
                moved = scale.mul_add(load(isa, noise), moved);
            }
            moved.store_array(state);
            fault = taint(fault, moved);
        }
        fault.store_array(&mut next.fault);
        fault.simd_eq(0.0).all_true()
    });
    // An equation never sees a point that is not finite.
    if !is_finite && let Some(lane) = walkers.first_fault(&next.fault) {
        return Err(failed(walkers, lane, "exploded"));
    }
    match walkers.evaluate_coefficients(sde, next) {
        None => Ok(()),
        Some(lane) => Err(failed(walkers, lane, "exploded or left the equation's domain")),
    }
}

#[cold]
fn failed(walkers: &Walkers, lane: usize, symptom: &str) -> Error {
    Error::new(
        ErrorKind::Diverged,
        walkers.describe_failure(lane, symptom),
        "use a smaller step size, coordinates in which the domain is the whole space, or \
         coefficients that are finite outside it, such as `x.max(0.0).sqrt()`",
    )
}
