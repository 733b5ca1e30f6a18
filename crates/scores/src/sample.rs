//! The draws of a run, as the checks read them.

use lowvar_core::{Result, check};
use lowvar_io::Precision;

/// The unconstrained draws of all chains, one after another.
#[derive(Clone, Copy, Debug)]
pub struct Sample<'a> {
    positions: &'a [f64],
    pub(crate) dim: usize,
    pub(crate) count: usize,
    pub(crate) precision: Precision,
}

impl<'a> Sample<'a> {
    /// Draws of `dim` coordinates each, which were computed or stored with this precision.
    ///
    /// # Errors
    /// If the positions are not whole draws, or not finite.
    pub fn new(positions: &'a [f64], dim: usize, precision: Precision) -> Result<Self> {
        check::at_least("the number of coordinates", dim, 1)?;
        let count = check::rows("the positions", positions, dim)?;
        check::at_least("the number of draws", count, 1)?;
        check::finite("the positions", positions)?;
        Ok(Self { positions, dim, count, precision })
    }

    pub(crate) fn position(&self, draw: usize) -> &'a [f64] {
        &self.positions[draw * self.dim..][..self.dim]
    }

    pub(crate) fn column(&self, coordinate: usize) -> impl Iterator<Item = f64> + Clone + 'a {
        self.positions[coordinate..].iter().step_by(self.dim).copied()
    }

    /// The indices of at most so many draws, evenly spaced.
    pub(crate) fn spaced_draws(&self, most: usize) -> Vec<usize> {
        evenly_spaced(self.count, most).collect()
    }

    pub(crate) fn mean(&self, coordinate: usize) -> f64 {
        self.column(coordinate).sum::<f64>() / self.count as f64
    }

    pub(crate) fn standard_deviation(&self, coordinate: usize) -> f64 {
        let mean = self.mean(coordinate);
        let root_sum_of_squares = self.column(coordinate).map(|x| x - mean).fold(0.0, f64::hypot);
        root_sum_of_squares / (self.count as f64).sqrt()
    }

    /// The relative size of the last digit in the model's own arithmetic.
    pub(crate) fn arithmetic_unit(&self) -> f64 {
        if self.precision == Precision::Single { f32::EPSILON.into() } else { f64::EPSILON }
    }

    /// How far storing may have moved a number of this size.
    pub(crate) fn rounding_error(&self, value: f64) -> f64 {
        match self.precision {
            // Digits are cut on the constrained scale, so a logarithm near zero moves as much as one near 1.
            Precision::SignificantDigits(digits) => {
                10f64.powi(1 - i32::from(digits)) * value.abs().max(1.0)
            }
            _ => self.arithmetic_unit() * value.abs(),
        }
    }
}

/// At most so many of the indices below `count`.
pub(crate) fn evenly_spaced(count: usize, most: usize) -> impl Iterator<Item = usize> {
    let chosen = most.min(count);
    (0..chosen).map(move |k| (2 * k + 1) * count / (2 * chosen))
}
