//! Zellner's g-prior.

use lowvar_core::{Error, ErrorKind, Matrix, Result, check};
use lowvar_linalg::{View, product, svd};

use crate::Gaussian;

/// The prior `N(0, g (ZᵀZ)⁻¹)` of Zellner (1986), for the coefficients of a design `Z`.
///
/// Samplers do far better on the coefficients `(ZᵀZ)^½ x`. Their design is the
/// [whitened](Self::whiten) one and their prior `N(0, g I)`, and all margins stay the same.
///
/// ```
/// use lowvar_targets::{BinaryRegression, Link, Zellner, find_mode};
///
/// let (design, responses) = ([1.0, -80.0, 1.0, 10.0, 1.0, 40.0, 1.0, 150.0], [false, true, false, true]);
/// let zellner = Zellner::new(2, &design, 100.0)?;
/// let (whitened, prior) = (zellner.whiten(&design)?, zellner.whitened_prior()?);
/// let posterior = BinaryRegression::new(Link::Probit, &whitened, &responses, prior)?;
/// let mode = zellner.original_coefficients(&find_mode(&posterior, &[0.0; 2])?)?;
/// assert!(mode[1] > 0.0);
/// # Ok::<(), lowvar_targets::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Zellner {
    /// The symmetric `(ZᵀZ)^(−½)`.
    inverse_root: Matrix,
    g: f64,
}

impl Zellner {
    /// The prior for `design`, given as one row of `dim` covariates after another.
    ///
    /// # Errors
    /// If `g` is not positive, or the design is misshapen, not finite or has dependent columns.
    pub fn new(dim: usize, design: &[f64], g: f64) -> Result<Self> {
        check::positive("g", g)?;
        check::rows("the design", design, dim)?;
        let parts = svd(&Matrix::from_rows(dim, design)?)?;
        if parts.values.len() < dim || parts.values[dim - 1] <= 1e-12 * parts.values[0] {
            return Err(Error::new(
                ErrorKind::InvalidSetting,
                "the columns of the design are linearly dependent, so Zellner's prior does not exist",
                "drop constant or repeated covariates, and bring the others to similar scales",
            ));
        }
        let scaled = Matrix::from_fn(dim, dim, |i, j| parts.right[(i, j)] / parts.values[j]);
        Ok(Self { inverse_root: product(&scaled, View::of(&parts.right).transposed()), g })
    }

    /// The prior of the original coefficients.
    ///
    /// # Errors
    /// If the design is too nearly singular for its covariance to be factored.
    pub fn prior(&self) -> Result<Gaussian> {
        let inverse = product(&self.inverse_root, View::of(&self.inverse_root).transposed());
        let covariance: Vec<f64> = inverse.as_slice().iter().map(|entry| self.g * entry).collect();
        Gaussian::new(&vec![0.0; inverse.rows()], &covariance)
    }

    /// The prior `N(0, g I)` of the whitened design's coefficients.
    ///
    /// # Errors
    /// If `g` is too small to be inverted.
    pub fn whitened_prior(&self) -> Result<Gaussian> {
        Gaussian::isotropic(&vec![0.0; self.inverse_root.rows()], self.g)
    }

    /// Rows of covariates, for training or for testing, each multiplied by `(ZᵀZ)^(−½)`.
    ///
    /// # Errors
    /// If a row is incomplete or not finite.
    pub fn whiten(&self, rows: &[f64]) -> Result<Vec<f64>> {
        let dim = self.inverse_root.rows();
        let count = check::rows("the covariates", rows, dim)?;
        Ok(product(&self.inverse_root, View::strided(rows, dim, count, dim)).as_slice().to_vec())
    }

    /// The original design's coefficients that give the same margins as these of the whitened one.
    ///
    /// # Errors
    /// If their number is wrong or one is not finite.
    pub fn original_coefficients(&self, whitened: &[f64]) -> Result<Vec<f64>> {
        check::vector("the coefficients", whitened, self.inverse_root.rows())?;
        self.whiten(whitened)
    }
}
