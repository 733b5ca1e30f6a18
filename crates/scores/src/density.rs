//! A log density that is evaluated at many points in one call.

use lowvar_core::{Error, ErrorKind, Result};

/// Points at which to evaluate a log density. Each is one of the run's draws, or was moved from one.
#[derive(Clone, Debug, Default)]
pub struct Points {
    /// For each point, the index of its draw. That draw supplies the variables that are no coordinates,
    /// such as discrete ones.
    pub draws: Vec<usize>,
    /// The coordinates of one point after another.
    pub positions: Vec<f64>,
}

impl Points {
    pub(crate) fn push(&mut self, draw: usize, position: &[f64]) {
        self.draws.push(draw);
        self.positions.extend_from_slice(position);
    }

    /// Adds the `position` with one of its coordinates set to `value`.
    pub(crate) fn push_with(
        &mut self,
        draw: usize,
        position: &[f64],
        coordinate: usize,
        value: f64,
    ) {
        let start = self.positions.len();
        self.push(draw, position);
        self.positions[start + coordinate] = value;
    }

    /// The log density at each point.
    pub(crate) fn evaluate(&self, density: &mut dyn LogDensity) -> Result<Vec<f64>> {
        if self.draws.is_empty() {
            return Ok(Vec::new());
        }
        let values = density.evaluate(self)?;
        if values.len() != self.draws.len() {
            let cause = format!("{} points got {} log densities", self.draws.len(), values.len());
            return Err(Error::new(ErrorKind::ShapeMismatch, cause, "return one for each point"));
        }
        Ok(values)
    }
}

/// The logarithm of a density, up to a constant.
///
/// Points come in batches, because a call may have to start a program.
pub trait LogDensity {
    /// The value at each point. It is −∞ or NaN where the model rejects the point.
    ///
    /// # Errors
    /// If the work cannot go on at all.
    fn evaluate(&mut self, points: &Points) -> Result<Vec<f64>>;
}

impl<F: FnMut(&Points) -> Result<Vec<f64>>> LogDensity for F {
    fn evaluate(&mut self, points: &Points) -> Result<Vec<f64>> {
        self(points)
    }
}

/// The log density that is this function of the coordinates alone.
pub fn pointwise(function: impl Fn(&[f64]) -> f64) -> impl LogDensity {
    move |points: &Points| {
        let dim = points.positions.len() / points.draws.len();
        Ok(points.positions.chunks(dim).map(&function).collect())
    }
}

/// So many coordinates' points make one batch, which keeps a batch's memory linear in the dimension.
pub(crate) const COORDINATES_PER_BATCH: usize = 64;
