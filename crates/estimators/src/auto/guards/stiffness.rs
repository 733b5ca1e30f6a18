//! How sharply the target narrows in each tail.
//!
//! The *stiffness* of a tail of one coordinate is the mean square of the other coordinates' scores
//! there, over that in all draws. It is 1 for a normal target. Where it is much larger, the target
//! narrows into a neck, whose end a sampler with one step size does not reach.

use lowvar_core::Result;
use lowvar_simd::dot;

use super::outward::SIDES;
use crate::auto::draws::{Standardised, StatesAndScores, in_blocks};

/// The squared scores, each in units of its own mean.
pub(super) struct ScoreSizes {
    /// For each axis, the mean of the squared standardised score.
    mean_squares: Vec<f64>,
    /// For each draw, the sum over all axes.
    totals: Vec<f64>,
}

impl ScoreSizes {
    pub fn measure(draws: &Standardised<'_>) -> Result<Self> {
        let mut block = StatesAndScores::default();
        // A score may be zero throughout, and is then not divided by zero.
        let mut mean_squares = vec![f64::MIN_POSITIVE; draws.dim()];
        for rows in in_blocks(0..draws.count()) {
            draws.read(rows, &mut block)?;
            for (j, mean_square) in mean_squares.iter_mut().enumerate() {
                let scores = block.scores.column(j);
                *mean_square += dot(scores, scores) / draws.count() as f64;
            }
        }
        let mut totals = vec![0.0; draws.count()];
        for rows in in_blocks(0..draws.count()) {
            draws.read(rows.clone(), &mut block)?;
            for (j, mean_square) in mean_squares.iter().enumerate() {
                for (total, score) in totals[rows.clone()].iter_mut().zip(block.scores.column(j)) {
                    *total += score * score / mean_square;
                }
            }
        }
        Ok(Self { mean_squares, totals })
    }

    /// The stiffness of the lower and of the upper tail of one axis, each with this `share` of the draws.
    pub fn stiffnesses(
        &self,
        draws: &Standardised<'_>,
        axis: usize,
        share: f64,
    ) -> Result<[f64; 2]> {
        if draws.dim() == 1 {
            return Ok([1.0; 2]);
        }
        let own = draws.axes[axis];
        let (states, scores) = draws.sample.coordinate(own.index)?;
        let of_others = |&row: &usize| {
            let own_size = (scores[row] * own.scale).powi(2) / self.mean_squares[axis];
            (self.totals[row] - own_size) / (draws.dim() - 1) as f64
        };
        let count = (share * states.len() as f64).ceil() as usize;
        let mut rows: Vec<usize> = (0..states.len()).collect();
        Ok(SIDES.map(|sign| {
            let outward = |row: &usize| sign * states[*row];
            let (tail, ..) =
                rows.select_nth_unstable_by(count, |a, b| outward(b).total_cmp(&outward(a)));
            tail.iter().map(of_others).sum::<f64>() / count as f64
        }))
    }
}
