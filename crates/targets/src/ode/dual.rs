//! Numbers that carry their derivatives.

use std::ops::{Add, Div, Mul, Neg, Sub};

pub trait Sealed {}

/// A real number as an [`Ode`](crate::Ode) sees it. It combines with its like by `+ − × ÷`, and
/// with an `f64` **on its right**. There is no comparison, since it stands for several chains.
pub trait Real:
    Sealed
    + Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
    + Add<f64, Output = Self>
    + Sub<f64, Output = Self>
    + Mul<f64, Output = Self>
    + Div<f64, Output = Self>
{
    /// A number that does not depend on the parameters.
    fn constant(value: f64) -> Self;

    /// Any smooth function of this number. `function` returns its value and its derivative.
    fn apply(self, function: impl Fn(f64) -> (f64, f64)) -> Self;

    /// The exponential.
    fn exp(self) -> Self {
        self.apply(|x| (x.exp(), x.exp()))
    }

    /// The natural logarithm.
    fn ln(self) -> Self {
        self.apply(|x| (x.ln(), 1.0 / x))
    }

    /// The sine.
    fn sin(self) -> Self {
        self.apply(f64::sin_cos)
    }

    /// The cosine.
    fn cos(self) -> Self {
        self.apply(|x| (x.cos(), -x.sin()))
    }

    /// A power whose exponent may depend on the parameters, as in a Hill term. At a base of zero
    /// it has the limits that a positive exponent gives.
    fn pow(self, exponent: Self) -> Self;

    /// A fixed power.
    fn powf(self, exponent: f64) -> Self {
        self.apply(|x| (x.powf(exponent), exponent * x.powf(exponent - 1.0)))
    }
}

/// `WIDTH` numbers side by side, each with its derivatives along `SLOPES` parameters.
#[derive(Clone, Copy)]
pub(super) struct Dual<const WIDTH: usize, const SLOPES: usize> {
    pub value: [f64; WIDTH],
    pub slopes: [[f64; WIDTH]; SLOPES],
}

impl<const W: usize, const S: usize> Dual<W, S> {
    /// The number with `value(lane)` and `slope(parameter, lane)`.
    #[inline(always)]
    fn build(value: impl Fn(usize) -> f64, slope: impl Fn(usize, usize) -> f64) -> Self {
        let mut out = Self { value: [0.0; W], slopes: [[0.0; W]; S] };
        for lane in 0..W {
            out.value[lane] = value(lane);
        }
        for k in 0..S {
            for lane in 0..W {
                out.slopes[k][lane] = slope(k, lane);
            }
        }
        out
    }
}

impl<const W: usize, const S: usize> Sealed for Dual<W, S> {}

impl<const W: usize, const S: usize> Real for Dual<W, S> {
    #[inline(always)]
    fn constant(value: f64) -> Self {
        Self { value: [value; W], slopes: [[0.0; W]; S] }
    }

    #[inline(always)]
    fn apply(self, function: impl Fn(f64) -> (f64, f64)) -> Self {
        let pairs = self.value.map(function);
        Self::build(|l| pairs[l].0, |k, l| chain(self.slopes[k][l], pairs[l].1))
    }

    #[inline(always)]
    fn pow(self, exponent: Self) -> Self {
        let parts: [[f64; 3]; W] = std::array::from_fn(|l| {
            let (base, power) = (self.value[l], exponent.value[l]);
            [base.powf(power), power * base.powf(power - 1.0), chain(base.powf(power), base.ln())]
        });
        let slope = |k: usize, l: usize| {
            chain(self.slopes[k][l], parts[l][1]) + chain(exponent.slopes[k][l], parts[l][2])
        };
        Self::build(|l| parts[l][0], slope)
    }
}

/// A constant stays one even where a function's derivative is infinite, as that of √y is at 0.
#[inline(always)]
fn chain(slope: f64, factor: f64) -> f64 {
    if slope == 0.0 { 0.0 } else { slope * factor }
}

/// Implements an operator from its value and its slope in lane `l`, for operands `a` and `b`.
macro_rules! operator {
    ($name:ident::$method:ident($right:ty), |$a:ident, $b:ident, $k:ident, $l:ident| $value:expr, $slope:expr) => {
        impl<const W: usize, const S: usize> $name<$right> for Dual<W, S> {
            type Output = Self;

            #[inline(always)]
            #[allow(
                clippy::suspicious_arithmetic_impl,
                reason = "the rules of differentiation mix operators"
            )]
            fn $method(self, $b: $right) -> Self {
                let $a = self;
                Self::build(|$l| $value, |$k, $l| $slope)
            }
        }
    };
}

operator!(
    Add::add(Dual<W, S>),
    |a, b, k, l| a.value[l] + b.value[l],
    a.slopes[k][l] + b.slopes[k][l]
);
operator!(
    Sub::sub(Dual<W, S>),
    |a, b, k, l| a.value[l] - b.value[l],
    a.slopes[k][l] - b.slopes[k][l]
);
operator!(
    Mul::mul(Dual<W, S>),
    |a, b, k, l| a.value[l] * b.value[l],
    a.slopes[k][l] * b.value[l] + a.value[l] * b.slopes[k][l]
);
operator!(
    Div::div(Dual<W, S>),
    |a, b, k, l| a.value[l] / b.value[l],
    (a.slopes[k][l] - a.value[l] / b.value[l] * b.slopes[k][l]) / b.value[l]
);
operator!(Add::add(f64), |a, b, k, l| a.value[l] + b, a.slopes[k][l]);
operator!(Sub::sub(f64), |a, b, k, l| a.value[l] - b, a.slopes[k][l]);
operator!(Mul::mul(f64), |a, b, k, l| a.value[l] * b, a.slopes[k][l] * b);
operator!(Div::div(f64), |a, b, k, l| a.value[l] / b, a.slopes[k][l] / b);

impl<const W: usize, const S: usize> Neg for Dual<W, S> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        self * -1.0
    }
}
