//! Linear fits from cross-products. Each has an intercept, and any number of responses.

use std::ops::Range;

use lowvar_core::{Error, ErrorKind, Matrix, Result, check};
use lowvar_linalg::{View, product, svd, symmetric_eigen};

use crate::CrossProducts;
use crate::cross_products::Measured;
use crate::whitening::Whitening;

/// A direction of a whitened system counts as empty below this share of its scale.
const NEGLIGIBLE: f64 = 1e-9;

/// The slopes of a linear fit.
#[derive(Clone, Debug, PartialEq)]
pub struct Solution {
    coefficients: Matrix,
    dropped: Vec<usize>,
    rank: usize,
}

impl Solution {
    /// One row for each regressor and one column for each response.
    pub fn coefficients(&self) -> &Matrix {
        &self.coefficients
    }

    /// The regressors that were constant or combinations of others, counted from the first
    /// regressor. Their coefficients are zero.
    pub fn dropped(&self) -> &[usize] {
        &self.dropped
    }

    /// The number of independent directions that were fitted.
    pub fn rank(&self) -> usize {
        self.rank
    }
}

/// What all fits share: whitened regressors, and the way back from them.
struct Problem {
    responses: Vec<Measured>,
    regressors: Range<usize>,
    whitening: Whitening,
}

fn check_columns(products: &CrossProducts, columns: &Range<usize>) -> Result<()> {
    check::at_most("the end of a range of columns", columns.end, products.centre.len())
}

fn measure(products: &CrossProducts, columns: Range<usize>) -> Result<Vec<Measured>> {
    check_columns(products, &columns)?;
    Ok(columns.map(|column| Measured { column, unit: products.units[column] }).collect())
}

impl Problem {
    fn new(
        products: &CrossProducts,
        responses: Vec<Measured>,
        regressors: Range<usize>,
    ) -> Result<Self> {
        check_columns(products, &regressors)?;
        Ok(Self { responses, whitening: Whitening::of(products, regressors.clone())?, regressors })
    }

    fn solution(&self, whitened: &Matrix, rank: usize) -> Result<Solution> {
        let scaled = self.whitening.restore(whitened);
        let mut coefficients = Matrix::zeros(self.regressors.len(), self.responses.len());
        let mut used = vec![false; self.regressors.len()];
        for (i, regressor) in self.whitening.kept.iter().enumerate() {
            let row = regressor.column - self.regressors.start;
            used[row] = true;
            for (j, response) in self.responses.iter().enumerate() {
                coefficients[(row, j)] = scaled[(i, j)] * response.unit / regressor.unit;
            }
        }
        if !lowvar_simd::all_finite(coefficients.as_slice()) {
            let remedy = "bring responses and regressors to more similar scales";
            return Err(Error::new(ErrorKind::NotFinite, "a coefficient overflowed", remedy));
        }
        let dropped = (0..used.len()).filter(|&row| !used[row]).collect();
        Ok(Solution { coefficients, dropped, rank })
    }
}

/// Least squares: `β = Cov(x, x)⁻¹ Cov(x, y)`, by pivoted Cholesky.
///
/// A regressor is dropped if the others explain all but 10⁻¹² of its variance. See the
/// [crate's front page](crate) for an example.
///
/// # Errors
/// If a column does not exist.
pub fn least_squares(
    products: &CrossProducts,
    responses: Range<usize>,
    regressors: Range<usize>,
) -> Result<Solution> {
    let problem = Problem::new(products, measure(products, responses)?, regressors)?;
    let whitened = problem.whitening.against(products, &problem.responses);
    problem.solution(&whitened, whitened.rows())
}

/// Least squares on all columns of `products`, for responses whose covariances with them are known.
#[doc(hidden)]
pub fn least_squares_from_covariances(
    products: &CrossProducts,
    covariances: &Matrix,
) -> Result<Solution> {
    let responses = (0..covariances.columns()).map(|column| Measured { column, unit: 1.0 });
    let problem = Problem::new(products, responses.collect(), 0..covariances.rows())?;
    let whitened = problem.whitening.apply(covariances);
    problem.solution(&whitened, whitened.rows())
}

