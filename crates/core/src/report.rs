//! A sampler's counts for one chain.

use serde::{Deserialize, Serialize};

/// What happened to the proposals of one chain after its burn-in. All zero where it is not known.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ChainReport {
    /// How many moves were proposed.
    pub proposed: u64,
    /// How many were accepted.
    pub accepted: u64,
    /// How many were rejected because the point, its potential or its score was not finite.
    pub not_finite: u64,
    /// How many Hamiltonian trajectories diverged.
    pub divergent: u64,
    /// How often the target was evaluated, the burn-in included.
    pub evaluations: u64,
}

impl ChainReport {
    /// The counts of both together.
    #[doc(hidden)]
    #[must_use]
    pub fn plus(self, other: Self) -> Self {
        Self {
            proposed: self.proposed + other.proposed,
            accepted: self.accepted + other.accepted,
            not_finite: self.not_finite + other.not_finite,
            divergent: self.divergent + other.divergent,
            evaluations: self.evaluations + other.evaluations,
        }
    }

    /// The share of proposals that were accepted, if it is known.
    pub fn acceptance_rate(&self) -> Option<f64> {
        (self.proposed > 0).then(|| self.accepted as f64 / self.proposed as f64)
    }
}
