//! Independent variables that a dense matrix has mixed.

use lowvar_core::{Matrix, RandomStream};
use lowvar_simd::{add_scaled, dot};
use lowvar_targets::{Target, target_fn};

/// The ratio of the largest singular value to the smallest.
const CONDITION: f64 = 4.0;

/// The map `x = U D V z`, for random rotations `U` and `V`.
#[derive(Clone)]
pub(super) struct Mixing {
    pub forward: Matrix,
    /// Its columns are the rows of the inverse.
    unmixing: Matrix,
    pub log_determinant: f64,
}

impl Mixing {
    pub fn new(dim: usize) -> Self {
        let mut stream = RandomStream::new(5, dim as u64);
        let [left, right] = [(); 2].map(|()| rotation(dim, &mut stream));
        let stretch = |k: usize| CONDITION.powf(k as f64 / (dim - 1) as f64);
        let with_power = |power: i32| {
            Matrix::from_fn(dim, dim, |i, j| {
                (0..dim).map(|k| left[(i, k)] * stretch(k).powi(power) * right[(k, j)]).sum()
            })
        };
        Self {
            forward: with_power(1),
            unmixing: with_power(-1),
            log_determinant: (0..dim).map(|k| stretch(k).ln()).sum(),
        }
    }

    pub fn mix(&self, sources: &[f64]) -> Vec<f64> {
        let mut x = vec![0.0; sources.len()];
        sources
            .iter()
            .enumerate()
            .for_each(|(k, z)| add_scaled(&mut x, *z, self.forward.column(k)));
        x
    }

    /// The `k`-th of the variables that were mixed into `x`.
    pub fn source(&self, k: usize, x: &[f64]) -> f64 {
        dot(self.unmixing.column(k), x)
    }

    /// The target whose `k`-th source `z` has the potential and the derivative `of_source(k, z)`.
    pub fn target(
        self,
        of_source: impl Fn(usize, f64) -> (f64, f64) + Send + Sync + 'static,
    ) -> impl Target {
        target_fn(self.forward.rows(), move |x, gradient| {
            gradient.fill(0.0);
            let mut potential = 0.0;
            for k in 0..x.len() {
                let (own, slope) = of_source(k, self.source(k, x));
                potential += own;
                add_scaled(gradient, slope, self.unmixing.column(k));
            }
            potential
        })
    }
}

/// By Gram and Schmidt's method, from normal columns.
fn rotation(dim: usize, stream: &mut RandomStream) -> Matrix {
    let mut matrix = Matrix::zeros(dim, dim);
    for j in 0..dim {
        let mut column: Vec<f64> = (0..dim).map(|_| stream.normal()).collect();
        for k in 0..j {
            let overlap = dot(&column, matrix.column(k));
            add_scaled(&mut column, -overlap, matrix.column(k));
        }
        add_scaled(matrix.column_mut(j), dot(&column, &column).sqrt().recip(), &column);
    }
    matrix
}

/// The shape of the `k`-th of `dim` Gamma variables. They run from 3 to 10.
pub(super) fn gamma_shape(k: usize, dim: usize) -> f64 {
    3.0 + 7.0 * k as f64 / (dim - 1) as f64
}
