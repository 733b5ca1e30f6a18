//! Affine coordinates in which a distribution is nearly standard normal.

use lowvar_core::{Error, ErrorKind, Lanes, Matrix, Result, check};
use lowvar_linalg::{cholesky, invert_lower, product, svd};
use lowvar_simd::{add_scaled, dot};

use crate::lane_matrix::LaneMatrix;
use crate::length_scale::one_sided_length_scales;
use crate::mode::curvature;
use crate::{Points, Potential, Scratch, Target, find_mode};

const MAX_DIM: usize = 2000;

/// The change of coordinates `x = μ + A ξ`.
///
/// ```
/// use lowvar_targets::{Gaussian, Potential, Preconditioner};
///
/// let target = Gaussian::new(&[1.0, -2.0], &[2.0, 0.6, 0.6, 1.0])?;
/// let laplace = Preconditioner::laplace(&target, &[0.0, 0.0])?;
/// let standard = laplace.view(&target)?;
/// let rise = standard.potential(&[3.0, 4.0]) - standard.potential(&[0.0, 0.0]);
/// assert!((rise - 12.5).abs() < 1e-6);
/// # Ok::<(), lowvar_targets::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Preconditioner {
    centre: Vec<f64>,
    factor: Matrix,
    /// `A` and its transpose.
    on_lanes: [LaneMatrix; 2],
}

fn check_dim(dim: usize) -> Result<()> {
    check::at_least("the dimension", dim, 1)?;
    check::at_most("the dimension of a preconditioner", dim, MAX_DIM)
}

impl Preconditioner {
    /// `μ`, and `A` given row by row, in at most 2000 dimensions.
    ///
    /// # Errors
    /// If a number is not finite, or `A` has the wrong size or is singular.
    pub fn new(centre: &[f64], factor: &[f64]) -> Result<Self> {
        let dim = centre.len();
        check_dim(dim)?;
        check::finite("the centre", centre)?;
        check::vector("the factor", factor, dim * dim)?;
        let sizes: Vec<f64> = factor.chunks(dim).map(lowvar_core::scale::largest).collect();
        let balanced =
            Matrix::from_fn(dim, dim, |i, j| factor[i * dim + j] / sizes[i].max(f64::MIN_POSITIVE));
        if svd(&balanced)?.values[dim - 1] < 1e-14 {
            let remedy = "give a square root of a covariance matrix";
            return Err(Error::new(ErrorKind::InvalidSetting, "the factor is singular", remedy));
        }
        Ok(Self::of(centre.to_vec(), Matrix::from_rows(dim, factor)?))
    }

    /// `μ`, and `A = scale × I`.
    ///
    /// # Errors
    /// If the centre is empty, too long or not finite, or the scale is not positive.
    pub fn isotropic(centre: &[f64], scale: f64) -> Result<Self> {
        check::positive("the scale", scale)?;
        Self::diagonal(centre, |_| scale)
    }

    fn diagonal(centre: &[f64], scale: impl Fn(usize) -> f64) -> Result<Self> {
        check_dim(centre.len())?;
        check::finite("the centre", centre)?;
        let factor =
            Matrix::from_fn(centre.len(), centre.len(), |i, j| if i == j { scale(i) } else { 0.0 });
        Ok(Self::of(centre.to_vec(), factor))
    }

    fn of(centre: Vec<f64>, factor: Matrix) -> Self {
        let transposed = LaneMatrix::new(centre.len(), centre.len(), |i, j| factor[(j, i)]);
        Self { centre, on_lanes: [LaneMatrix::of(&factor), transposed], factor }
    }

    /// The Laplace approximation: `μ` is the mode found from `start`, and `A Aᵀ` the inverse of the
    /// potential's Hessian there.
    ///
    /// # Errors
    /// If no mode is found, or the potential is flat there in some direction.
    pub fn laplace(target: &dyn Target, start: &[f64]) -> Result<Self> {
        check_dim(target.dim())?;
        let mode = find_mode(target, start)?;
        let (lengths, hessian) = curvature(target, &mode)?;
        let root = cholesky(&hessian).ok_or_else(|| {
            let remedy = "precondition by a pilot run instead";
            Error::new(ErrorKind::NotConverged, "the potential is flat at its mode", remedy)
        })?;
        let inverse = invert_lower(&root);
        Ok(Self::of(
            mode,
            Matrix::from_fn(lengths.len(), lengths.len(), |i, j| lengths[i] * inverse[(j, i)]),
        ))
    }

