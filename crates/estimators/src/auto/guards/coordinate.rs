//! The two simplest Stein identities of one coordinate: `E s = 0` and `−Cov(x, s) = 1`.

use lowvar_core::Result;
use lowvar_core::scale::{largest, unit_of};
use lowvar_diagnostics::split_rhat;
use lowvar_simd::{dot, standardise, sum};
use serde::{Deserialize, Serialize};

use super::tails::{OVERFLOWING_SCORE, has_heavy_tails, safe_degree};
use crate::auto::draws::{Axis, Sample};

/// A departure of this many standard errors is not chance, even among thousands of coordinates.
pub(crate) const SIGNIFICANT_Z: f64 = 6.0;
/// A well-behaved score has a kurtosis below this, and a mean within this many standard errors of 0.
const WELL_BEHAVED_KURTOSIS: f64 = 12.0;
const WELL_BEHAVED_Z: f64 = 3.0;
/// The standard error of `−Cov(x, s)` is taken to be at least this over √ESS.
const MIN_IDENTITY_DEVIATION: f64 = 2.0;
/// Chains that disagree have a small ESS. So R-hat, which needs a sort, is computed only where the
/// ESS per chain is below this.
const SUSPICIOUS_ESS_PER_CHAIN: f64 = 20.0;

/// What the draws say about one coordinate that varies.
///
/// A checkpoint of [`check_scores`](crate::check_scores) holds these, so the fields keep their order.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Coordinate {
    pub axis: Axis,
    pub effective_size: f64,
    /// `−Cov(x, s)`, which is 1 under the target.
    pub identity: f64,
    pub identity_error: f64,
    /// The average score, divided by its standard error.
    pub mean_score_z: f64,
    /// Whether the score's variance seems to be infinite.
    pub has_heavy_score: bool,
    /// Whether the score has light tails and a mean near zero. Chains that miss a region also fail
    /// the identity, but seldom with such a score, so only here does a failure prove it wrong.
    pub is_well_behaved: bool,
    /// The highest degree of controls that the tails of the state allow.
    pub safe_degree: usize,
    /// The split R-hat, or 1 where the effective size leaves no doubt.
    pub rhat: f64,
}

impl Coordinate {
    /// `None` if the coordinate never moves.
    pub fn examine(sample: &Sample<'_>, index: usize) -> Result<Option<Self>> {
        let (mut states, mut scores) = sample.coordinate(index)?;
        let axis = standardising_axis(index, &states);
        if !axis.scale.is_normal() {
            return Ok(None);
        }
        to_axis_units(axis, &mut states, &mut scores);

        // The states now have variance 1, so their squared standard error is 1 / ESS.
        let (_, state_error) = sample.batches.mean_and_error(&states)?;
        let effective_size = state_error.powi(-2).min(sample.count as f64);
        // A short run understates the standard errors below. This one, that of the average score of
        // a normal coordinate, sets their floor.
        let normal_error = effective_size.sqrt().recip();

        let products: Vec<f64> = states.iter().zip(&scores).map(|(x, s)| -x * s).collect();
        let (identity, identity_error) = sample.batches.mean_and_error(&products)?;
        let (mean_score, mean_score_error) = sample.batches.mean_and_error(&scores)?;
        let mean_score_z = mean_score / mean_score_error.max(normal_error);

        let has_heavy_score = has_heavy_tails(&scores);
        let is_well_behaved = !has_heavy_score
            && kurtosis(&scores, mean_score) < WELL_BEHAVED_KURTOSIS
            && mean_score_z.abs() < WELL_BEHAVED_Z;

        let chains = sample.split_into_chains(&states);
        let may_disagree = effective_size < SUSPICIOUS_ESS_PER_CHAIN * chains.len() as f64;
        let rhat = if may_disagree { split_rhat(&chains)? } else { None };
        Ok(Some(Self {
            axis,
            effective_size,
            identity,
            identity_error: identity_error.max(MIN_IDENTITY_DEVIATION * normal_error),
            mean_score_z,
            has_heavy_score,
            is_well_behaved,
            safe_degree: safe_degree(&states),
            rhat: rhat.unwrap_or(1.0),
        }))
    }

    /// Whether `−Cov(x, s)` differs significantly from 1.
    pub fn fails_identity(&self) -> bool {
        (self.identity - 1.0).abs() > SIGNIFICANT_Z * self.identity_error
    }
}

/// The axis that gives these states mean 0 and variance 1.
pub(crate) fn standardising_axis(index: usize, states: &[f64]) -> Axis {
    let count = states.len() as f64;
    // Squares of the raw states could overflow, so they are first shifted and rescaled.
    let unit = unit_of(largest(states));
    let mut deviations = vec![0.0; states.len()];
    let (total, _) = standardise(states, states[0], 1.0 / unit, &mut deviations);
    let mean = total / count;
    deviations.iter_mut().for_each(|deviation| *deviation -= mean);
    let variance = dot(&deviations, &deviations) / count;
    Axis { index, centre: states[0] + mean * unit, scale: variance.sqrt() * unit }
}

pub(super) fn to_axis_units(axis: Axis, states: &mut [f64], scores: &mut [f64]) {
    for state in states {
        *state = (*state - axis.centre) / axis.scale;
    }
    for score in scores {
        *score = (*score * axis.scale).clamp(-OVERFLOWING_SCORE, OVERFLOWING_SCORE);
    }
}

fn kurtosis(values: &[f64], mean: f64) -> f64 {
    let squares: Vec<f64> = values.iter().map(|value| (value - mean).powi(2)).collect();
    values.len() as f64 * dot(&squares, &squares) / sum(&squares).powi(2)
}
