//! What a sampler needs of a distribution.

use lowvar_core::{LANES, Lanes, Result};

use crate::{Points, Scratch};

/// A distribution known through its potential `U = −log π`, up to a constant.
///
/// Every slice that a method receives has length [`dim`](Self::dim); a method may panic
/// otherwise. [`potential_fn`](crate::potential_fn) implements this trait for a closure.
pub trait Potential: Sync {
    /// The number of coordinates.
    fn dim(&self) -> usize;

    /// `U(x)`. It is +∞ outside the support.
    fn potential(&self, x: &[f64]) -> f64;

    /// Whether all evaluations so far have succeeded. Samplers and searches ask after theirs, and end
    /// with its error. [`try_target_fn`](crate::try_target_fn) implements it for a closure. A
    /// potential that wraps another should pass the question on.
    ///
    /// # Errors
    /// That of the first evaluation that failed. By default there is none.
    fn check_evaluations(&self) -> Result<()> {
        Ok(())
    }

    /// The potential at up to eight points. Override this to vectorise; a lane's result must not
    /// depend on the other lanes.
    fn potential_lanes(&self, points: Points<'_>, scratch: &mut Scratch) -> Lanes {
        let dim = self.dim();
        let rows = scratch.lanes(dim).as_flattened_mut();
        points.copy_to_rows(rows);
        let mut potentials = [0.0; LANES];
        for (potential, x) in potentials[..points.count()].iter_mut().zip(rows.chunks(dim)) {
            *potential = self.potential(x);
        }
        potentials
    }
}

/// A distribution whose potential has a known gradient.
///
/// [`target_fn`](crate::target_fn) implements this trait for a closure.
pub trait Target: Potential {
    /// Returns `U(x)` and writes `∇U(x)`, which is **minus** the score.
    fn potential_and_gradient(&self, x: &[f64], potential_gradient: &mut [f64]) -> f64;

    /// The potential and its gradient at up to eight points. Override this to vectorise; a lane's
    /// result must not depend on the other lanes.
    fn potential_and_gradient_lanes(
        &self,
        points: Points<'_>,
        potential_gradient: &mut [Lanes],
        scratch: &mut Scratch,
    ) -> Lanes {
        let dim = self.dim();
        let (rows, gradients) = scratch.lanes(2 * dim).as_flattened_mut().split_at_mut(dim * LANES);
        // Moving all points before the first call lets the calls overlap in the processor.
        points.copy_to_rows(rows);
        gradients.fill(0.0);
        let mut potentials = [0.0; LANES];
        let arguments = rows.chunks(dim).zip(gradients.chunks_mut(dim));
        for (potential, (x, gradient)) in potentials[..points.count()].iter_mut().zip(arguments) {
            *potential = self.potential_and_gradient(x, gradient);
        }
        for (j, partial) in potential_gradient.iter_mut().enumerate() {
            *partial = std::array::from_fn(|lane| gradients[lane * dim + j]);
        }
        potentials
    }

    /// The same for `count` points, in one vector of eight after another. A target that is as cheap as
    /// a call overrides it.
    #[doc(hidden)]
    fn potentials_and_gradients(
        &self,
        points: &[Lanes],
        count: usize,
        potentials: &mut [Lanes],
        gradients: &mut [Lanes],
        scratch: &mut Scratch,
    ) {
        let arguments = points.chunks_exact(self.dim()).zip(gradients.chunks_exact_mut(self.dim()));
        for (vector, (out, (x, gradient))) in potentials.iter_mut().zip(arguments).enumerate() {
            *out = self.potential_and_gradient_lanes(
                Points::new(x, count - vector * LANES),
                gradient,
                scratch,
            );
        }
    }

    /// The gradient of the potential alone, which is all that ULA needs. It is not finite where
    /// the potential is undefined.
    fn potential_gradient_lanes(
        &self,
        points: Points<'_>,
        potential_gradient: &mut [Lanes],
        scratch: &mut Scratch,
    ) {
        let potentials = self.potential_and_gradient_lanes(points, potential_gradient, scratch);
        for (partial, potential) in potential_gradient[0].iter_mut().zip(potentials) {
            *partial = if potential.is_finite() { *partial } else { f64::NAN };
        }
    }
}
