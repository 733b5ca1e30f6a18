//! The random numbers of eight chains.

use std::ops::Range;

use lowvar_core::RandomStream;
use lowvar_simd::AlignedLanes;
use serde::{Deserialize, Serialize};

use crate::method::{Dynamics, Method};
use crate::proposal::Move;

/// Draws one step ahead. Numbers that were written singly cannot be read as a vector at once
/// without a stall, and drawing them overlaps with the step's long chain of arithmetic.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Noise {
    streams: Vec<RandomStream>,
    normals: AlignedLanes,
    decisions: AlignedLanes,
    is_metropolis: bool,
}

impl Noise {
    pub fn new(method: Method<'_>, seed: u64, chains: Range<usize>) -> Self {
        let mut noise = Self {
            streams: chains.map(|chain| RandomStream::new(seed, chain as u64)).collect(),
            normals: AlignedLanes::zeros(method.normal_count()),
            decisions: AlignedLanes::zeros(method.uniform_count()),
            is_metropolis: method.dynamics() == Dynamics::Metropolis,
        };
        noise.draw();
        noise
    }

    /// The number of chains.
    #[inline]
    pub fn count(&self) -> usize {
        self.streams.len()
    }

    /// Gives a move its numbers.
    #[inline]
    pub fn take(&mut self, next: &mut Move) {
        std::mem::swap(&mut self.normals, &mut next.noise);
        std::mem::swap(&mut self.decisions, &mut next.decisions);
        self.draw();
    }

    fn draw(&mut self) {
        RandomStream::fill_normals(&mut self.streams, &mut self.normals);
        for decisions in self.decisions.iter_mut() {
            for (decision, stream) in decisions.iter_mut().zip(&mut self.streams) {
                // Comparing a cost with an exponential draw needs no logarithm.
                *decision =
                    if self.is_metropolis { stream.exponential() } else { stream.open_uniform() };
            }
        }
    }
}