    /// A first guess, from how fast the potential changes along each coordinate at `point`.
    #[doc(hidden)]
    pub fn around(potential: &dyn Potential, point: &[f64]) -> Result<Self> {
        let lengths = one_sided_length_scales(potential, point);
        Self::diagonal(point, |j| 4.0 * lengths[j])
    }

    /// The change `ξ = shift + factor × η` after this one.
    #[doc(hidden)]
    pub fn refined(&self, shift: &[f64], factor: &Matrix) -> Self {
        Self::of(self.original(shift), product(&self.factor, factor))
    }

    /// The same with `A` multiplied by `factor`.
    ///
    /// # Errors
    /// If `factor` is not positive.
    pub fn widened(&self, factor: f64) -> Result<Self> {
        check::positive("the widening", factor)?;
        Ok(Self::of(
            self.centre.clone(),
            Matrix::from_fn(self.dim(), self.dim(), |i, j| factor * self.factor[(i, j)]),
        ))
    }

    /// The number of coordinates.
    pub fn dim(&self) -> usize {
        self.centre.len()
    }

    /// `μ`.
    pub fn centre(&self) -> &[f64] {
        &self.centre
    }

    /// `A`.
    pub fn factor(&self) -> &Matrix {
        &self.factor
    }

    /// `μ + A ξ`. It panics unless `coordinates` has [`dim`](Self::dim) numbers.
    pub fn original(&self, coordinates: &[f64]) -> Vec<f64> {
        assert_eq!(coordinates.len(), self.dim(), "one number for each coordinate");
        let mut x = self.centre.clone();
        match &self.on_lanes[0] {
            LaneMatrix::Diagonal(factors) => {
                (0..x.len()).for_each(|j| x[j] += factors[j] * coordinates[j])
            }
            LaneMatrix::Dense(_) => {
                (0..x.len()).for_each(|j| add_scaled(&mut x, coordinates[j], self.factor.column(j)))
            }
        }
        x
    }

    /// The distribution of ξ when `x` has the potential `inner`. It has a gradient if that has.
    ///
    /// # Errors
    /// If the dimensions differ.
    pub fn view<'a, P: Potential + ?Sized>(
        &'a self,
        inner: &'a P,
    ) -> Result<Preconditioned<'a, P>> {
        check::same_dim(("the preconditioner", self.dim()), ("the target", inner.dim()))?;
        Ok(Preconditioned { change: self, inner })
    }
}

/// A distribution in the coordinates of a [`Preconditioner`], from [`Preconditioner::view`].
#[derive(Debug)]
pub struct Preconditioned<'a, P: ?Sized> {
    change: &'a Preconditioner,
    inner: &'a P,
}

impl<P: Potential + ?Sized> Potential for Preconditioned<'_, P> {
    fn dim(&self) -> usize {
        self.change.dim()
    }

    fn potential(&self, x: &[f64]) -> f64 {
        self.inner.potential(&self.change.original(x))
    }

    fn check_evaluations(&self) -> Result<()> {
        self.inner.check_evaluations()
    }

    fn potential_lanes(&self, points: Points<'_>, scratch: &mut Scratch) -> Lanes {
        let (x, scratch) = scratch.split(self.dim());
        self.change.on_lanes[0].multiply(&self.change.centre, points.coordinates(), x);
        self.inner.potential_lanes(Points::new(x, points.count()), scratch)
    }
}

impl<P: Target + ?Sized> Target for Preconditioned<'_, P> {
    fn potential_and_gradient(&self, x: &[f64], potential_gradient: &mut [f64]) -> f64 {
        let mut original = vec![0.0; x.len()];
        let potential = self.inner.potential_and_gradient(&self.change.original(x), &mut original);
        for (j, partial) in potential_gradient.iter_mut().enumerate() {
            *partial = dot(self.change.factor.column(j), &original);
        }
        potential
    }

    fn potential_and_gradient_lanes(
        &self,
        points: Points<'_>,
        potential_gradient: &mut [Lanes],
        scratch: &mut Scratch,
    ) -> Lanes {
        let (own, scratch) = scratch.split(2 * self.dim());
        let ((x, original), [forward, transposed]) =
            (own.split_at_mut(self.dim()), &self.change.on_lanes);
        forward.multiply(&self.change.centre, points.coordinates(), x);
        let potentials = self.inner.potential_and_gradient_lanes(
            Points::new(x, points.count()),
            original,
            scratch,
        );
        transposed.multiply(&[], original, potential_gradient);
        potentials
    }
}
