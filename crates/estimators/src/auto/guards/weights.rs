//! The checks of weighted draws: whether a few weights dominate, and whose scores were given.
//!
//! Scores of the sampler's density, taken for those of the target, would move every estimate back to the
//! sampler's mean and give it a tiny standard error. Right scores have controls with the mean zero under their own
//! density, and the two densities differ most in the control that best predicts the log weight. So that one is
//! averaged both with and without the weights.

use std::collections::HashSet;

use lowvar_core::{Matrix, RandomStream, Result, Warning, WarningKind};
use lowvar_linalg::{View, lower_gram, product};
use lowvar_simd::{dot, sum};

use super::coordinate::standardising_axis;
use super::provenance::ScoresOf;
use super::tails::OVERFLOWING_SCORE;
use crate::auto::cholesky::Cholesky;
use crate::auto::draws::{Sample, Standardised, StatesAndScores, in_blocks};

/// Weights have collapsed if they are worth fewer draws than this, and under this share of all.
const MIN_EFFECTIVE_DRAWS: f64 = 100.0;
const COLLAPSED_SHARE: f64 = 0.25;
/// From this Pareto index on, averages converge too slowly for any standard error (Vehtari et al., 2024).
const MAX_PARETO_INDEX: f64 = 0.7;
/// The index is estimated from this multiple of `√n` largest weights, but from at most this share of all.
const TAIL_PER_ROOT: f64 = 3.0;
const MAX_TAIL_SHARE: f64 = 0.2;

/// A smaller share of scattered copies does little harm, and may come from rounding.
const MAX_SCATTERED_SHARE: f64 = 0.1;
/// With fewer distinct draws the target is likely to be discrete, and its draws repeat by nature.
const MIN_DISTINCT_DRAWS: usize = 50;

/// A control whose average is this many standard errors from zero has another mean.
const DECISIVE_Z: f64 = 4.0;
/// The predictor is fitted on at most so many draws of each half, with so many draws for each control.
const MAX_TRAINING_ROWS: usize = 2000;
const DRAWS_PER_CONTROL: usize = 2;

/// A warning if a few of these weights, whose average is 1, decide every estimate.
pub(super) fn collapse_warning(weights: &[f64]) -> Option<Warning> {
    let count = weights.len() as f64;
    let effective_draws = count * count / dot(weights, weights);
    let index = pareto_index(weights);
    let symptom = if effective_draws < MIN_EFFECTIVE_DRAWS.min(COLLAPSED_SHARE * count) {
        format!("are worth only {effective_draws:.0} of the {count} draws")
    } else if index > MAX_PARETO_INDEX && effective_draws < COLLAPSED_SHARE * count {
        format!("have a heavy tail (Pareto index {index:.2})")
    } else {
        return None;
    };
    let message = format!(
        "the weights {symptom}, so the estimates may be far off whatever their standard errors say; sample from \
         a density that is closer to the target, and a little wider"
    );
    Some(Warning::new(WarningKind::CollapsedWeights, message))
}

/// A warning if many draws repeat an earlier one that is not the one before, as after resampling in random order.
/// No estimate of the autocorrelation would see them.
pub(super) fn scattered_copies_warning(sample: &Sample<'_>) -> Option<Warning> {
    let bits = |row: usize| {
        sample
            .state(row)
            .into_iter()
            .fold(0u64, |hash, x| RandomStream::derive_seed(hash ^ x.to_bits(), ""))
    };
    let mut hashes: Vec<u64> = (0..sample.count).map(bits).collect();
    hashes.dedup();
    let distinct = HashSet::<&u64>::from_iter(&hashes).len();
    let scattered = hashes.len() - distinct;
    let message = format!(
        "{scattered} draws repeat earlier ones that are not next to them, as after resampling, so the standard \
         errors may be too small; put the copies of each draw next to each other, or give the draws before \
         resampling"
    );
    (distinct >= MIN_DISTINCT_DRAWS && scattered as f64 > MAX_SCATTERED_SHARE * sample.count as f64)
        .then(|| Warning::new(WarningKind::RepeatedChains, message))
}

/// Hill's (1975) estimate of `k`, where `P(w > t)` falls as `t^(−1/k)`.
fn pareto_index(weights: &[f64]) -> f64 {
    let mut positive: Vec<f64> = weights.iter().copied().filter(|&own| own > 0.0).collect();
    let count = positive.len() as f64;
    let tail = (TAIL_PER_ROOT * count.sqrt()).min(MAX_TAIL_SHARE * count) as usize;
    let (largest, threshold, _) = positive.select_nth_unstable_by(tail, |a, b| b.total_cmp(a));
    largest.iter().map(|own| (own / *threshold).ln()).sum::<f64>() / tail.max(1) as f64
}

/// How the scores of weighted draws are to be used.
pub(super) struct Attribution {
    pub scores_of: ScoresOf,
    /// Whether the draws could not show that the scores are the target's, and nobody said so.
    pub is_unproved: bool,
    /// Whether the draws speak against the attribution, and suggest no other.
    pub is_suspect: bool,
    pub warning: Option<Warning>,
}

