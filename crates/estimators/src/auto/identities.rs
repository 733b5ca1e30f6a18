//! The Stein identities of one coordinate, and of all together.

use lowvar_core::Result;
use lowvar_core::scale::{largest, unit_of};
use lowvar_diagnostics::split_rhat;
use lowvar_simd::{dot, standardise, sum};
use serde::{Deserialize, Serialize};

use super::sample::{Axis, Batches, Sample};

/// A departure of this many standard errors is no chance, even among thousands of coordinates.
pub(super) const CLEAR: f64 = 6.0;
/// A score is too heavy if its tail index is below the first and one state holds the given share of
/// its sum of squares, or below the second whatever that share.
const HEAVY_INDEX: [f64; 2] = [2.1, 1.7];
const HEAVY_SHARE: f64 = 0.2;
/// Standardised scores beyond this would overflow a fit.
const ABSURD: f64 = 1e30;
/// A tame score has at most this kurtosis, and a mean within so many standard errors of zero.
const TAME_KURTOSIS: f64 = 12.0;
const TAME_DRIFT: f64 = 3.0;

/// What the draws say of one coordinate that varies.
#[derive(Serialize, Deserialize)]
pub(super) struct Coordinate {
    pub axis: Axis,
    pub effective_size: f64,
    /// `−Cov(x, s)`, which is 1 under the target, and its standard error.
    pub identity: f64,
    pub error: f64,
    /// The mean score, in standard errors.
    pub drift: f64,
    /// Whether the score's variance seems infinite.
    pub is_heavy: bool,
    /// Whether the score shows no sign of a region that the chains miss. Only then does a small
    /// identity prove the gradients wrong.
    pub is_tame: bool,
    /// The highest degree whose controls the tails of the state allow.
    pub degree: usize,
    pub rhat: f64,
}

/// The mean of a series and its standard error.
fn mean_and_error(batches: &Batches, series: &[f64]) -> Result<(f64, f64)> {
    let (all, mut sums) = (0..batches.count(), vec![0.0; batches.count()]);
    let mean = sum(series) / series.len() as f64;
    batches.add(0, &series.iter().map(|value| value - mean).collect::<Vec<_>>(), &all, &mut sums);
    Ok((mean, batches.precision(&sums)?.map_or(0.0, |precision| precision.standard_error)))
}

fn standardised([mut x, mut s]: [Vec<f64>; 2], axis: Axis) -> [Vec<f64>; 2] {
    x.iter_mut().for_each(|x| *x = (*x - axis.centre) / axis.scale);
    s.iter_mut().for_each(|s| *s = (*s * axis.scale).clamp(-ABSURD, ABSURD));
    [x, s]
}

impl Coordinate {
    /// `None` if it never moves.
    pub fn of(sample: &Sample<'_>, batches: &Batches, index: usize) -> Result<Option<Self>> {
        let ([x, s], count) = (sample.columns(index)?, sample.count as f64);
        let (unit, mut work) = (unit_of(largest(&x)), vec![0.0; x.len()]);
        let offset = standardise(&x, x[0], 1.0 / unit, &mut work).0 / count;
        work.iter_mut().for_each(|value| *value -= offset);
        let axis = Axis {
            index,
            centre: x[0] + offset * unit,
            scale: (dot(&work, &work) / count).sqrt() * unit,
        };
        if !axis.scale.is_normal() {
            return Ok(None);
        }
        let [x, s] = standardised([x, s], axis);
        let effective_size = mean_and_error(batches, &x)?.1.powi(-2).min(count);
        work.iter_mut().zip(x.iter().zip(&s)).for_each(|(product, (x, s))| *product = -x * s);
        let ((identity, error), (drift, drift_error)) =
            (mean_and_error(batches, &work)?, mean_and_error(batches, &s)?);
        // A short run understates both errors. These are what a normal coordinate would have.
        let least = effective_size.sqrt().recip();
        work.iter_mut().zip(&s).for_each(|(square, s)| *square = (s - drift).powi(2));
        let (kurtosis, drift) =
            (count * dot(&work, &work) / sum(&work).powi(2), drift / drift_error.max(least));
        let (chains, is_heavy) = (sample.chains(&x), is_heavy(&s));
        // Chains that disagree have few effective draws, so the others need no sorting.
        let may_disagree = effective_size < 20.0 * chains.len() as f64;
        Ok(Some(Self {
            axis,
            effective_size,
            identity,
            error: error.max(2.0 * least),
            drift,
            is_heavy,
            degree: safe_degree(&x),
            is_tame: !is_heavy && kurtosis < TAME_KURTOSIS && drift.abs() < TAME_DRIFT,
            rhat: if may_disagree { split_rhat(&chains)?.unwrap_or(1.0) } else { 1.0 },
        }))
    }

