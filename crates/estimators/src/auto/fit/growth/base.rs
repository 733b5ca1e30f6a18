//! The controls that every grown fit starts from.

use crate::auto::fit::limits::{DRAWS_PER_CONTROL, DRAWS_PER_SCORE, MAX_AXIS_CONTROLS};

/// Each base includes those before it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Base {
    /// The constant 1, which is no control.
    Intercept,
    /// Each `sⱼ`.
    Scores,
    /// Each `1 + xⱼsⱼ`.
    Diagonal,
}

impl Base {
    /// The largest that this number of draws can fit.
    pub fn largest(dim: usize, draws: usize) -> Self {
        let fits = |controls: usize, draws_each: usize| {
            controls <= MAX_AXIS_CONTROLS && controls * draws_each <= draws
        };
        if fits(2 * dim, DRAWS_PER_CONTROL) {
            Self::Diagonal
        } else if fits(dim, DRAWS_PER_SCORE) {
            Self::Scores
        } else {
            Self::Intercept
        }
    }

    /// Its number of controls, which the intercept is not among.
    pub fn controls(self, dim: usize) -> usize {
        match self {
            Self::Intercept => 0,
            Self::Scores => dim,
            Self::Diagonal => 2 * dim,
        }
    }
}
