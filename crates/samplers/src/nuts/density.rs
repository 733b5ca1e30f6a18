//! A target as nuts-rs takes it, which tells a boundary of the support from an overflow.

use std::cell::Cell;
use std::collections::HashMap;
use std::fmt;

use lowvar_core::ChainReport;
use lowvar_targets::Target;
use nuts_rs::rand::Rng;
use nuts_rs::{CpuLogpFunc, CpuMathError, HasDims, LogpError};

/// A divergent step can be very long, so the search for where it left the support has this many halvings.
const HALVINGS: usize = 60;

pub(super) struct Density<'a> {
    target: &'a dyn Target,
    /// After the warm-up, the sampler moves `x / scales`.
    scales: &'a [f64],
    evaluations: &'a Cell<u64>,
    /// How many steps were not finite, from the first that crossed a boundary on.
    outside: &'a Cell<u64>,
    /// The last point at which all was finite. It is empty at first.
    last_inside: Vec<f64>,
    last_potential: f64,
}

impl<'a> Density<'a> {
    pub fn new(
        target: &'a dyn Target,
        scales: &'a [f64],
        evaluations: &'a Cell<u64>,
        outside: &'a Cell<u64>,
    ) -> Self {
        Self { target, scales, evaluations, outside, last_inside: Vec::new(), last_potential: 0.0 }
    }

    /// Writes the score of `x / scales`.
    fn scale_score(&self, score: &[f64], out: &mut [f64]) {
        out.copy_from_slice(score);
        lowvar_simd::multiply(out, self.scales);
    }

    /// The potential, if it and its gradient are finite.
    fn evaluate(&self, position: &[f64], gradient: &mut [f64]) -> Option<f64> {
        self.evaluations.set(self.evaluations.get() + 1);
        let potential = self.target.potential_and_gradient(position, gradient);
        let is_finite = potential.is_finite() && gradient.iter().all(|partial| partial.is_finite());
        is_finite.then_some(potential)
    }

    /// Whether the density vanishes on the way to `position`, before it stops being finite.
    ///
    /// The step is then an ordinary divergence whose numbers overflowed. Otherwise it crossed a boundary, at
    /// which the controls would not have the mean zero.
    fn vanishes_before(&self, position: &[f64]) -> bool {
        if self.last_inside.is_empty() {
            return false;
        }
        let mut inside = self.last_inside.clone();
        let mut outside = position.to_vec();
        let mut gradient = vec![0.0; position.len()];
        for _ in 0..HALVINGS {
            let middle: Vec<f64> =
                inside.iter().zip(&outside).map(|(a, b)| a.midpoint(*b)).collect();
            match self.evaluate(&middle, &mut gradient) {
                Some(potential) if potential > self.last_potential + ChainReport::STEEP_RISE => {
                    return true;
                }
                Some(_) => inside = middle,
                None => outside = middle,
            }
        }
        false
    }
}

/// nuts-rs counts this as a divergence.
#[derive(Debug)]
pub(super) struct Outside;

impl fmt::Display for Outside {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the potential or its gradient is not finite")
    }
}

impl std::error::Error for Outside {}

impl LogpError for Outside {
    fn is_recoverable(&self) -> bool {
        true
    }
}

impl HasDims for Density<'_> {
    fn dim_sizes(&self) -> HashMap<String, u64> {
        [("unconstrained_parameter".into(), self.target.dim() as u64)].into()
    }
}

impl CpuLogpFunc for Density<'_> {
    type LogpError = Outside;
    type FlowParameters = ();
    type ExpandedVector = Vec<f64>;

    fn dim(&self) -> usize {
        self.target.dim()
    }

    fn logp(&mut self, position: &[f64], score: &mut [f64]) -> Result<f64, Outside> {
        let Some(potential) = self.evaluate(position, score) else {
            // One boundary settles the matter, so no search is made after it.
            if self.outside.get() > 0 || !self.vanishes_before(position) {
                self.outside.set(self.outside.get() + 1);
            }
            return Err(Outside);
        };
        score.iter_mut().for_each(|partial| *partial = -*partial);
        position.clone_into(&mut self.last_inside);
        self.last_potential = potential;
        Ok(-potential)
    }

    fn expand_vector<R: Rng + ?Sized>(
        &mut self,
        _: &mut R,
        _: &[f64],
    ) -> Result<Vec<f64>, CpuMathError> {
        Ok(Vec::new())
    }

    // nuts-rs takes a fixed metric only as a transformation. Its log Jacobian is constant, so zero serves.

    fn init_from_untransformed_position(
        &mut self,
        (): &(),
        position: &[f64],
        score: &mut [f64],
        scaled_position: &mut [f64],
        scaled_score: &mut [f64],
        _: Option<f64>,
    ) -> Result<(f64, f64), Outside> {
        let log_density = self.logp(position, score)?;
        let log_jacobian =
            self.inv_transform_normalize(&(), position, score, scaled_position, scaled_score)?;
        // nuts-rs refuses to start where a partial derivative is zero, but a segment must start there too.
        for partial in scaled_score.iter_mut().filter(|partial| **partial == 0.0) {
            *partial = f64::MIN_POSITIVE;
        }
        Ok((log_density, log_jacobian))
    }

    fn init_from_transformed_position(
        &mut self,
        (): &(),
        position: &mut [f64],
        score: &mut [f64],
        scaled_position: &[f64],
        scaled_score: &mut [f64],
        _: Option<f64>,
    ) -> Result<(f64, f64), Outside> {
        position.copy_from_slice(scaled_position);
        lowvar_simd::multiply(position, self.scales);
        let log_density = self.logp(position, score)?;
        self.scale_score(score, scaled_score);
        Ok((log_density, 0.0))
    }

    fn inv_transform_normalize(
        &mut self,
        (): &(),
        position: &[f64],
        score: &[f64],
        scaled_position: &mut [f64],
        scaled_score: &mut [f64],
    ) -> Result<f64, Outside> {
        for ((out, x), scale) in scaled_position.iter_mut().zip(position).zip(self.scales) {
            *out = x / scale;
        }
        self.scale_score(score, scaled_score);
        Ok(0.0)
    }

    fn new_transformation<R: Rng + ?Sized>(
        &mut self,
        _: &mut R,
        _: usize,
        _: u64,
    ) -> Result<(), Outside> {
        Ok(())
    }

    fn init_transformation<R: Rng + ?Sized>(
        &mut self,
        _: &mut R,
        _: &[f64],
        _: &[f64],
        _: u64,
    ) -> Result<(), Outside> {
        Ok(())
    }

    fn transformation_id(&self, (): &()) -> Result<i64, Outside> {
        Ok(0)
    }
}