    pub fn departs(&self) -> bool {
        (self.identity - 1.0).abs() > CLEAR * self.error
    }
}

/// The size of each value that differs from the one before. A rejected proposal repeats a state,
/// which is one observation of the tail.
fn sizes(values: &[f64], centre: f64) -> Vec<f64> {
    values.chunk_by(|a, b| a == b).map(|visit| (visit[0] - centre).abs()).collect()
}

/// Hill's estimate of the tail index, raised by so many of its standard errors. A false alarm
/// forfeits a large gain.
fn tail_index(mut sizes: Vec<f64>, margin: f64) -> f64 {
    let tail = sizes.len().isqrt();
    if tail < 4 {
        return f64::INFINITY;
    }
    let (top, threshold, _) = sizes.select_nth_unstable_by(tail, |a, b| b.total_cmp(a));
    let index = tail as f64 / top.iter().map(|size| (size / *threshold).ln()).sum::<f64>();
    index * (1.0 + margin / (tail as f64).sqrt())
}

fn is_heavy(scores: &[f64]) -> bool {
    let sizes = sizes(scores, 0.0);
    let (most, squares) = (largest(&sizes), dot(&sizes, &sizes));
    most >= ABSURD
        || tail_index(sizes, 1.5) < HEAVY_INDEX[usize::from(most * most <= HEAVY_SHARE * squares)]
}

/// With the tail index α the score falls as `1 / x`, so controls of degree `k` grow as `xᵏ⁻²` and
/// have no mean from `k = α + 2` on. Just below that they fit well and are biased in any real run.
fn safe_degree(states: &[f64]) -> usize {
    let median = *states.to_vec().select_nth_unstable_by(states.len() / 2, f64::total_cmp).1;
    ((tail_index(sizes(states, median), 1.0) + 1.3) as usize).max(2)
}

/// The identity averaged over some coordinates, which shows a fault that they share far sooner.
#[derive(Clone, Copy)]
pub(super) struct Average {
    pub identity: f64,
    pub error: f64,
    /// What centring on the draws' own mean may take off it.
    shortfall: f64,
    /// Whether the scores follow the moves of the row before or after, and not their own.
    pub is_shifted: bool,
}

impl Average {
    /// `None` if there is no coordinate.
    pub fn of(
        sample: &Sample<'_>,
        batches: &Batches,
        coordinates: &[&Coordinate],
    ) -> Result<Option<Self>> {
        if coordinates.is_empty() {
            return Ok(None);
        }
        // −x s, then −Δx Δs with the scores' move one row earlier, in step, and one row later.
        let (mut series, count) =
            ([(); 4].map(|()| vec![0.0; sample.count]), coordinates.len() as f64);
        for coordinate in coordinates {
            let [x, s] = standardised(sample.columns(coordinate.axis.index)?, coordinate.axis);
            series[0]
                .iter_mut()
                .zip(x.iter().zip(&s))
                .for_each(|(sum, (x, s))| *sum -= x * s / count);
            for (lag, sums) in series[1..].iter_mut().enumerate() {
                for ((sum, x), s) in
                    sums.iter_mut().zip(x[1..sample.count - 1].windows(2)).zip(s[lag..].windows(2))
                {
                    *sum -= (x[1] - x[0]) * (s[1] - s[0]);
                }
            }
        }
        let ((identity, error), in_step) = (mean_and_error(batches, &series[0])?, sum(&series[2]));
        let mut is_shifted = false;
        for other in
            [&series[1], &series[3]].into_iter().filter(|other| sum(other) > 3.0 * in_step.max(0.0))
        {
            let lead: Vec<f64> =
                other.iter().zip(&series[2]).map(|(other, own)| other - own).collect();
            let (lead, error) = mean_and_error(batches, &lead)?;
            is_shifted |= lead > CLEAR * error;
        }
        let memory = coordinates.iter().map(|c| c.effective_size.recip()).sum::<f64>() / count;
        Ok(Some(Self {
            identity,
            error: error.max((2.0 * memory / count).sqrt()),
            shortfall: 3.0 * memory,
            is_shifted,
        }))
    }

    /// Whether it is clearly not 1, and further from it than `margin`.
    pub fn departs(&self, margin: f64) -> bool {
        (self.identity - 1.0).max(1.0 - self.shortfall - self.identity)
            > margin.max(CLEAR * self.error)
    }
}
