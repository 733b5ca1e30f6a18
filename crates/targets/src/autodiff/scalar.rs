//! What a log density may do with a number.

use std::iter::Sum;
use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub, SubAssign};

use super::functions::Unary;

pub trait Sealed {}

/// A real number in a log density: a plain `f64`, or a [`Variable`](crate::Variable) that yields the
/// gradient.
///
/// It combines with its like by `+ − × ÷` and [`Iterator::sum`], and with an `f64` **on its right**.
/// So write `-x + 1.0` or `T::constant(1.0) - x`. Outside its domain, a function gives NaN. See
/// [`log_density_fn`](crate::log_density_fn) for an example.
pub trait Scalar:
    Sealed
    + Copy
    + Sum
    + Neg<Output = Self>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Add<f64, Output = Self>
    + Sub<f64, Output = Self>
    + Mul<f64, Output = Self>
    + Div<f64, Output = Self>
    + AddAssign
    + SubAssign
{
    /// A number that does not depend on the parameters.
    fn constant(value: f64) -> Self;

    /// `Σⱼ xⱼ dⱼ` for parameters `x` and data `d`.
    ///
    /// # Panics
    /// If the lengths differ.
    fn dot(parameters: &[Self], data: &[f64]) -> Self {
        assert_eq!(
            parameters.len(),
            data.len(),
            "a dot product takes one datum for each parameter"
        );
        parameters.iter().zip(data).map(|(&parameter, &datum)| parameter * datum).sum()
    }

    /// `eˣ`.
    fn exp(self) -> Self;

    /// `eˣ − 1`, which is accurate near zero.
    fn exp_m1(self) -> Self;

    /// The natural logarithm.
    fn ln(self) -> Self;

    /// `ln(1 + x)`, which is accurate near zero.
    fn ln_1p(self) -> Self;

    /// `1 / (1 + e⁻ˣ)`.
    fn logistic(self) -> Self;

    /// `−ln(1 + e⁻ˣ)` for any `x`: the log-likelihood of a success whose log odds are `x`. That of a
    /// failure is the same function of `−x`.
    fn ln_logistic(self) -> Self;

    /// `ln(eˣ + eʸ)` without overflow, as the density of a mixture needs.
    fn ln_add_exp(self, other: Self) -> Self;

    /// `ln Γ(x)` for `x ≥ 0`.
    fn ln_gamma(self) -> Self;

    /// The error function, `(2/√π) ∫₀ˣ exp(−t²) dt`.
    fn erf(self) -> Self;

    /// `ln Φ(x)` for the standard normal distribution function Φ, also far in its lower tail.
    fn ln_normal_cdf(self) -> Self;

    /// The square root.
    fn sqrt(self) -> Self;

    /// A whole power.
    fn powi(self, exponent: i32) -> Self;

    /// A fixed power.
    fn powf(self, exponent: f64) -> Self {
        self.pow(Self::constant(exponent))
    }

    /// A power whose exponent may depend on the parameters.
    fn pow(self, exponent: Self) -> Self;

    /// `|x|`, whose derivative at zero is taken to be zero.
    fn abs(self) -> Self;

    /// The hyperbolic tangent.
    fn tanh(self) -> Self;

    /// The sine.
    fn sin(self) -> Self;

    /// The cosine.
    fn cos(self) -> Self;
}

impl Sealed for f64 {}

/// Passes methods on to those of the same name in the standard library.
macro_rules! as_in_std {
    ($($method:ident),*) => {
        $(fn $method(self) -> Self {
            f64::$method(self)
        })*
    };
}

impl Scalar for f64 {
    as_in_std!(exp, exp_m1, ln, ln_1p, sqrt, abs, tanh, sin, cos);

    fn constant(value: f64) -> Self {
        value
    }

    fn logistic(self) -> Self {
        1.0 / (1.0 + (-self).exp())
    }

    fn ln_logistic(self) -> Self {
        -(-self).ln_add_exp(0.0)
    }

    fn ln_add_exp(self, other: Self) -> Self {
        let (smaller, larger) = if self < other { (self, other) } else { (other, self) };
        // Two equal infinities have no difference.
        let gap = if smaller == larger { 0.0 } else { smaller - larger };
        larger + gap.exp().ln_1p()
    }

    fn ln_gamma(self) -> Self {
        if self < 0.0 { f64::NAN } else { special::Gamma::ln_gamma(self).0 }
    }

    fn erf(self) -> Self {
        special::Error::error(self)
    }

    fn ln_normal_cdf(self) -> Self {
        let mut value = [0.0];
        Unary::LnNormalCdf.apply(&mut [self], &mut value);
        value[0]
    }

    fn powi(self, exponent: i32) -> Self {
        f64::powi(self, exponent)
    }

    fn pow(self, exponent: Self) -> Self {
        f64::powf(self, exponent)
    }
}
