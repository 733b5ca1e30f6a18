//! Doubts that travel with a result.

use std::fmt;

use serde::{Deserialize, Serialize};

/// A reason to read a result with care. Its text says what to do.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Warning {
    kind: WarningKind,
    message: String,
}

/// The class of a [`Warning`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum WarningKind {
    /// The sampler does not target π exactly, and the standard error leaves that bias out.
    DiscretisationBias,
    /// The quantity never changed, so it is fixed or the chains are stuck.
    Constant,
    /// The effective sample size is too small for the standard error to be reliable.
    FewEffectiveDraws,
    /// The chains, or their halves, disagree.
    ChainsDisagree,
    /// Some controls were combinations of others, and were left out.
    RankDeficient,
    /// The controls made the estimate less precise than the plain average.
    NoGain,
    /// The sampler met points where the density is zero or undefined.
    Boundary,
    /// A control was applied to draws that it was fitted on, so its standard error is optimistic.
    FittedOnSameDraws,
    /// A few draws hold much of the variance, so the standard error may be too small.
    HeavyTails,
    /// The controls moved the estimate further than chance allows, so their mean is not zero.
    BiasedControls,
    /// Some chains are copies of others.
    RepeatedChains,
    /// An optimiser stopped before it converged.
    NotConverged,
    /// The paths' start moves the estimate by more than its standard error, or may do so unchecked.
    StartBias,
    /// The fit left no residual on the draws, which says nothing of states that none reached.
    ExactFit,
    /// A control was off for many steps, because they lay far from its training draws.
    OutsideTraining,
    /// A few importance weights dominate, so the estimate may be far off.
    CollapsedWeights,
    /// The increments of a randomised sum shrink too slowly for its variance to be finite.
    SlowDecay,
    /// The scores do not clearly satisfy the Stein identities, so no control was used.
    DoubtfulScores,
    /// Some scores have such heavy tails that their controls were left out.
    HeavyScores,
    /// An event, or its complement, was seen too seldom for a reliable standard error.
    RareEvent,
    /// A budget cut the work short.
    OverBudget,
    /// Some Hamiltonian trajectories diverged, so the chains may have missed part of the target.
    Divergences,
    /// The numbers have too few digits for the precision that the draws would give.
    Rounding,
    /// Some rows, columns or files of the input were left out, or its shape is unexpected.
    Input,
    /// A quantity holds something other than finite numbers, so it has no estimate.
    NotFinite,
    /// What a standard error takes on trust, because no draws could show it to be false.
    Assumption,
    /// The paths end while their discounted terms still matter.
    ShortHorizon,
    /// The file system or the MPI library lacks a safeguard, and the work went on without it.
    System,
}

impl Warning {
    /// A warning of this kind.
    pub fn new(kind: WarningKind, message: impl Into<String>) -> Self {
        Self { kind, message: message.into() }
    }

    /// The warning that so many Hamiltonian trajectories diverged, if any did.
    #[doc(hidden)]
    pub fn of_divergences(count: u64) -> Option<Self> {
        let message = format!(
            "{count} of the draws ended in a divergence, so the chains may have missed part of the \
             posterior, which no standard error shows; reparameterise, and declare every bound"
        );
        (count > 0).then(|| Self::new(WarningKind::Divergences, message))
    }

    /// The class of the warning.
    pub fn kind(&self) -> WarningKind {
        self.kind
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}
