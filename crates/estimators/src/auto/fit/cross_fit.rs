//! Cross-fitting: each fold of the draws is adjusted by controls that were fitted on the other folds.
//!
//! It suits controls that are chosen for one quantity, since choosing overfits in a way that the
//! jackknife of a fit on all draws would not see.

use std::ops::Range;

use lowvar_core::Result;

use crate::auto::error_bar::Candidate;
use crate::auto::guards::CheckedDraws;
use crate::auto::method::{AutoMethod, BasisName, Fit};

pub(crate) const FOLDS: usize = 4;

/// The draws that a fit must not look at, and that it then adjusts.
pub(crate) struct HeldOut {
    pub fold: usize,
    pub batches: Range<usize>,
    pub rows: Range<usize>,
}

impl HeldOut {
    pub fn new(checked: &CheckedDraws<'_>, fold: usize) -> Self {
        let batches = checked.batches.fold(fold, FOLDS);
        Self { fold, rows: checked.batches.rows(&batches), batches }
    }
}

/// What the fit without one fold gives for one quantity.
pub(crate) struct AdjustedFold {
    /// The batch means of `f − β·G` in the held-out fold, from `Batches::accumulate`.
    pub batch_means: Vec<f64>,
    /// The number of controls.
    pub controls: usize,
    /// `Ḡᵀ Cov(G, G)⁻¹ Ḡ` over the training draws. Infinity is a safe value if it is not known.
    pub squared_distance: f64,
}

/// A candidate for each of some quantities, whose basis has this `name`.
///
/// `fit_and_adjust` is called for each fold, and returns an entry for each quantity.
pub(crate) fn cross_fit(
    checked: &CheckedDraws<'_>,
    name: BasisName,
    fit_and_adjust: impl Fn(&HeldOut) -> Result<Vec<AdjustedFold>>,
) -> Result<Vec<Candidate>> {
    let mut folds = Vec::new();
    for fold in 0..FOLDS {
        folds.push(fit_and_adjust(&HeldOut::new(checked, fold))?);
    }
    checked.runner.map(folds[0].len(), |k| {
        let mut batch_means = Vec::new();
        let mut most_controls = 0;
        let mut mean_squared_distance = 0.0;
        for adjusted in folds.iter().map(|fold| &fold[k]) {
            batch_means.extend_from_slice(&adjusted.batch_means);
            most_controls = most_controls.max(adjusted.controls);
            mean_squared_distance += adjusted.squared_distance / FOLDS as f64;
        }
        let method = AutoMethod::new(Fit::LeastSquares, name, most_controls);
        Candidate::from_cross_fit(method, &batch_means, mean_squared_distance, checked.batches)
    })
}
