//! Exact coefficients and asymptotic variances for the Langevin diffusion, by quadrature.

use lowvar_core::{Matrix, Result};
use lowvar_estimators::{Basis, Target};
use lowvar_linalg::{View, product, symmetric_eigen};
use lowvar_simd::{add_scaled, dot, sum};

/// A target, a test function and the Poisson solution, at the nodes of a regular grid.
pub(super) struct Diffusion {
    pub states: Matrix,
    scores: Matrix,
    /// The trapezoid rule's weights under π.
    pub weights: Vec<f64>,
    pub values: Vec<f64>,
    /// ∇f̂, one column for each coordinate.
    pub solution_gradient: Matrix,
}

/// A basis at the nodes of a [`Diffusion`].
pub(super) struct Expansion<'a> {
    diffusion: &'a Diffusion,
    values: Matrix,
    generator: Matrix,
    partials: Vec<Matrix>,
}

impl Diffusion {
    pub fn new(
        target: &dyn Target,
        f: fn(&[f64]) -> f64,
        states: Matrix,
        solution_gradient: Matrix,
    ) -> Self {
        let (count, dim) = (states.rows(), states.columns());
        let (mut x, mut gradient) = (vec![0.0; dim], vec![0.0; dim]);
        let (mut scores, mut weights, mut values) =
            (Matrix::zeros(count, dim), Vec::new(), Vec::new());
        for i in 0..count {
            states.copy_row(i, &mut x);
            weights.push((-target.potential_and_gradient(&x, &mut gradient)).exp());
            values.push(f(&x));
            gradient.iter().enumerate().for_each(|(j, partial)| scores[(i, j)] = -partial);
        }
        let total = sum(&weights);
        weights.iter_mut().for_each(|weight| *weight /= total);
        Self { states, scores, weights, values, solution_gradient }
    }

    pub fn mean(&self) -> f64 {
        dot(&self.weights, &self.values)
    }

    /// `σ²(f) = 2π(|∇f̂|²)`, equation 12.
    pub fn plain_variance(&self) -> f64 {
        self.twice_mean_square(&self.solution_gradient)
    }

    fn twice_mean_square(&self, field: &Matrix) -> f64 {
        let terms = field.as_slice().iter().zip(self.weights.iter().cycle());
        2.0 * terms.map(|(value, weight)| weight * value * value).sum::<f64>()
    }

    pub fn expand(&self, basis: &dyn Basis) -> Expansion<'_> {
        let blank = || Matrix::zeros(self.states.rows(), basis.size());
        let (mut values, mut generator) = (blank(), blank());
        basis.values_and_generator(
            &self.states,
            &self.scores,
            values.as_mut_slice(),
            generator.as_mut_slice(),
        );
        let partials = |j| {
            let mut partials = blank();
            basis.partials(&self.states, values.as_slice(), j, partials.as_mut_slice());
            partials
        };
        let partials = (0..basis.dim()).map(partials).collect();
        Expansion { diffusion: self, values, generator, partials }
    }

    /// `π(a bᵀ)`.
    fn moments(&self, a: &Matrix, b: &Matrix) -> Matrix {
        let weighted = Matrix::from_fn(a.rows(), a.columns(), |i, j| self.weights[i] * a[(i, j)]);
        product(View::of(&weighted).transposed(), b)
    }

    /// `matrix⁺ π(columns × offset(f))`, without eigenvalues below `cutoff` times the largest.
    fn solve(
        &self,
        matrix: &Matrix,
        columns: &Matrix,
        offset: impl Fn(f64) -> f64,
        cutoff: f64,
    ) -> Result<Vec<f64>> {
        let eigen = symmetric_eigen(matrix)?;
        let least = cutoff * eigen.values[eigen.values.len() - 1];
        let response = Matrix::from_fn(self.values.len(), 1, |i, _| offset(self.values[i]));
        let inverse = eigen.map(|value| if value > least { 1.0 / value } else { 0.0 });
        Ok(product(&inverse, &self.moments(columns, &response)).as_slice().to_vec())
    }
}

fn combine(columns: &Matrix, theta: &[f64]) -> Vec<f64> {
    (0..columns.columns()).fold(vec![0.0; columns.rows()], |mut total, k| {
        add_scaled(&mut total, theta[k], columns.column(k));
        total
    })
}

impl Expansion<'_> {
    /// θ* of equation 15, with `mean` for π(f).
    pub fn langevin(&self, mean: f64, cutoff: f64) -> Result<Vec<f64>> {
        let mut energy = Matrix::zeros(self.values.columns(), self.values.columns());
        for partials in &self.partials {
            add_scaled(
                energy.as_mut_slice(),
                1.0,
                self.diffusion.moments(partials, partials).as_slice(),
            );
        }
        self.diffusion.solve(&energy, &self.values, |f| f - mean, cutoff)
    }

    /// The zero-variance coefficients of equation 41.
    pub fn zero_variance(&self, cutoff: f64) -> Result<Vec<f64>> {
        let (diffusion, mean) = (self.diffusion, self.diffusion.mean());
        let gram = diffusion.moments(&self.generator, &self.generator);
        diffusion.solve(&gram, &self.generator, |f| mean - f, cutoff)
    }

    /// ∇g for `g = θ·ψ`, one column for each coordinate.
    pub fn gradient(&self, theta: &[f64]) -> Matrix {
        let columns: Vec<_> =
            self.partials.iter().map(|partials| combine(partials, theta)).collect();
        Matrix::from_fn(self.values.rows(), columns.len(), |i, j| columns[j][i])
    }

    /// Lg.
    pub fn control(&self, theta: &[f64]) -> Vec<f64> {
        combine(&self.generator, theta)
    }

    /// `σ²(f + Lg) = 2π(|∇f̂ − ∇g|²)`.
    pub fn variance(&self, theta: &[f64]) -> f64 {
        let mut difference = self.gradient(theta);
        add_scaled(difference.as_mut_slice(), -1.0, self.diffusion.solution_gradient.as_slice());
        self.diffusion.twice_mean_square(&difference)
    }

    /// The gain `2θ·b` that equation 13 gives at θ*. It does not use the Poisson solution.
    #[cfg(test)]
    pub fn gain_at_optimum(&self, theta: &[f64]) -> f64 {
        let (Diffusion { weights, values, .. }, mean) = (self.diffusion, self.diffusion.mean());
        let g = combine(&self.values, theta);
        2.0 * (0..g.len()).map(|i| weights[i] * g[i] * (values[i] - mean)).sum::<f64>()
    }
}
