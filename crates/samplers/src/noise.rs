//! The random numbers of eight chains.

use std::ops::Range;

use lowvar_core::{Lanes, RandomStream};
use lowvar_simd::AlignedLanes;
use serde::{Deserialize, Serialize};

use crate::method::{Dynamics, Method};

/// A batch has the numbers of at most so many steps, and at most so many vectors unless one step does.
const BATCH_STEPS: usize = 64;
const BATCH_VECTORS: usize = 128;

/// Draws the numbers of several steps at a time, since a stream is fastest while it stays in registers.
/// Each chain still gets its stream's numbers in the order of its steps.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(from = "NextStep", into = "NextStep")]
pub(crate) struct Noise {
    layout: Layout,
    /// The streams as they were before the batch, and as they are after it.
    before: Vec<RandomStream>,
    after: Vec<RandomStream>,
    /// One step after another.
    batch: AlignedLanes,
    /// How many vectors of the batch have been taken.
    taken: usize,
    /// After a checkpoint, the first step of the batch was drawn before `before`.
    restored: usize,
}

/// The numbers of a step: its normal draws, and then those for its decisions.
#[derive(Clone, Copy, Debug)]
struct Layout {
    normals: usize,
    decisions: usize,
    is_metropolis: bool,
}

impl Layout {
    fn width(self) -> usize {
        self.normals + self.decisions
    }

    fn empty_batch(self) -> AlignedLanes {
        let steps = (BATCH_VECTORS / self.width().max(1)).clamp(1, BATCH_STEPS);
        AlignedLanes::zeros(steps * self.width())
    }

    /// Fills whole steps.
    fn draw(self, streams: &mut [RandomStream], steps: &mut [Lanes]) {
        for (lane, stream) in streams.iter_mut().enumerate() {
            if self.decisions == 0 {
                stream.fill_normals(steps, lane);
                continue;
            }
            for step in steps.chunks_mut(self.width()) {
                let (normals, decisions) = step.split_at_mut(self.normals);
                stream.fill_normals(normals, lane);
                for decision in decisions {
                    // Comparing a cost with an exponential draw needs no logarithm.
                    decision[lane] = if self.is_metropolis {
                        stream.exponential()
                    } else {
                        stream.open_uniform()
                    };
                }
            }
        }
    }
}

impl Noise {
    pub fn new(method: Method<'_>, seed: u64, chains: Range<usize>) -> Self {
        let layout = Layout {
            normals: method.normal_count(),
            decisions: method.uniform_count(),
            is_metropolis: method.dynamics() == Dynamics::Metropolis,
        };
        let streams: Vec<_> = chains.map(|chain| RandomStream::new(seed, chain as u64)).collect();
        let batch = layout.empty_batch();
        let taken = batch.len();
        Self { layout, before: streams.clone(), after: streams, batch, taken, restored: 0 }
    }

    /// The number of chains.
    #[inline]
    pub fn count(&self) -> usize {
        self.after.len()
    }

    /// The normal draws of the next step, and the numbers for its decisions.
    #[inline(always)]
    pub fn next_step(&mut self) -> (&[Lanes], &[Lanes]) {
        if self.taken == self.batch.len() {
            self.draw_batch();
        }
        let step = &self.batch[self.taken..][..self.layout.width()];
        self.taken += step.len();
        step.split_at(self.layout.normals)
    }

    #[inline(never)]
    fn draw_batch(&mut self) {
        self.before.clone_from(&self.after);
        self.layout.draw(&mut self.after, &mut self.batch);
        self.taken = 0;
        self.restored = 0;
    }
}

/// What a checkpoint holds: the numbers of the next step, and the streams just after them.
#[derive(Serialize, Deserialize)]
struct NextStep {
    streams: Vec<RandomStream>,
    normals: AlignedLanes,
    decisions: AlignedLanes,
    is_metropolis: bool,
}

impl From<Noise> for NextStep {
    fn from(mut noise: Noise) -> Self {
        let copy = |vectors: &[Lanes]| {
            let mut copy = AlignedLanes::zeros(vectors.len());
            copy.copy_from_slice(vectors);
            copy
        };
        let (normals, decisions) = noise.next_step();
        let (normals, decisions) = (copy(normals), copy(decisions));
        let mut streams = noise.before;
        noise.layout.draw(&mut streams, &mut noise.batch[noise.restored..noise.taken]);
        Self { streams, normals, decisions, is_metropolis: noise.layout.is_metropolis }
    }
}

impl From<NextStep> for Noise {
    fn from(NextStep { streams, normals, decisions, is_metropolis }: NextStep) -> Self {
        let layout = Layout { normals: normals.len(), decisions: decisions.len(), is_metropolis };
        let mut batch = layout.empty_batch();
        let (first, later) = batch.split_at_mut(layout.width());
        first.copy_from_slice(&[&normals[..], &decisions[..]].concat());
        let mut after = streams.clone();
        layout.draw(&mut after, later);
        Self { layout, before: streams, after, batch, taken: 0, restored: layout.width() }
    }
}

#[cfg(test)]
mod tests {
    use lowvar_core::stored::{decode, encode};
    use lowvar_targets::Gaussian;

    use super::*;

    #[test]
    fn each_chain_gets_its_streams_numbers_however_often_it_is_stored() {
        for (dim, stored_every) in [(1, 1), (3, 2), (3, 45), (200, 3)] {
            let target = Gaussian::isotropic(&vec![0.0; dim], 1.0).unwrap();
            for method in [Method::Ula(&target), Method::Mala(&target)] {
                let mut noise = Noise::new(method, 5, 8..11);
                let mut streams: Vec<_> =
                    (8..11).map(|chain| RandomStream::new(5, chain)).collect();
                for step in 0..100 {
                    for _ in 0..if step % stored_every == 0 { 2 } else { 0 } {
                        noise = decode(&encode(&noise).unwrap()).unwrap();
                    }
                    let (normals, decisions) = noise.next_step();
                    assert_eq!((normals.len(), decisions.len()), (dim, method.uniform_count()));
                    for (lane, stream) in streams.iter_mut().enumerate() {
                        assert!(normals.iter().all(|z| z[lane] == stream.normal()));
                        assert!(decisions.iter().all(|e| e[lane] == stream.exponential()));
                    }
                }
            }
        }
    }
}
