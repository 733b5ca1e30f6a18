//! The working memory of one step of eight chains.

use lowvar_core::{LANES, Lanes};
use lowvar_simd::AlignedLanes;
use lowvar_targets::Scratch;

use crate::method::Method;

/// One proposed move of eight chains.
pub(crate) struct Move {
    pub noise: AlignedLanes,
    /// A kernel's uniform numbers, or the exponential draw of a Metropolis step, which accepts if
    /// `cost` is at most that draw.
    pub decisions: AlignedLanes,
    /// The proposal is `means + scales × noise`.
    pub means: AlignedLanes,
    pub scales: AlignedLanes,
    pub proposals: AlignedLanes,
    pub potential_gradients: AlignedLanes,
    /// Zero where the proposal is finite, else NaN.
    pub fault: Lanes,
    /// Minus the logarithm of the Metropolis-Hastings ratio.
    pub cost: Lanes,
    /// One where the proposal was accepted, else zero.
    pub accepted: Lanes,
    /// Whether the transitions are recorded. Otherwise a step need not write what only they hold.
    pub is_recorded: bool,
    pub scratch: Scratch,
}

impl Move {
    pub fn new(method: Method<'_>, is_recorded: bool) -> Self {
        let dim = method.dim();
        let zeros = AlignedLanes::zeros;
        Self {
            noise: zeros(method.normal_count()),
            decisions: zeros(method.uniform_count()),
            means: zeros(dim),
            scales: zeros(method.diffusion().entries(dim)),
            proposals: zeros(dim),
            potential_gradients: zeros(dim),
            fault: [0.0; LANES],
            cost: [0.0; LANES],
            accepted: [1.0; LANES],
            is_recorded,
            scratch: Scratch::default(),
        }
    }
}
