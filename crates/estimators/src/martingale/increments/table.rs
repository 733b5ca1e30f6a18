//! The features and the increments of one block of steps.

use lowvar_core::{Block, Matrix, Result};
use lowvar_samplers::Dynamics;

use super::context::{BlockContext, Buffers};
use super::normal_step::write_normal_steps;
use super::{IncrementKind, IncrementSet, Paths, transitions_of};
use crate::checks::check_finite;

/// Each matrix has a row for each step of the block. They are reused for the next block.
#[derive(Default)]
pub(in crate::martingale) struct StepTable {
    /// `ψ(Xₗ)`.
    pub at_states: Matrix,
    /// `ψ(Xₗ₋₁)`, if [`Origins`] calls for it.
    pub at_origins: Matrix,
    /// `Dₗ`.
    pub increments: Matrix,
    buffers: Buffers,
}

/// When the features are evaluated at the origins of the steps.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::martingale) enum Origins {
    Always,
    /// Only if the increments depend on them, as those of a Metropolis chain do.
    IfNeeded,
}

impl StepTable {
    /// Computes the features, and the first `count` increments of `set`. That is either one for each
    /// feature, or all.
    pub fn fill(
        &mut self,
        set: &IncrementSet,
        paths: Paths<'_>,
        block: &Block<'_>,
        count: usize,
        origins: Origins,
    ) -> Result<()> {
        let Self { at_states, at_origins, increments, buffers } = self;
        let transitions = transitions_of(block);
        let context = BlockContext { features: &set.features, paths, block, transitions };
        let framed = &mut buffers.normal_steps.points;
        if origins == Origins::Always || set.recipe.shape.dynamics == Dynamics::Metropolis {
            context.features_at(&transitions.origins, framed, at_origins)?;
        }
        // The draws come last, because the closed form reads them from `framed`.
        context.features_at(block.states(), framed, at_states)?;
        // A closed form is computed from these values, so the check of the increments covers them.
        if !matches!(set.kind, IncrementKind::ClosedForm(_)) {
            check_finite("feature", at_states.as_slice(), block)?;
        }

        increments.reshape(block.rows(), count);
        match &set.kind {
            IncrementKind::ClosedForm(expansion) => {
                let Buffers { normal_steps, moments, .. } = buffers;
                write_normal_steps(transitions, &set.features.frame, expansion, normal_steps);
                let out = increments.as_mut_slice();
                expansion.evaluate(normal_steps, at_states.as_slice(), moments, out);
            }
            IncrementKind::Projection(projection) => {
                projection.evaluate(context, at_origins, buffers, increments)?;
            }
            IncrementKind::AcceptResidual(accept) => {
                accept.evaluate(context, at_origins, buffers, increments)?;
            }
        }
        check_finite("the increment of feature", increments.as_slice(), block)
    }
}
