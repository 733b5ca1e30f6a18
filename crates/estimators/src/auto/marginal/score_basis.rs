//! The functions of `u` that the score of its distribution is fitted with.

use lowvar_core::Matrix;

/// Functions are smooth in `asinh(u / 2)`. It is about `u / 2` in the bulk and logarithmic in the
/// tails, so that a few far draws do not squeeze all others into a point.
pub(super) fn compressed(u: f64) -> f64 {
    (0.5 * u).asinh()
}

/// The inverse of [`compressed`].
pub(super) fn expanded(position: f64) -> f64 {
    2.0 * position.sinh()
}

/// `1`, `u`, and the Chebyshev polynomials from degree 2 on of the compressed `u`. The first two give
/// every normal distribution exactly.
#[derive(Clone, Copy)]
pub(super) struct ScoreBasis {
    /// The compressed ends of the range.
    ends: [f64; 2],
    size: usize,
}

impl ScoreBasis {
    pub fn new(range: [f64; 2], degree: usize) -> Self {
        Self { ends: range.map(compressed), size: degree + 1 }
    }

    pub fn size(self) -> usize {
        self.size
    }

    /// A row for each of `points`, and a column for each function.
    pub fn at(self, points: &[f64]) -> Matrix {
        let [lower, upper] = self.ends;
        let mut values = Matrix::zeros(points.len(), self.size);
        for (i, &u) in points.iter().enumerate() {
            let x = (2.0 * compressed(u) - lower - upper) / (upper - lower);
            values[(i, 0)] = 1.0;
            values[(i, 1)] = u;
            let mut latest = [1.0, x];
            for k in 2..self.size {
                latest = [latest[1], 2.0 * x * latest[1] - latest[0]];
                values[(i, k)] = latest[1];
            }
        }
        values
    }
}
