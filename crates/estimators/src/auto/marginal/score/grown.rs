//! Controls for the marginal score that are grown term by term, in many dimensions.

use lowvar_core::{Matrix, Result};

use super::frame::Frame;
use super::weighted_basis::bounded;
use crate::auto::check::CheckedDraws;
use crate::auto::draws::StatesAndScores;
use crate::auto::fit::cross_fit::FOLDS;
use crate::auto::fit::growth::{ConditionalModel, Conditioning, GROWN_DEGREE, Growth, Strategy};

/// A bound on the multiplications for one quantity. Unlike a mean, it factors the base for itself.
pub(super) fn cost(checked: &CheckedDraws<'_>) -> f64 {
    let growth = Growth::new(checked);
    growth.cost(Strategy::Screened) + growth.cost_of_base()
}

/// The adjusted `y` at every draw, and the number of controls in the largest fit.
pub(super) fn adjust(frame: &Frame<'_>, checked: &CheckedDraws<'_>) -> Result<(Vec<f64>, usize)> {
    let is_soft = checked.polynomial_degree() < GROWN_DEGREE;
    let mut series = Vec::new();
    let mut controls = 0;
    for fold in 0..FOLDS {
        let held_out = frame.training_fold(fold, FOLDS);
        let kept: Vec<usize> =
            (0..frame.training.states.rows()).filter(|row| !held_out.contains(row)).collect();
        let training = frame.training.select(&kept);
        let (others, conditioning) = split(&training, frame);
        let model =
            ConditionalModel::grow(others, conditioning, training.scores.column(0), is_soft)?;
        controls = controls.max(model.size());
        series.extend(frame.adjust_fold(fold, FOLDS, |draws| {
            let (others, conditioning) = split(&draws, frame);
            model.controls(others, conditioning)
        })?);
    }
    Ok((series, controls))
}

/// The coordinates beside `u`, and what the fit may know of `u` itself.
fn split(draws: &StatesAndScores, frame: &Frame<'_>) -> (StatesAndScores, Conditioning) {
    let u = draws.states.column(0);
    let others = |all: &Matrix| {
        let mut others = Matrix::zeros(u.len(), all.columns() - 1);
        others.as_mut_slice().copy_from_slice(&all.as_slice()[u.len()..]);
        others
    };
    let conditioning = Conditioning {
        variables: Matrix::from_fn(u.len(), 2, |i, k| if k == 0 { u[i] } else { bounded(u[i]) }),
        intercepts: frame.score_basis.at(u),
    };
    (StatesAndScores { states: others(&draws.states), scores: others(&draws.scores) }, conditioning)
}
