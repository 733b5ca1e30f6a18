//! A kernel estimate of a density.

use super::Empirical;
use crate::auto::marginal::result::Density;
use crate::auto::method::AutoMethod;
use crate::auto::nodes::{evenly_spaced, robust_deviation};

/// The points of a density leave out this probability at each end.
pub(in crate::auto::marginal) const DENSITY_TAIL: f64 = 0.002;
/// Silverman's rule gives a normal kernel the deviation `0.9 σ n^(−1/5)`.
const SILVERMAN_FACTOR: f64 = 0.9;
/// The biweight kernel smooths as much if it reaches this many of those deviations.
const BIWEIGHT_REACH: f64 = 2.62;

impl Empirical<'_> {
    /// `None` if the values are too close together for a density.
    ///
    /// The kernels are reflected at the extreme draws, so that the density does not sag at a bound.
    pub(super) fn kernel_density(&self, count: usize) -> Option<Density> {
        let draws = self.sorted.len() as f64;
        let deviation = robust_deviation(&self.sorted).min(self.standard_deviation()?);
        let effective_size = self.mean.effective_size?.min(draws);
        let reach = BIWEIGHT_REACH * SILVERMAN_FACTOR * deviation * effective_size.powf(-0.2);

        let kernel_sum = |point: f64| -> f64 {
            let first = self.sorted.partition_point(|&value| value < point - reach);
            let near = self.sorted[first..].iter().take_while(|&&value| value < point + reach);
            near.map(|value| biweight((point - value) / reach)).sum()
        };
        let density = |&point: &f64| {
            let mirror_images = self.range().map(|end| end + (end - point));
            let total = kernel_sum(point) + mirror_images.map(kernel_sum).iter().sum::<f64>();
            total / draws / reach
        };
        let ends = [DENSITY_TAIL, 1.0 - DENSITY_TAIL].map(|level| self.quantile_value(level));
        let points = evenly_spaced(ends, count);
        let values: Vec<f64> = points.iter().map(density).collect();
        let method = AutoMethod::plain();
        lowvar_simd::all_finite(&values).then_some(Density {
            points,
            values,
            standard_errors: None,
            method,
        })
    }

    fn standard_deviation(&self) -> Option<f64> {
        Some(self.mean.estimate.standard_error()? * self.mean.effective_size?.sqrt())
    }
}

fn biweight(z: f64) -> f64 {
    15.0 / 16.0 * (1.0 - z * z).powi(2)
}
