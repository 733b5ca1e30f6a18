//! The exact integral over the uniform number that decides a Metropolis step.
//!
//! The step accepts if `U ≤ α`. With the Legendre polynomials `Pⱼ` and `t = 2α − 1`, the expansion
//! of that indicator in `U` is
//!
//! ```text
//! 1{U ≤ α} = α + ½ Σ_{j ≥ 1} (Pⱼ₊₁(t) − Pⱼ₋₁(t)) Pⱼ(2U − 1)
//! ```

use lowvar_bases::OrthonormalBasis;
use lowvar_core::{LANES, Matrix, Result};
use lowvar_simd::{add_scaled, dispatch, load_padded, prelude::*, splat, store_partial};

/// That sum up to some degree, at the `U` of each step in a block, as a function of α.
pub(super) struct IndicatorExpansion {
    /// The coefficient of each `Pᵢ(t)`, with a row for each step.
    coefficients: Matrix,
    /// `[a, b]` of the recurrence `Pᵢ = a t Pᵢ₋₁ − b Pᵢ₋₂`, from `i = 2` on.
    recurrence: Vec<[f64; 2]>,
}

impl IndicatorExpansion {
    pub fn new(legendre: &OrthonormalBasis, uniforms: &Matrix) -> Result<Self> {
        let at_uniforms = legendre.values(uniforms)?;
        let mut coefficients = Matrix::zeros(uniforms.rows(), legendre.size() + 1);
        // The leading α is ½ P₀(t) + ½ P₁(t).
        coefficients.columns_mut(0..2).fill(0.5);
        for j in 1..legendre.size() {
            // The orthonormal basis holds √(2j + 1) Pⱼ(2U − 1).
            let factor = 0.5 / (2.0 * j as f64 + 1.0).sqrt();
            add_scaled(coefficients.column_mut(j + 1), factor, at_uniforms.column(j));
            add_scaled(coefficients.column_mut(j - 1), -factor, at_uniforms.column(j));
        }
        let recurrence = |i: usize| [2.0 - 1.0 / i as f64, 1.0 - 1.0 / i as f64];
        Ok(Self { coefficients, recurrence: (2..=legendre.size()).map(recurrence).collect() })
    }

    /// Turns one node's weighted kernel in the normal noise into the kernel in all of the noise. That
    /// multiplies it by the expansion, and subtracts the term that is constant in both variables,
    /// which is the node's `weight` times α.
    pub fn extend_kernel(&self, kernel: &mut [f64], weight: f64, acceptance_probabilities: &[f64]) {
        let coefficients = &self.coefficients;
        dispatch!(isa => {
            for (first, kernel) in (0..).step_by(LANES).zip(kernel.chunks_mut(LANES)) {
                let alpha = load_padded(isa, &acceptance_probabilities[first..], 0.0);
                let t = alpha.mul_add(2.0, -1.0);
                let mut sum = load_padded(isa, &coefficients.column(0)[first..], 0.0);
                sum = load_padded(isa, &coefficients.column(1)[first..], 0.0).mul_add(t, sum);
                let mut previous = splat(isa, 1.0);
                let mut current = t;
                for (i, &[a, b]) in self.recurrence.iter().enumerate() {
                    let next = (t * a).mul_add(current, previous * -b);
                    previous = current;
                    current = next;
                    let coefficient = load_padded(isa, &coefficients.column(i + 2)[first..], 0.0);
                    sum = coefficient.mul_add(current, sum);
                }
                store_partial(load_padded(isa, kernel, 0.0).mul_add(sum, alpha * -weight), kernel);
            }
        });
    }
}
