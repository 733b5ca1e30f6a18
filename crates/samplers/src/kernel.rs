//! A step that the user wrote.

use lowvar_core::{Error, ErrorKind, Result};
use lowvar_targets::{Kernel, Points};

use crate::proposal::Move;
use crate::walkers::Walkers;

pub(crate) fn step(kernel: &dyn Kernel, walkers: &mut Walkers, next: &mut Move) -> Result<()> {
    lowvar_simd::dispatch!(isa => walkers.draw_noise(isa, next));
    let (step, points) = (walkers.steps_taken, Points::new(&walkers.states, walkers.count()));
    let Move { noise, decisions, proposals, scratch, .. } = next;
    kernel.advance_lanes(step, points, noise, decisions, proposals, scratch);
    walkers.states.copy_from_slice(proposals);
    let is_sound = |lane: &usize| walkers.states.iter().all(|state| state[*lane].is_finite());
    match (0..walkers.count()).find(|lane| !is_sound(lane)) {
        None => Ok(()),
        Some(lane) => Err(Error::new(
            ErrorKind::Diverged,
            walkers.describe_failure(lane, "exploded or left the kernel's domain"),
            "make the kernel give a finite state for any noise",
        )),
    }
}