impl Attribution {
    /// `declared` is what the user said. Below the `max_degree` 2, the states may not be the true ones.
    pub fn test(
        sample: &Sample<'_>,
        declared: Option<ScoresOf>,
        max_degree: usize,
    ) -> Result<Self> {
        let predictor = predictor_of_log_weight(sample, max_degree)?;
        let is_far = |(mean, error): (f64, f64)| mean.abs() > DECISIVE_Z * error;
        let (halfway, halfway_error) = mean_halfway(sample, &predictor)?;
        let fails_unweighted = is_far(sample.batches.mean_and_error(&predictor)?)
            || -halfway > DECISIVE_Z * halfway_error;
        let fails_weighted =
            is_far(sample.mean_and_error(&predictor)?) || halfway > DECISIVE_Z * halfway_error;
        let sound =
            |scores_of| Self { scores_of, is_unproved: false, is_suspect: false, warning: None };
        let warning = |message: &str| Some(Warning::new(WarningKind::DoubtfulScores, message));
        Ok(match (declared, fails_unweighted, fails_weighted) {
            (Some(ScoresOf::Sampler), false, _) => sound(ScoresOf::Sampler),
            (Some(ScoresOf::Sampler), true, _) => Self {
                is_suspect: true,
                warning: warning(NOT_THE_SAMPLERS),
                ..sound(ScoresOf::Sampler)
            },
            (_, true, true) => {
                Self { is_suspect: true, warning: warning(NEITHERS), ..sound(ScoresOf::Target) }
            }
            (_, false, true) => Self { warning: warning(THE_SAMPLERS), ..sound(ScoresOf::Sampler) },
            (None, false, false) => {
                Self { is_unproved: true, warning: warning(UNPROVED), ..sound(ScoresOf::Target) }
            }
            (Some(ScoresOf::Target), false, false) => Self {
                warning: Some(Warning::new(WarningKind::Assumption, TAKEN_ON_TRUST)),
                ..sound(ScoresOf::Target)
            },
            (_, true, false) => sound(ScoresOf::Target),
        })
    }
}

/// The average of the `predictor` times the roots of the weights, and its standard error.
///
/// The predictor's mean rises with the power of the weights. It is zero at the power 0 with the sampler's scores,
/// and at 1 with the target's, so its sign halfway tells them apart. Heavy weights or a wide sampler can drown
/// either end in noise, but not the middle.
fn mean_halfway(sample: &Sample<'_>, predictor: &[f64]) -> Result<(f64, f64)> {
    let weights = sample.weights.iter().flatten();
    let terms: Vec<f64> =
        weights.zip(predictor).map(|(weight, value)| weight.sqrt() * value).collect();
    sample.batches.mean_and_error(&terms)
}

const TAKEN_ON_TRUST: &str = "the weights say too little to confirm that the gradients are the weighted target's; if \
                              they are the sampler's, these are the unweighted results, whatever their standard \
                              errors say";
const THE_SAMPLERS: &str = "the gradients are those of the sampler's density and not of the weighted target, so they \
                            were used in a way that suits them but gains less; add the gradient of the log weight to \
                            them, or say whose scores they are";
const NOT_THE_SAMPLERS: &str = "the gradients do not fit the unweighted draws, although they should be the sampler's; \
                                check them and the chains, and trust the plain averages until then";
const NEITHERS: &str = "the gradients fit neither the weighted draws nor the unweighted ones; check that they include \
                        the whole gradient of the log weight, and trust the plain averages until then";
const UNPROVED: &str = "the weights say too little to show whether the gradients are the weighted target's or the \
                        sampler's, so the standard errors allow for both; say whose scores they are";

/// At every draw, the combination of controls that best predicts the log weight on the other half of the draws.
fn predictor_of_log_weight(sample: &Sample<'_>, max_degree: usize) -> Result<Vec<f64>> {
    let weights = sample.weights.as_ref().expect("the draws are weighted");
    let axis = |index: usize| Ok(standardising_axis(index, &sample.coordinate(index)?.0));
    let mut axes = (0..sample.dim).map(axis).collect::<Result<Vec<_>>>()?;
    axes.retain(|axis| axis.scale.is_normal());
    let draws = Standardised { sample, axes };

    let mut predictor = vec![0.0; sample.count];
    let mut block = StatesAndScores::default();
    for half in 0..2 {
        let rows = sample.batches.training_rows(half, MAX_TRAINING_ROWS);
        let size = (max_degree.min(2) * draws.dim()).min(rows.len() / DRAWS_PER_CONTROL);
        if size == 0 {
            continue;
        }
        // The regression is weighted by the roots of the weights, so it is about the draws of both densities.
        let roots: Vec<f64> = rows.iter().map(|&row| weights[row].sqrt()).collect();
        let weigh = |series: &mut [f64]| {
            let mean = dot(series, &roots) / sum(&roots).max(f64::MIN_POSITIVE);
            series
                .iter_mut()
                .zip(&roots)
                .for_each(|(value, root)| *value = (*value - mean) * root.sqrt());
        };
        let mut training = controls(&draws.pick(&rows)?, size);
        (0..size).for_each(|j| weigh(training.column_mut(j)));
        let mut logs: Vec<f64> =
            rows.iter().map(|&row| weights[row].max(f64::MIN_POSITIVE).ln()).collect();
        weigh(&mut logs);
        let products = product(View::of(&training).transposed(), View::vector(&logs));
        let slopes = Cholesky::of_gram(lower_gram(&training))?.solve(products);
        for rows in in_blocks(sample.batches.half(half)) {
            draws.read(rows.clone(), &mut block)?;
            predictor[rows].copy_from_slice(product(&controls(&block, size), &slopes).as_slice());
        }
    }
    Ok(predictor)
}

/// The first `size` of all `sⱼ` and then all `1 + xⱼsⱼ`.
fn controls(StatesAndScores { states, scores }: &StatesAndScores, size: usize) -> Matrix {
    Matrix::from_fn(states.rows(), size, |i, column| {
        let j = column % states.columns();
        let score = scores[(i, j)].clamp(-OVERFLOWING_SCORE, OVERFLOWING_SCORE);
        if column < states.columns() { score } else { 1.0 + states[(i, j)] * score }
    })
}
