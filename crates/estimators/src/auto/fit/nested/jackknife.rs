//! The weighted residuals that [`Candidate::from_jackknife`] makes an error bar from.

use lowvar_core::{Matrix, Result};
use lowvar_linalg::{View, product};
use lowvar_simd::dot;
use serde::{Deserialize, Serialize};

use super::design::{ALL_DRAWS, Design, FOLDS, Regression, Workspace};
use super::factorisation::Factorisation;
use super::least_squares::GroupFits;
use super::trimming::TailInfluence;
use crate::auto::draws::{QuantityValues, in_blocks};
use crate::auto::error_bar::{Candidate, TailShifts};

/// A flexible basis is compared with so many larger ones. Two neighbours may share a bias by chance.
const COMPARED_BASES: usize = 2;

/// The batch means of one regression's weighted residuals in one fold, with a column for each
/// quantity.
#[derive(Clone, Serialize, Deserialize)]
struct FoldResiduals {
    /// From the fit without this fold.
    held_out: Matrix,
    /// From the fit on all draws.
    in_sample: Matrix,
}

/// For each quantity of `group`, the candidate of each regression in `fits`.
pub(super) fn candidates(
    design: &Design<'_>,
    factorisation: &Factorisation,
    influences: &[Vec<TailInfluence>],
    fits: &GroupFits,
    group: QuantityValues<'_>,
) -> Result<Vec<Vec<Candidate>>> {
    let jackknife = Jackknife { design, factorisation, fits, group };
    let runner = design.checked.runner;
    let folds = runner.map(FOLDS, |fold| jackknife.fold_residuals(fold))?;
    runner.map(group.count(), |k| {
        let mut candidates = Vec::new();
        for (index, regression) in fits.regressions.iter().enumerate() {
            let mut held_out = Vec::new();
            let mut in_sample = Vec::new();
            for residuals in &folds {
                held_out.extend_from_slice(residuals[index].held_out.column(k));
                in_sample.extend_from_slice(residuals[index].in_sample.column(k));
            }
            let estimate = jackknife.estimate(regression, ALL_DRAWS, k);
            let mut candidate = Candidate::from_jackknife(
                regression.method,
                estimate,
                &held_out,
                &in_sample,
                design.checked.batches,
            )?;
            let basis = design.bases[regression.basis];
            candidate.has_finite_variance = basis.has_finite_variance;
            let slopes = regression.slopes[ALL_DRAWS].column(k);
            let mut shifts = Vec::new();
            for (tail, of_bases) in design.probed_tails().iter().zip(influences) {
                shifts.push(of_bases[regression.basis].shift(
                    tail,
                    group.series(k),
                    slopes,
                    estimate,
                ));
            }
            candidate = candidate.with_shifts(TailShifts::new(&shifts));
            candidates.push(if basis.is_flexible { candidate.flexible() } else { candidate });
        }
        Ok(allow_for_disagreement(design, fits, &candidates))
    })
}

/// Widens the error of each flexible candidate by its disagreement with the next larger bases, or the
/// largest one's by that with the basis before it. The least-squares candidates come first, in the
/// order of their bases.
fn allow_for_disagreement(
    design: &Design<'_>,
    fits: &GroupFits,
    candidates: &[Candidate],
) -> Vec<Candidate> {
    let count = design.bases.len();
    let widen = |(candidate, regression): (&Candidate, &Regression)| {
        let basis = regression.basis;
        if !design.bases[basis].is_flexible {
            return *candidate;
        }
        let larger = basis + 1..count.min(basis + 1 + COMPARED_BASES);
        let others = if larger.is_empty() { basis.saturating_sub(1)..basis } else { larger };
        candidate.with_disagreement(&candidates[others])
    };
    candidates.iter().zip(&fits.regressions).map(widen).collect()
}

struct Jackknife<'a> {
    design: &'a Design<'a>,
    factorisation: &'a Factorisation,
    fits: &'a GroupFits,
    group: QuantityValues<'a>,
}

impl Jackknife<'_> {
    /// The estimate `f̄ − β·Ḡ` of quantity `k` from one training set. It is the fit's intercept.
    fn estimate(&self, regression: &Regression, training: usize, k: usize) -> f64 {
        let slopes = regression.slopes[training].column(k);
        let control_means = &self.factorisation.trainings[training].means[..slopes.len()];
        self.fits.plain_means[training][k] - dot(slopes, control_means)
    }

    /// The residuals of each regression in one fold.
    fn fold_residuals(&self, fold: usize) -> Result<Vec<FoldResiduals>> {
        let batches = self.design.checked.batches;
        let fold_batches = self.design.fold_batches(fold);
        let zeros = Matrix::zeros(fold_batches.len(), self.group.count());
        let zeros = FoldResiduals { held_out: zeros.clone(), in_sample: zeros };
        let mut all = vec![zeros; self.fits.regressions.len()];
        let mut workspace = Workspace::default();
        for rows in in_blocks(self.design.fold_rows(fold)) {
            let controls = self.design.evaluate(rows.clone(), &mut workspace)?;
            let mut weights: Vec<Vec<f64>> =
                self.factorisation.weights.iter().map(|w| w.at(controls)).collect();
            weights.iter_mut().for_each(|own| self.design.weigh(own, rows.clone()));
            for (regression, out) in self.fits.regressions.iter().zip(&mut all) {
                for (training, means) in
                    [(fold, &mut out.held_out), (ALL_DRAWS, &mut out.in_sample)]
                {
                    let mut fitted = combine(controls, &regression.slopes[training]);
                    for k in 0..self.group.count() {
                        let intercept = self.estimate(regression, training, k);
                        let values = &self.group.series(k)[rows.clone()];
                        // The fitted values are overwritten with the weighted residuals.
                        let series = fitted.column_mut(k);
                        for ((y, f), w) in
                            series.iter_mut().zip(values).zip(&weights[regression.basis])
                        {
                            *y = w * (f - *y - intercept);
                        }
                        batches.accumulate(rows.start, series, &fold_batches, means.column_mut(k));
                    }
                }
            }
        }
        Ok(all)
    }
}

/// `G β`, for as many of the controls as there are slopes.
fn combine(controls: &Matrix, slopes: &Matrix) -> Matrix {
    product(View::columns(controls, 0..slopes.rows()), slopes)
}
