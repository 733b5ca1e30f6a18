//! Choosing the coefficients θ from training paths.
//!
//! A `pilot` comes first. Then one of three fits reads the `training` paths:
//!
//! - `lagged` is the regression of the 2021 paper, to which `rejection` can add a feature;
//! - `per_time` is the regression of the 2019 paper, and its backward recursion;
//! - `temporal_difference` solves the Poisson equation, and is checked by the `guard`.
//!
//! For a Metropolis chain, `proposal_terms` then fits the coefficients of the further increments.

mod guard;
mod lagged;
mod per_time;
mod pilot;
mod proposal_terms;
mod rejection;
mod temporal_difference;
mod training;

pub(super) use guard::Guard;
pub(super) use lagged::fit_lagged;
use lowvar_core::{Matrix, Warning};
use lowvar_regression::Solution;
pub(super) use per_time::{Response, fit_per_time, min_paths, training_paths};
pub(super) use pilot::Pilot;
pub(super) use proposal_terms::fit_proposal_terms;
pub(super) use rejection::fit_rejection_feature;
pub(super) use temporal_difference::fit_temporal_difference;
pub(super) use training::Training;

use super::schedule::Schedule;
use crate::warnings::rank_warning;

/// What each fit returns.
pub(super) struct Fit {
    pub schedule: Schedule,
    /// For each fold of the training draws, the steady θ that is fitted on the other folds. Empty if
    /// the fit is not guarded.
    pub held_out: Vec<Matrix>,
    pub warnings: Vec<Warning>,
}

impl Fit {
    /// A fit with no guard. It has a warning if `solution` found the features linearly dependent.
    fn new(schedule: Schedule, solution: &Solution, training: Training<'_>) -> Self {
        let has_constant = training.increments.features.given.has_constant();
        let warning = rank_warning(
            solution.rank(),
            solution.coefficients().rows() - usize::from(has_constant),
        );
        Self { schedule, held_out: Vec::new(), warnings: warning.into_iter().collect() }
    }
}
