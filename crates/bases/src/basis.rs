//! What an estimator needs of a family of functions.

use lowvar_core::Matrix;

use crate::Recipe;

/// Twice differentiable functions ψ₁, …, ψₚ of a state.
///
/// [`evaluate`](Self::evaluate) is enough. The methods for whole blocks exist to be overridden
/// with faster ones; they write one column for each function, one column after another. A method
/// may panic on a slice of the wrong length.
///
/// ```
/// use lowvar_bases::Basis;
///
/// struct Sine;
///
/// impl Basis for Sine {
///     fn dim(&self) -> usize { 1 }
///     fn size(&self) -> usize { 1 }
///     fn evaluate(&self, x: &[f64], values: &mut [f64], gradients: &mut [f64], laplacians: &mut [f64]) {
///         (values[0], gradients[0], laplacians[0]) = (x[0].sin(), x[0].cos(), -x[0].sin());
///     }
/// }
/// ```
pub trait Basis: Send + Sync {
    /// The number of coordinates of a state.
    fn dim(&self) -> usize;

    /// The number of functions.
    fn size(&self) -> usize;

    /// Writes each function's value, gradient and Laplacian at `x`. The derivative of function `k`
    /// along coordinate `j` goes to `gradients[k * dim + j]`.
    fn evaluate(
        &self,
        x: &[f64],
        values: &mut [f64],
        gradients: &mut [f64],
        laplacians: &mut [f64],
    );

    /// Whether `ψ((x − c) / σ)` spans the same functions, up to constants, for every point `c` and
    /// number `σ`. If so, estimators centre the basis on the draws, which saves precision.
    /// The same must hold for every leading part of the basis that is fitted alone.
    fn can_be_centred(&self) -> bool {
        false
    }

    /// Whether the first function is constant, so that a fit is right to leave it out.
    #[doc(hidden)]
    fn has_constant(&self) -> bool {
        false
    }

    /// How to make the basis again, if it is built in.
    #[doc(hidden)]
    fn recipe(&self) -> Option<Recipe> {
        None
    }

    /// Writes ψ at each row of `states`.
    fn values(&self, states: &Matrix, values: &mut [f64]) {
        for_each_row(self, states, |i, at| {
            at.values
                .iter()
                .enumerate()
                .for_each(|(k, value)| values[k * states.rows() + i] = *value);
        });
    }

    /// Writes ψ and `Lψ = s·∇ψ + Δψ` at each row of `states`, whose scores are `scores`.
    fn values_and_generator(
        &self,
        states: &Matrix,
        scores: &Matrix,
        values: &mut [f64],
        generator: &mut [f64],
    ) {
        let (rows, dim) = (states.rows(), self.dim());
        for_each_row(self, states, |i, at| {
            for (k, gradient) in at.gradients.chunks(dim).enumerate() {
                let drift: f64 = (0..dim).map(|j| scores[(i, j)] * gradient[j]).sum();
                values[k * rows + i] = at.values[k];
                generator[k * rows + i] = drift + at.laplacians[k];
            }
        });
    }

    /// Writes `Lψ` alone. `room` is as large, and may be left holding anything.
    #[doc(hidden)]
    fn generator(&self, states: &Matrix, scores: &Matrix, room: &mut [f64], generator: &mut [f64]) {
        self.values_and_generator(states, scores, room, generator);
    }

    /// Writes the derivatives of ψ along one coordinate at each row of `states`. `values` holds ψ
    /// there, from which derivatives often follow cheaply.
    fn partials(&self, states: &Matrix, values: &[f64], coordinate: usize, out: &mut [f64]) {
        let (rows, dim, _) = (states.rows(), self.dim(), values);
        for_each_row(self, states, |i, at| {
            for (k, gradient) in at.gradients.chunks(dim).enumerate() {
                out[k * rows + i] = gradient[coordinate];
            }
        });
    }
}

struct Evaluation {
    values: Vec<f64>,
    gradients: Vec<f64>,
    laplacians: Vec<f64>,
}

fn for_each_row<B: Basis + ?Sized>(
    basis: &B,
    states: &Matrix,
    mut visit: impl FnMut(usize, &Evaluation),
) {
    let (dim, size) = (basis.dim(), basis.size());
    let mut x = vec![0.0; dim];
    let mut at = Evaluation {
        values: vec![0.0; size],
        gradients: vec![0.0; size * dim],
        laplacians: vec![0.0; size],
    };
    for i in 0..states.rows() {
        states.copy_row(i, &mut x);
        basis.evaluate(&x, &mut at.values, &mut at.gradients, &mut at.laplacians);
        visit(i, &at);
    }
}
