//! Whether the draws stop where the scores say that the density goes on.
//!
//! Let `y` be the position of a draw in some direction. The slope of the log density of `y` is the
//! conditional mean of the score in that direction. So the scores of the outermost draws trace the
//! shape of the tail, and tell which share `p` of it lies beyond the last draw. If the chains entered
//! the tail `v` times, then `v p` visits should have gone further. The chance that none did is
//! `exp(−v p)`.

use lowvar_core::Result;
use lowvar_simd::extremes;

use crate::auto::draws::{Batches, Tail};

/// A tail needs this many different draws.
const MIN_DRAWS: usize = 8;
/// The rate at which the density falls at the last draw is an average over this many draws.
const OUTER_DRAWS: usize = 4;
/// The fall of the log density is varied by up to this many standard errors, in steps of this size.
const MAX_NOISE_Z: f64 = 8.0;
const NOISE_Z_STEP: f64 = 0.25;
/// Where the density does not fall at all, the mass beyond the last draw is taken to be this many
/// times that of the tail.
const MAX_ODDS: f64 = 10.0;
/// Scores that pass the identity between the ends are within this many standard errors of it.
const MATCHING_Z: f64 = 4.0;

pub(super) struct Gap {
    /// Minus the logarithm of the likelihood ratio of no edge to an edge. It is `v p` if the scores
    /// have no noise.
    pub evidence: f64,
    /// `p / (1 − p)`.
    pub odds_beyond: f64,
    /// The standard error of the fall of the log density across the tail.
    pub noise: f64,
    /// The rows of the last few different draws.
    pub outermost_rows: Vec<usize>,
}

/// One draw of a tail.
#[derive(Clone, Copy)]
struct Point {
    row: usize,
    position: f64,
    /// Minus the outward score: the rate at which the log density falls.
    decay: f64,
}

impl Gap {
    /// `positions` has a value for every row, and `slopes` the outward score at each row of the tail.
    /// `None` if the tail has too few different draws.
    pub fn measure(tail: &Tail, positions: &[f64], slopes: &[f64]) -> Option<Self> {
        let point =
            |(&row, &slope): (&usize, &f64)| Point { row, position: positions[row], decay: -slope };
        let mut points: Vec<Point> = tail.rows.iter().zip(slopes).map(point).collect();
        // A rejected proposal repeats the draw before it, and says nothing new.
        points.dedup_by(|a, b| a.position == b.position && a.decay == b.decay);
        if points.len() < MIN_DRAWS {
            return None;
        }
        points.sort_by(|a, b| a.position.total_cmp(&b.position));

        // The trapezoid rule gives the fall of the log density from the threshold outwards, and then
        // the mass of the tail, with the density at the threshold as the unit.
        let mut fall: f64 = 0.0;
        let mut mass = 0.0;
        let mut squared_widths = 0.0;
        let mut squared_jumps = 0.0;
        let mut inner = Point { position: tail.threshold, ..points[0] };
        for &outer in &points {
            let width = outer.position - inner.position;
            let inner_density = (-fall).exp();
            fall += 0.5 * (inner.decay + outer.decay) * width;
            mass += 0.5 * (inner_density + (-fall).exp()) * width;
            squared_widths += width * width;
            squared_jumps += (outer.decay - inner.decay).powi(2);
            inner = outer;
        }
        // Neighbours differ in their scores mainly through the other coordinates, which is noise.
        // The draws of one visit share theirs.
        let count = points.len() as f64;
        let noise_variance = 0.5 * squared_jumps / count * (count / tail.visits).max(1.0);
        let noise = (noise_variance * squared_widths).sqrt();

        let rate = rate_beyond(&points, fall, inner.position - tail.threshold);
        // A density that rises steeply overflows, and `min` then gives the limit.
        let odds_beyond =
            if rate > 0.0 { ((-fall).exp() / (rate * mass)).min(MAX_ODDS) } else { MAX_ODDS };
        let missing_visits = tail.entries() * odds_beyond / (1.0 + odds_beyond);
        // Without an edge, the gap is due to chance, to a fall that is `z` standard errors steeper than
        // it seems, or to both. The likeliest mixture counts.
        let improbability = |z: f64| missing_visits * (-z * noise).exp() + 0.5 * z * z;
        let all_z =
            (0..).map(|step| f64::from(step) * NOISE_Z_STEP).take_while(|&z| z <= MAX_NOISE_Z);
        let evidence = all_z.map(improbability).fold(f64::INFINITY, f64::min);
        let outermost_rows = points.iter().rev().take(MIN_DRAWS).map(|point| point.row).collect();
        Some(Self { evidence, odds_beyond, noise, outermost_rows })
    }
}

/// The density at the last draw over the mass beyond it, if the log density fell by `fall` over the
/// tail's `width`.
///
/// With the decay rate `h` this is about `h + h′/h`. That is exact for exponential tails, and for a
/// density that vanishes as a power of the distance to an edge. The rate is never taken to decline,
/// which would only add to the missing mass.
fn rate_beyond(points: &[Point], fall: f64, width: f64) -> f64 {
    let average = fall / width;
    let outer = &points[points.len() - OUTER_DRAWS..];
    let last = average.max(outer.iter().map(|point| point.decay).sum::<f64>() / OUTER_DRAWS as f64);
    let growth = (last - average) / (0.5 * width);
    if last > 0.0 { last + growth / last } else { 0.0 }
}

/// Whether the scores pass Stein's identity for the field `y (y − a)(b − y)`, where `a` and `b` are
/// the least and the greatest position. It vanishes at both ends, so the identity holds even if they
/// are hard edges. Scores that are flipped, scaled or out of order fail it.
pub(super) fn scores_match_between_ends(
    positions: &[f64],
    slopes: &[f64],
    batches: &Batches,
) -> Result<bool> {
    let [least, greatest] = extremes(positions);
    let control = |(y, slope): (&f64, &f64)| {
        let taper = (y - least) * (greatest - y);
        let taper_slope = least + greatest - 2.0 * y;
        y * taper * slope + taper + y * taper_slope
    };
    let controls: Vec<f64> = positions.iter().zip(slopes).map(control).collect();
    let (mean, error) = batches.mean_and_error(&controls)?;
    Ok(mean.abs() < MATCHING_Z * error)
}
