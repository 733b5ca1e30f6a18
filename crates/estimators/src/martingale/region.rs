//! The box of states outside which a guarded control is switched off.

use lowvar_core::Matrix;
use lowvar_simd::dispatch;
use serde::{Deserialize, Serialize};

use crate::rounding::widen;

/// A box, as the lowest and the highest value of each coordinate.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Region(Vec<[f64; 2]>);

impl Region {
    pub fn empty(dim: usize) -> Self {
        Self(vec![[f64::INFINITY, f64::NEG_INFINITY]; dim])
    }

    /// Grows until it holds each row of `points`.
    pub fn include_rows(&mut self, points: &Matrix) {
        (0..self.0.len()).for_each(|j| self.include(j, points.column(j)));
    }

    /// Grows until it holds the corners of `other`.
    pub fn include_region(&mut self, other: &Self) {
        other.0.iter().enumerate().for_each(|(j, bounds)| self.include(j, bounds));
    }

    fn include(&mut self, coordinate: usize, values: &[f64]) {
        let bounds = &mut self.0[coordinate];
        *bounds = values.iter().fold(*bounds, |bounds, &x| widen([x, x], bounds));
    }

    /// The lowest and the highest value of one coordinate.
    pub fn bounds(&self, coordinate: usize) -> [f64; 2] {
        self.0[coordinate]
    }

    /// The box with the same centre and three times the width.
    pub fn tripled(&self) -> Self {
        let triple = |&[low, high]: &[f64; 2]| [low - (high - low), high + (high - low)];
        Self(self.0.iter().map(triple).collect())
    }

    /// The rows of `points` that lie outside.
    pub fn rows_outside(&self, points: &Matrix) -> Vec<usize> {
        let is_outside = |j: usize, x: f64| (x < self.0[j][0]) | (x > self.0[j][1]);
        // Usually all rows are inside, which a scan of each column without branches shows quickly.
        let is_exceeded = |&j: &usize| {
            let column = points.column(j);
            dispatch!(_ => column.iter().fold(false, |any, &x| any | is_outside(j, x)))
        };
        let exceeded: Vec<usize> = (0..self.0.len()).filter(is_exceeded).collect();
        if exceeded.is_empty() {
            return Vec::new();
        }
        (0..points.rows())
            .filter(|&i| exceeded.iter().any(|&j| is_outside(j, points[(i, j)])))
            .collect()
    }
}
