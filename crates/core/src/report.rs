//! A sampler's counts for one chain.

use serde::{Deserialize, Serialize};

/// What happened to the proposals of one chain after its burn-in. All zero where it is not known.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(from = "StoredReport", into = "StoredReport")]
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
    /// Whether a Metropolis proposal raised the potential by over [`STEEP_RISE`](Self::STEEP_RISE).
    #[doc(hidden)]
    pub met_steep_rise: bool,
}

/// A checkpoint has room for five counts. The flag takes the highest bit of the last, which no count reaches.
#[derive(Serialize, Deserialize)]
struct StoredReport {
    proposed: u64,
    accepted: u64,
    not_finite: u64,
    divergent: u64,
    evaluations: u64,
}

const FLAG: u64 = 1 << 63;

impl From<ChainReport> for StoredReport {
    fn from(report: ChainReport) -> Self {
        let ChainReport { proposed, accepted, not_finite, divergent, evaluations, .. } = report;
        let evaluations = evaluations | if report.met_steep_rise { FLAG } else { 0 };
        Self { proposed, accepted, not_finite, divergent, evaluations }
    }
}

#[doc(hidden)]
impl From<StoredReport> for ChainReport {
    fn from(stored: StoredReport) -> Self {
        let StoredReport { proposed, accepted, not_finite, divergent, evaluations } = stored;
        let met_steep_rise = evaluations & FLAG != 0;
        Self {
            proposed,
            accepted,
            not_finite,
            divergent,
            evaluations: evaluations & !FLAG,
            met_steep_rise,
        }
    }
}

impl ChainReport {
    /// A rise of the energy by this much is a divergence, to nuts-rs and to Stan.
    #[doc(hidden)]
    pub const STEEP_RISE: f64 = 1000.0;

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
            met_steep_rise: self.met_steep_rise || other.met_steep_rise,
        }
    }

    /// The share of proposals that were accepted, if it is known.
    pub fn acceptance_rate(&self) -> Option<f64> {
        (self.proposed > 0).then(|| self.accepted as f64 / self.proposed as f64)
    }
}
