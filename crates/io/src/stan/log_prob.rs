//! Gradients from CmdStan's method `log_prob`, which come without their coordinates.
//!
//! The method reads the constrained draws of a sample file, and writes the gradient along each
//! *unconstrained* coordinate. Neither file holds those coordinates, or says which parameters have
//! bounds. Nor can the draws tell: for a scale near 1, log σ and σ − 1 pass the same checks, and a
//! control that is built on the wrong one is biased. So no transform is guessed. The scores have a
//! mean of zero whatever the coordinates are, and they alone serve as controls.

use lowvar_core::Result;

use super::kind::GRADIENT_PREFIX;
use super::rounding::Rounding;
use crate::column::Column;
use crate::origin::Origin;
use crate::precision::Precision;
use crate::sheet::Sheet;

/// The gradients follow the log density, which is the first column.
pub(super) const FIRST_GRADIENT: usize = 1;
/// The method sees the draws only as the sample file rounded them, so its log densities may miss the
/// sampler's by this share of their spread. Those of other draws miss by more than the whole spread.
const TOLERATED_SHARE: f64 = 0.05;

/// The name of the coordinate that a gradient's column belongs to.
pub(super) fn coordinate_of(gradient: &Column) -> &str {
    gradient.name.strip_prefix(GRADIENT_PREFIX).unwrap_or(&gradient.name)
}

/// Whether the log densities, after `offset` rows of warm-up, are those of the sample file.
pub(super) fn has_same_densities(log_prob: &Sheet, offset: usize, sample: &Sheet) -> bool {
    let pair = |row: usize| (sample.row(row)[0], log_prob.row(offset + row)[0]);
    let pairs = || (0..sample.row_count).map(pair).filter(|(one, other)| (one - other).is_finite());
    let count = pairs().count().max(1) as f64;
    let mean = pairs().map(|(own, _)| own).sum::<f64>() / count;
    let variance = pairs().map(|(own, _)| (own - mean).powi(2)).sum::<f64>() / count;
    let squared_miss = pairs().map(|(one, other)| (one - other).powi(2)).sum::<f64>() / count;
    let magnitude = sample.columns[0].extent.largest_magnitude();
    let rounding = Rounding::of_both(log_prob, sample).tolerance(magnitude);
    squared_miss.sqrt() <= TOLERATED_SHARE * variance.sqrt() + rounding
}

/// For each chain's gradients, a sheet of states that stand in for the unknown coordinates.
///
/// A score `s` gets the state `−s / Var s`, which for a normal target is the centred coordinate. The
/// estimator's checks of the scores' means, tails and mixing then apply as they are, and controls of
/// degree 1 do not involve the states at all.
pub(super) fn stand_in_states(chains: &[&Sheet]) -> Result<Vec<Sheet>> {
    let variances = score_variances(chains);
    let states_of = |gradients: &&Sheet| {
        let mut states = Sheet::new(gradients.place.clone(), Origin::Npy(Precision::Double));
        let named = |gradient: &Column| Column::named(coordinate_of(gradient).into());
        states.columns = gradients.columns[FIRST_GRADIENT..].iter().map(named).collect();
        let mut state = Vec::new();
        for row in 0..gradients.row_count {
            let scores = &gradients.row(row)[FIRST_GRADIENT..];
            let scaled = scores.iter().zip(&variances).map(|(score, variance)| -score / variance);
            // A score that is not finite is refused later, under its own name.
            state.clear();
            state.extend(scaled.map(|value| if value.is_finite() { value } else { 0.0 }));
            states.push(&state)?;
        }
        Ok(states)
    };
    chains.iter().map(states_of).collect()
}

/// The variance of each score over all chains.
fn score_variances(chains: &[&Sheet]) -> Vec<f64> {
    let dim = chains[0].columns.len() - FIRST_GRADIENT;
    let count: usize = chains.iter().map(|sheet| sheet.row_count).sum();
    let averages = |term: &dyn Fn(usize, f64) -> f64| {
        let mut averages = vec![0.0; dim];
        for sheet in chains {
            for row in 0..sheet.row_count {
                for (j, &score) in sheet.row(row)[FIRST_GRADIENT..].iter().enumerate() {
                    averages[j] += term(j, score) / count as f64;
                }
            }
        }
        averages
    };
    let means = averages(&|_, score| score);
    averages(&|j, score| (score - means[j]).powi(2))
}