/// Instrumental variables: `β = Cov(z, x)⁻¹ Cov(z, y)`, which leaves the residual uncorrelated
/// with the instruments `z`.
///
/// With more instruments than regressors this is two-stage least squares. With too few, it is the
/// solution whose fitted values vary least, and its rank says so.
///
/// # Errors
/// If a column does not exist.
pub fn instrumental(
    products: &CrossProducts,
    responses: Range<usize>,
    regressors: Range<usize>,
    instruments: Range<usize>,
) -> Result<Solution> {
    let problem = Problem::new(products, measure(products, responses)?, regressors)?;
    check_columns(products, &instruments)?;
    let instruments = Whitening::of(products, instruments)?;
    // The singular values are the canonical correlations, so they are at most one.
    let system = svd(&instruments.against_whitened(products, &problem.whitening))?;
    let rank = system.values.iter().filter(|&&value| value > NEGLIGIBLE).count();
    let target = instruments.against(products, &problem.responses);
    let rotated = product(View::of(&system.left).transposed(), &target);
    let divided = Matrix::from_fn(rotated.rows(), rotated.columns(), |i, j| {
        if i < rank { rotated[(i, j)] / system.values[i] } else { 0.0 }
    });
    problem.solution(&product(&system.right, &divided), rank)
}

/// The minimiser `β = H⁻¹ Cov(x, y)` of `βᵀHβ − 2βᵀCov(x, y)`, where `H` is `weight` times the
/// uncentred second moments of `features`. That has one column for each regressor, in order.
///
/// # Errors
/// If a column does not exist, or the weight is not positive.
pub fn least_energy(
    products: &CrossProducts,
    responses: Range<usize>,
    regressors: Range<usize>,
    features: &CrossProducts,
    weight: f64,
) -> Result<Solution> {
    check::positive("the weight", weight)?;
    check_columns(products, &regressors)?;
    let mut moments = features.clone();
    moments.move_centre(&vec![0.0; features.centre.len()]);
    let mut problem = Problem::new(&moments, measure(products, responses)?, 0..regressors.len())?;
    problem.whitening.kept.iter_mut().for_each(|kept| kept.column += regressors.start);
    problem.regressors = regressors;
    let mut whitened = problem.whitening.against(products, &problem.responses);
    whitened.as_mut_slice().iter_mut().for_each(|entry| *entry /= weight);
    problem.solution(&whitened, whitened.rows())
}

/// The slopes `β = V(x, x)⁻¹ V(x, y)` that minimise the spectral variance of the residual, where
/// `windowed` holds the lag-window matrix `V` of the rows whose covariance is in `products`.
///
/// Directions in which `V` vanishes keep their least-squares slope.
///
/// # Errors
/// [`ErrorKind::Unbounded`] if `V(x, x)` has a negative eigenvalue, so that there is no minimum.
/// Also if a column does not exist.
pub fn windowed_least_squares(
    products: &CrossProducts,
    windowed: &CrossProducts,
    responses: Range<usize>,
    regressors: Range<usize>,
) -> Result<Solution> {
    check_columns(windowed, &responses)?;
    check_columns(windowed, &regressors)?;
    let problem = Problem::new(products, measure(products, responses)?, regressors)?;
    let whitening = &problem.whitening;
    let mut slopes = whitening.against(products, &problem.responses);
    let matrix = whitening.against_whitened(windowed, whitening);
    let eigen = symmetric_eigen(&matrix)?;
    // Whitening magnifies rounding, which must not pass for a negative value.
    let size = eigen.values.last().map_or(1.0, |largest| largest.max(1.0));
    let rounding = size * (1e-11 * whitening.magnification()).min(1e-4);
    let negative = eigen.values.iter().filter(|&&value| value < -rounding).count();
    if negative > 0 {
        return Err(Error::new(
            ErrorKind::Unbounded,
            format!(
                "the spectral variance has no minimum: with this lag window it falls without \
                 bound along {negative} of {} directions",
                eigen.values.len()
            ),
            "use a Bartlett or Parzen window, a narrower one, fewer controls or more draws",
        ));
    }
    let floor = (NEGLIGIBLE * size).max(-2.0 * eigen.values.first().unwrap_or(&0.0));
    // A correction to least squares, so that an exact fit stays exact.
    let mut misfit = whitening.against(windowed, &problem.responses);
    lowvar_simd::add_scaled(misfit.as_mut_slice(), -1.0, product(&matrix, &slopes).as_slice());
    let inverse = eigen.map(|value| if value > floor { 1.0 / value } else { 0.0 });
    lowvar_simd::add_scaled(slopes.as_mut_slice(), 1.0, product(&inverse, &misfit).as_slice());
    problem.solution(&slopes, slopes.rows())
}
