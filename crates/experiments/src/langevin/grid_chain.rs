//! Exact autocovariances of a sampler on the line, from its transition matrix on a grid.

use lowvar_core::Matrix;
use lowvar_estimators::Target;
use lowvar_simd::{dot, sum};

use crate::method::Algorithm;

pub(super) struct GridChain {
    /// Column `i` holds the probabilities of moving from point `i`.
    moves: Matrix,
    stationary: Vec<f64>,
    /// A number of steps after which the chain has forgotten its start.
    horizon: usize,
}

impl GridChain {
    /// The chain on a regular `grid`, whose spacing is well below the size of a step. It must
    /// forget its start within the diffusion time `memory`.
    pub fn new(
        target: &dyn Target,
        algorithm: Algorithm,
        step: f64,
        grid: &[f64],
        memory: f64,
    ) -> Self {
        let at = |&x: &f64| {
            let mut slope = [0.0];
            let potential = target.potential_and_gradient(&[x], &mut slope);
            (potential, if algorithm == Algorithm::Rwm { x } else { x - step * slope[0] })
        };
        let (potentials, centres): (Vec<f64>, Vec<f64>) = grid.iter().map(at).unzip();
        let exponent = |from: usize, to: usize| -(grid[to] - centres[from]).powi(2) / (4.0 * step);
        let peak = (grid[1] - grid[0]) / (4.0 * std::f64::consts::PI * step).sqrt();
        let mut moves = Matrix::from_fn(grid.len(), grid.len(), |to, from| {
            let back = exponent(to, from) + potentials[from] - potentials[to];
            let log = if algorithm == Algorithm::Ula {
                exponent(from, to)
            } else {
                exponent(from, to).min(back)
            };
            // Products of smaller numbers would be subnormal, and slow.
            if log < -100.0 { 0.0 } else { peak * log.exp() }
        });
        for i in 0..grid.len() {
            moves[(i, i)] += 1.0 - sum(moves.column(i));
        }
        let horizon = (memory / step) as usize;
        let mut law = Matrix::from_fn(grid.len(), 1, |i, _| (-potentials[i]).exp());
        for _ in 0..horizon {
            law = lowvar_linalg::product(&moves, &law);
        }
        let total = sum(law.as_slice());
        Self {
            moves,
            stationary: law.as_slice().iter().map(|mass| mass / total).collect(),
            horizon,
        }
    }

    /// The stationary autocovariances of a function on the grid, until they have died out.
    pub fn autocovariances(&self, values: &[f64]) -> Vec<f64> {
        let mean = dot(&self.stationary, values);
        let mut ahead: Vec<f64> = values.iter().map(|value| value - mean).collect();
        let weighted: Vec<f64> = ahead.iter().zip(&self.stationary).map(|(h, p)| h * p).collect();
        let next = |_| {
            let omega = dot(&weighted, &ahead);
            ahead = (0..ahead.len()).map(|i| dot(self.moves.column(i), &ahead)).collect();
            omega
        };
        (0..self.horizon).map(next).collect()
    }
}

#[cfg(test)]
mod tests {
    use lowvar_targets::Gaussian;
    use lowvar_testing::assert_close;

    use super::*;

    #[test]
    fn ula_on_a_gaussian_is_an_autoregression() {
        let (target, grid) =
            (Gaussian::isotropic(&[0.5], 1.0).unwrap(), super::super::poisson::grid(9.0, 0.1));
        let omega =
            GridChain::new(&target, Algorithm::Ula, 0.2, &grid, 30.0).autocovariances(&grid);
        for (lag, omega) in (0..).zip(omega) {
            assert_close(omega, 0.8f64.powi(lag) / 0.9, 1e-10);
        }
    }
}
