//! The double-well potential.

use lowvar_core::{Lanes, Result, check};
use lowvar_simd::{Isa, Vector, dispatch, load, prelude::*, splat, take_parts, take_parts_mut};

use crate::{Points, Potential, Scratch, Target};

/// `U(x) = ¼ |x|⁴ − ½ |x|²`, whose modes are the unit sphere. Under it `E|x|⁴ = E|x|² + d`.
///
/// ```
/// use lowvar_targets::{DoubleWell, Potential};
///
/// assert_eq!(DoubleWell::new(2)?.potential(&[0.0, 1.0]), -0.25);
/// # Ok::<(), lowvar_targets::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct DoubleWell {
    dim: usize,
}

impl DoubleWell {
    /// The distribution in `dim` dimensions.
    ///
    /// # Errors
    /// If `dim` is zero.
    pub fn new(dim: usize) -> Result<Self> {
        check::at_least("the dimension", dim, 1).map(|()| Self { dim })
    }
}

/// Writes as much of the gradient as there is room for.
#[inline(always)]
fn kernel<S: Isa>(isa: S, x: &[Lanes], gradient: &mut [Lanes]) -> Vector<S> {
    let mut square = splat(isa, 0.0);
    for x in x {
        square = load(isa, x).mul_add(load(isa, x), square);
    }
    for (partial, x) in gradient.iter_mut().zip(x) {
        (load(isa, x) * (square - 1.0)).store_array(partial);
    }
    square * square.mul_add(0.25, -0.5)
}

/// The same for four vectors of points, which share the work of each loop.
#[inline(always)]
fn four_kernels<S: Isa>(
    isa: S,
    x: [&[Lanes]; 4],
    gradients: [&mut [Lanes]; 4],
    out: &mut [Lanes; 4],
) {
    let dim = x[0].len();
    let mut squares = [splat(isa, 0.0); 4];
    for j in 0..dim {
        for (square, x) in squares.iter_mut().zip(x) {
            *square = load(isa, &x[j]).mul_add(load(isa, &x[j]), *square);
        }
    }
    for j in 0..dim {
        for k in 0..4 {
            (load(isa, &x[k][j]) * (squares[k] - 1.0)).store_array(&mut gradients[k][j]);
        }
    }
    for k in 0..4 {
        (squares[k] * squares[k].mul_add(0.25, -0.5)).store_array(&mut out[k]);
    }
}

impl Potential for DoubleWell {
    fn dim(&self) -> usize {
        self.dim
    }

    fn potential(&self, x: &[f64]) -> f64 {
        self.potential_and_gradient(x, &mut [])
    }

    fn potential_lanes(&self, points: Points<'_>, _: &mut Scratch) -> Lanes {
        dispatch!(isa => kernel(isa, points.coordinates(), &mut []).into())
    }
}

impl Target for DoubleWell {
    fn potential_and_gradient(&self, x: &[f64], potential_gradient: &mut [f64]) -> f64 {
        let square: f64 = x.iter().map(|x| x * x).sum();
        potential_gradient.iter_mut().zip(x).for_each(|(partial, x)| *partial = x * (square - 1.0));
        square * (0.25 * square - 0.5)
    }

    fn potential_and_gradient_lanes(
        &self,
        points: Points<'_>,
        potential_gradient: &mut [Lanes],
        _: &mut Scratch,
    ) -> Lanes {
        dispatch!(isa => kernel(isa, points.coordinates(), potential_gradient).into())
    }

    fn potentials_and_gradients(
        &self,
        points: &[Lanes],
        _: usize,
        potentials: &mut [Lanes],
        gradients: &mut [Lanes],
        _: &mut Scratch,
    ) {
        dispatch!(isa => {
            let (mut points, mut gradients) = (points, gradients);
            let (fours, rest) = potentials.as_chunks_mut::<4>();
            for out in fours {
                four_kernels(isa, take_parts(&mut points, self.dim), take_parts_mut(&mut gradients, self.dim), out);
            }
            for out in rest {
                let ([x], [gradient]) = (take_parts(&mut points, self.dim), take_parts_mut(&mut gradients, self.dim));
                kernel(isa, x, gradient).store_array(out);
            }
        });
    }
}
