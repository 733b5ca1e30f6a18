//! What every way of computing the increments reads, and the buffers that it works in.

use lowvar_bases::GaussianSteps;
use lowvar_core::{Block, DrawSource, Matrix, Result, Transitions};
use lowvar_samplers::Chains;

use super::FeatureMap;
use crate::TestFunctions;

/// The paths that a pass reads, and the functions that are averaged along them.
#[derive(Clone, Copy)]
pub(in crate::martingale) struct Paths<'a> {
    /// They must record their transitions if increments are computed.
    pub chains: &'a Chains<'a>,
    pub functions: &'a TestFunctions<'a>,
}

/// The origin `Xₗ₋₁`, the noise and any proposal of each step in `block`.
pub(in crate::martingale) fn transitions_of<'a>(block: &Block<'a>) -> &'a Transitions {
    block.transitions().expect("the chains were asked to record them")
}

/// One block of steps, with all that is needed to evaluate features for it.
#[derive(Clone, Copy)]
pub(super) struct BlockContext<'a> {
    pub features: &'a FeatureMap,
    pub paths: Paths<'a>,
    pub block: &'a Block<'a>,
    pub transitions: &'a Transitions,
}

/// Working memory that is reused from block to block.
#[derive(Default)]
pub(super) struct Buffers {
    /// The normal law of each step, in the frame. Its `points` receive whichever points the features
    /// were last evaluated at.
    pub normal_steps: GaussianSteps,
    pub moments: Matrix,
    /// Points other than the draws, such as proposals.
    pub points: Matrix,
    /// The features at `points`.
    pub at_points: Matrix,
}

impl BlockContext<'_> {
    /// Writes all features at `points`, which has one row for each step of the block.
    pub fn features_at(
        &self,
        points: &Matrix,
        framed: &mut Matrix,
        out: &mut Matrix,
    ) -> Result<()> {
        let features = self.features;
        out.reshape(points.rows(), features.count());
        features.given_values(points, framed, out.columns_mut(0..features.given.size()));
        let Some(rejection) = &features.rejection else { return Ok(()) };
        let draws_left = self.paths.chains.chain_length(self.block.chain()) - self.block.start();
        rejection.write(self.paths.functions, points, draws_left, out)
    }

    /// Replaces each proposal that cannot be accepted by the origin of its step. It may lie outside
    /// the support, where a feature need not be defined.
    pub fn replace_impossible(&self, proposals: &mut Matrix, acceptance_probabilities: &[f64]) {
        for (i, &probability) in acceptance_probabilities.iter().enumerate() {
            if probability == 0.0 {
                for j in 0..proposals.columns() {
                    proposals[(i, j)] = self.transitions.origins[(i, j)];
                }
            }
        }
    }
}
