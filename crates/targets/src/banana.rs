//! The banana-shaped distribution.

use lowvar_core::{Lanes, Result, check};
use lowvar_simd::{dispatch, load, prelude::*};

use crate::{Points, Potential, Scratch, Target};

/// The twisted Gaussian of Haario, Saksman and Tamminen (1999), with
/// `U(x) = x₁² / 2p + ½ (x₂ + b x₁² − p b)² + ½ Σ_{k ≥ 3} xₖ²`.
///
/// Every coordinate has mean zero. `x₁` has variance `p`, and `x₂` variance `1 + 2p²b²`.
///
/// ```
/// use lowvar_targets::{Banana, Potential};
///
/// assert_eq!(Banana::new(3, 100.0, 0.1)?.potential(&[0.0, 10.0, 2.0]), 2.0);
/// # Ok::<(), lowvar_targets::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Banana {
    dim: usize,
    variance: f64,
    bend: f64,
}

impl Banana {
    /// The distribution in `dim` dimensions with `p = variance` and `b = bend`.
    ///
    /// # Errors
    /// If `dim` is below two, the variance is not positive, or the bend is not finite.
    pub fn new(dim: usize, variance: f64, bend: f64) -> Result<Self> {
        check::at_least("the dimension of a banana", dim, 2)?;
        check::positive("the variance", variance)?;
        check::finite("the bend", &[bend])?;
        Ok(Self { dim, variance, bend })
    }

    fn evaluate(&self, x: &[Lanes], gradient: &mut [Lanes]) -> Lanes {
        dispatch!(isa => {
            let (first, precision) = (load(isa, &x[0]), 1.0 / self.variance);
            let straightened = first.mul_add(first, -self.variance).mul_add(self.bend, load(isa, &x[1]));
            (first * straightened.mul_add(2.0 * self.bend, precision)).store_array(&mut gradient[0]);
            straightened.store_array(&mut gradient[1]);
            let mut squares = (first * precision).mul_add(first, straightened * straightened);
            for (x, partial) in x[2..].iter().zip(&mut gradient[2..]) {
                let x = load(isa, x);
                x.store_array(partial);
                squares = x.mul_add(x, squares);
            }
            (squares * 0.5).into()
        })
    }
}

impl Potential for Banana {
    fn dim(&self) -> usize {
        self.dim
    }

    fn potential(&self, x: &[f64]) -> f64 {
        self.potential_and_gradient(x, &mut vec![0.0; x.len()])
    }

    fn potential_lanes(&self, points: Points<'_>, scratch: &mut Scratch) -> Lanes {
        self.evaluate(points.coordinates(), scratch.lanes(self.dim))
    }
}

impl Target for Banana {
    fn potential_and_gradient(&self, x: &[f64], potential_gradient: &mut [f64]) -> f64 {
        let straightened = x[1] + self.bend * (x[0] * x[0] - self.variance);
        potential_gradient.copy_from_slice(x);
        potential_gradient[0] = x[0] * (1.0 / self.variance + 2.0 * self.bend * straightened);
        potential_gradient[1] = straightened;
        let rest: f64 = x[2..].iter().map(|x| x * x).sum();
        0.5 * (x[0] * x[0] / self.variance + straightened * straightened + rest)
    }

    fn potential_and_gradient_lanes(
        &self,
        points: Points<'_>,
        potential_gradient: &mut [Lanes],
        _: &mut Scratch,
    ) -> Lanes {
        self.evaluate(points.coordinates(), potential_gradient)
    }
}
