//! The multivariate normal distribution.

use std::f64::consts::TAU;

use lowvar_core::{Error, ErrorKind, Lanes, Matrix, Result, check};
use lowvar_linalg::{View, cholesky, invert_lower, product};
use lowvar_simd::{Isa, Vector, dispatch, load, prelude::*, splat};

use crate::{Points, Potential, Scratch, Target};

/// The normal distribution `N(μ, Σ)`, with `U(x) = ½ (x − μ)ᵀ Σ⁻¹ (x − μ) + ½ log det 2πΣ`.
///
/// ```
/// use lowvar_targets::{Gaussian, Target};
///
/// let gaussian = Gaussian::new(&[1.0, -2.0], &[4.0, 0.0, 0.0, 1.0])?;
/// let mut potential_gradient = [0.0; 2];
/// gaussian.potential_and_gradient(&[3.0, 0.0], &mut potential_gradient);
/// assert_eq!(potential_gradient, [0.5, 2.0]);
/// # Ok::<(), lowvar_targets::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Gaussian {
    mean: Vec<f64>,
    precision: Precision,
    log_normaliser: f64,
}

#[derive(Clone, Debug)]
enum Precision {
    Isotropic(f64),
    Dense(Matrix),
}

impl Gaussian {
    /// The normal distribution with this mean, and this covariance given row by row.
    ///
    /// # Errors
    /// If the covariance has the wrong size, or is not symmetric and positive definite.
    pub fn new(mean: &[f64], covariance: &[f64]) -> Result<Self> {
        let dim = Self::checked_dim(mean)?;
        check::vector("the covariance", covariance, dim * dim)?;
        let covariance = Matrix::from_rows(dim, covariance)?;
        let refuse = |cause| Error::new(ErrorKind::InvalidSetting, cause, "check its entries");
        let factor = cholesky(&covariance)
            .ok_or_else(|| refuse("the covariance is not positive definite"))?;
        let deviation = |i: usize| covariance[(i, i)].sqrt();
        let lopsided = |i: usize, j: usize| {
            (covariance[(i, j)] - covariance[(j, i)]).abs() > 1e-10 * deviation(i) * deviation(j)
        };
        if (0..dim).any(|i| (0..i).any(|j| lopsided(i, j))) {
            return Err(refuse("the covariance is not symmetric"));
        }
        let whitening = invert_lower(&factor);
        let precision = Precision::Dense(product(View::of(&whitening).transposed(), &whitening));
        let log_normaliser = (0..dim).map(|i| factor[(i, i)].ln() + 0.5 * TAU.ln()).sum();
        Ok(Self { mean: mean.to_vec(), precision, log_normaliser })
    }

    /// The normal distribution with this mean, whose coordinates are independent and share one
    /// variance.
    ///
    /// # Errors
    /// If the mean is empty or not finite, or the variance is not positive.
    pub fn isotropic(mean: &[f64], variance: f64) -> Result<Self> {
        let dim = Self::checked_dim(mean)?;
        check::positive("the variance", variance)?;
        let precision = Precision::Isotropic(1.0 / variance);
        let log_normaliser = 0.5 * dim as f64 * (TAU * variance).ln();
        Ok(Self { mean: mean.to_vec(), precision, log_normaliser })
    }

    fn checked_dim(mean: &[f64]) -> Result<usize> {
        check::at_least("the length of the mean", mean.len(), 1)?;
        check::finite("the mean", mean)?;
        Ok(mean.len())
    }

    /// Returns the potential and writes its gradient, for eight points.
    #[inline(always)]
    pub(crate) fn kernel<S: Isa>(&self, isa: S, x: &[Lanes], gradient: &mut [Lanes]) -> Vector<S> {
        self.weighted_kernel(isa, 0.0, x, gradient)
    }

    /// The same for the density times a weight.
    #[inline(always)]
    pub(crate) fn weighted_kernel<S: Isa>(
        &self,
        isa: S,
        log_weight: f64,
        x: &[Lanes],
        gradient: &mut [Lanes],
    ) -> Vector<S> {
        let dim = self.mean.len();
        let (x, gradient) = (&x[..dim], &mut gradient[..dim]);
        let mut square = splat(isa, 0.0);
        match &self.precision {
            Precision::Isotropic(precision) => {
                for i in 0..dim {
                    let centred = load(isa, &x[i]) - self.mean[i];
                    let partial = centred * *precision;
                    square = centred.mul_add(partial, square);
                    partial.store_array(&mut gradient[i]);
                }
            }
            Precision::Dense(precision) => {
                for (i, column) in precision.as_slice().chunks(dim).enumerate() {
                    let mut partial = splat(isa, 0.0);
                    for ((x, &mean), &entry) in x.iter().zip(&self.mean).zip(column) {
                        partial = (load(isa, x) - mean).mul_add(entry, partial);
                    }
                    square = (load(isa, &x[i]) - self.mean[i]).mul_add(partial, square);
                    partial.store_array(&mut gradient[i]);
                }
            }
        }
        square.mul_add(0.5, self.log_normaliser - log_weight)
    }
}

impl Potential for Gaussian {
    fn dim(&self) -> usize {
        self.mean.len()
    }

    fn potential(&self, x: &[f64]) -> f64 {
        self.potential_and_gradient(x, &mut vec![0.0; x.len()])
    }

    fn potential_lanes(&self, points: Points<'_>, scratch: &mut Scratch) -> Lanes {
        let unused = scratch.lanes(self.dim());
        dispatch!(isa => self.kernel(isa, points.coordinates(), unused).to_array())
    }
}

impl Target for Gaussian {
    fn potential_and_gradient(&self, x: &[f64], potential_gradient: &mut [f64]) -> f64 {
        let centred = |j: usize| x[j] - self.mean[j];
        let mut square = 0.0;
        for (i, partial) in potential_gradient.iter_mut().enumerate() {
            *partial = match &self.precision {
                Precision::Isotropic(precision) => precision * centred(i),
                Precision::Dense(precision) => {
                    precision.column(i).iter().enumerate().map(|(j, p)| p * centred(j)).sum()
                }
            };
            square += centred(i) * *partial;
        }
        0.5 * square + self.log_normaliser
    }

    fn potential_and_gradient_lanes(
        &self,
        points: Points<'_>,
        potential_gradient: &mut [Lanes],
        _: &mut Scratch,
    ) -> Lanes {
        dispatch!(isa => self.kernel(isa, points.coordinates(), potential_gradient).to_array())
    }
}
