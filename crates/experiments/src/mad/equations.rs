//! The stochastic differential equations of the 2021 paper.

use lowvar_core::{LANES, Lanes};
use lowvar_simd::{dispatch, load, prelude::*, sin};
use lowvar_targets::{Points, Scratch, Sde};

/// `dXᵢ = −(Xᵢ + ½ sin Xᵢ₊₁) dt + dWᵢ` in so many dimensions, with the indices in a ring.
#[derive(Clone, Copy, Debug)]
pub struct SineRing(pub usize);

impl Sde for SineRing {
    fn dim(&self) -> usize {
        self.0
    }

    fn coefficients(&self, x: &[f64], drift: &mut [f64], diffusion: &mut [f64]) {
        for (i, drift) in drift.iter_mut().enumerate() {
            *drift = -(x[i] + 0.5 * x[(i + 1) % self.0].sin());
        }
        diffusion.fill(1.0);
    }

    fn coefficients_lanes(
        &self,
        points: Points<'_>,
        drift: &mut [Lanes],
        diffusion: &mut [Lanes],
        _: &mut Scratch,
    ) {
        let x = points.coordinates();
        dispatch!(isa => {
            for (i, drift) in drift.iter_mut().enumerate() {
                let next = x.get(i + 1).unwrap_or(&x[0]);
                sin(load(isa, next)).mul_add(-0.5, -load(isa, &x[i])).store_array(drift);
            }
            diffusion.fill([1.0; LANES]);
        });
    }
}

/// Prey, predators, and a control that feeds back on the predators (equation 47).
pub(super) struct Feedback {
    pub growth: [f64; 2],
    /// `a₁₁`.
    pub crowding: f64,
}

/// Four species, whose noise grows with the square of their numbers (equation 48).
pub(super) struct Community {
    pub noise: f64,
}

/// NaN unless all populations are positive, else zero.
fn extinction(x: &[f64]) -> f64 {
    if x.iter().all(|x| *x > 0.0) { 0.0 } else { f64::NAN }
}

impl Sde for Feedback {
    fn dim(&self) -> usize {
        3
    }

    fn coefficients(&self, x: &[f64], drift: &mut [f64], diffusion: &mut [f64]) {
        drift[0] = x[0] * (self.growth[0] - self.crowding * x[0] - 0.2 * x[1]);
        drift[1] = x[1] * (self.growth[1] + 0.2 * x[0] - 0.4 * x[1] - 0.4 * x[2]);
        drift[2] = 0.2 * x[1] - 0.5 * x[2] + extinction(x);
        (diffusion[0], diffusion[1]) = (0.1 * x[0], 0.1 * x[1]);
    }
}

impl Sde for Community {
    fn dim(&self) -> usize {
        4
    }

    fn coefficients(&self, x: &[f64], drift: &mut [f64], diffusion: &mut [f64]) {
        const GROWTH: [f64; 4] = [4.0, 3.0, 1.0, 0.5];
        const EFFECTS: [[f64; 4]; 4] = [
            [-0.2, -0.1, -0.3, -0.2],
            [-0.1, -0.2, -0.1, -0.3],
            [0.2, 0.1, -0.4, 0.0],
            [0.1, 0.3, 0.0, -0.4],
        ];
        for (i, effects) in EFFECTS.iter().enumerate() {
            drift[i] = x[i] * (GROWTH[i] + effects.iter().zip(x).map(|(a, x)| a * x).sum::<f64>());
            diffusion[i] = self.noise * x[i] * x[i];
        }
        drift[0] += extinction(x);
    }
}

#[cfg(test)]
mod tests {
    use lowvar_testing::assert_close;

    use super::*;

    #[test]
    fn the_ring_is_the_same_on_lanes() {
        let x: Vec<Lanes> =
            (0..3).map(|i| std::array::from_fn(|lane| lane as f64 - 1.7 * f64::from(i))).collect();
        let (mut drifts, mut diffusions) = (x.clone(), x.clone());
        SineRing(3).coefficients_lanes(
            Points::new(&x, 8),
            &mut drifts,
            &mut diffusions,
            &mut Scratch::default(),
        );
        let (mut drift, mut diffusion) = ([0.0; 3], [0.0; 3]);
        SineRing(3).coefficients(&[0, 1, 2].map(|i| x[i][5]), &mut drift, &mut diffusion);
        for i in 0..3 {
            assert_close(drifts[i][5], drift[i], 1e-15);
            assert_eq!(diffusions[i][5], diffusion[i]);
        }
    }
}
