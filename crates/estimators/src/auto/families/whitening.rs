//! Coordinates in which the draws are uncorrelated.

use lowvar_core::Matrix;
use lowvar_linalg::{View, cholesky, invert_lower, product};

use crate::auto::draws::StatesAndScores;
use crate::auto::guards::CheckedDraws;

/// The Cholesky factor `L` of the states' correlation, and its inverse. The whitened state is `L⁻¹ x`,
/// and its score is `Lᵀ s`.
pub(super) struct Whitening {
    factor: Matrix,
    inverse_factor: Matrix,
}

impl Whitening {
    /// `None` if there are too few draws for the correlation.
    pub fn of(checked: &CheckedDraws<'_>) -> Option<Self> {
        let factor = cholesky(checked.geometry.correlation.as_ref()?)?;
        Some(Self { inverse_factor: invert_lower(&factor), factor })
    }

    pub fn apply(&self, draws: &StatesAndScores) -> StatesAndScores {
        StatesAndScores {
            states: product(&draws.states, View::of(&self.inverse_factor).transposed()),
            scores: product(&draws.scores, &self.factor),
        }
    }
}
