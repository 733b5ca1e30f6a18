//! Numbers that record what is done to them.

use std::cell::RefCell;
use std::fmt;
use std::iter::Sum;
use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub, SubAssign};

use super::functions::{Binary, Unary};
use super::graph::{Graph, Multiple, Operand};
use super::scalar::{Scalar, Sealed};

/// A function of the coordinates, inside the closure of [`log_density_fn`](crate::log_density_fn).
///
/// It has the methods of [`Scalar`]. Unlike a generic `T: Scalar`, it also takes an `f64` on its left.
///
/// ```
/// use lowvar_targets::{Potential, Scalar, log_density_fn};
///
/// // The logarithm of a Gamma(3) variable.
/// let target = log_density_fn(1, |x| 3.0 * x[0] - x[0].exp())?;
/// assert_eq!(target.potential(&[0.0]), 1.0);
/// # Ok::<(), lowvar_targets::Error>(())
/// ```
#[derive(Clone, Copy)]
pub struct Variable<'a> {
    /// `None` for a constant.
    varying: Option<(&'a RefCell<Graph>, Multiple)>,
    constant: f64,
}

impl fmt::Debug for Variable<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.varying {
            Some(_) => f.write_str("a function of the coordinates"),
            None => self.constant.fmt(f),
        }
    }
}

impl<'a> Variable<'a> {
    pub(super) fn coordinate(graph: &'a RefCell<Graph>, index: usize) -> Self {
        Self::of_node(graph, index as u32)
    }

    fn of_node(graph: &'a RefCell<Graph>, node: u32) -> Self {
        Self { varying: Some((graph, Multiple { node, factor: 1.0 })), constant: 0.0 }
    }

    pub(super) fn operand(self) -> Operand {
        Operand { multiple: self.varying.map(|(_, multiple)| multiple), constant: self.constant }
    }

    /// Applies a change that is linear. A factor of zero is kept, since `0 ln x` still bounds `x`.
    fn scaled(self, scale: impl Fn(f64) -> f64) -> Self {
        let scale_multiple =
            |(graph, Multiple { node, factor })| (graph, Multiple { node, factor: scale(factor) });
        Self { varying: self.varying.map(scale_multiple), constant: scale(self.constant) }
    }

    fn unary(self, function: Unary, of_constant: fn(f64) -> f64) -> Self {
        let Some((graph, _)) = self.varying else {
            return Self::constant(of_constant(self.constant));
        };
        Self::of_node(graph, graph.borrow_mut().unary(function, self.operand()))
    }

    fn binary(self, other: Self, function: Binary, of_constants: fn(f64, f64) -> f64) -> Self {
        let Some((graph, _)) = self.varying.or(other.varying) else {
            return Self::constant(of_constants(self.constant, other.constant));
        };
        Self::of_node(graph, graph.borrow_mut().binary(function, [self.operand(), other.operand()]))
    }

    fn is_constant(self, value: f64) -> bool {
        self.varying.is_none() && self.constant == value
    }
}

impl Add for Variable<'_> {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let constant = self.constant + other.constant;
        match (self.varying, other.varying) {
            (Some((graph, first)), Some((_, second))) => {
                Self::of_node(graph, graph.borrow_mut().sum([first, second], constant))
            }
            (first, second) => Self { varying: first.or(second), constant },
        }
    }
}

impl Neg for Variable<'_> {
    type Output = Self;

    fn neg(self) -> Self {
        self.scaled(f64::neg)
    }
}

impl Sub for Variable<'_> {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self.add(-other)
    }
}

impl Mul for Variable<'_> {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        match (self.varying, other.varying) {
            (_, None) => self.scaled(|value| value * other.constant),
            (None, _) => other.scaled(|value| value * self.constant),
            _ if self.operand().bits() == other.operand().bits() => self.powi(2),
            _ => self.binary(other, Binary::Product, f64::mul),
        }
    }
}

impl Div for Variable<'_> {
    type Output = Self;

    fn div(self, other: Self) -> Self {
        match other.varying {
            None => self.scaled(|value| value / other.constant),
            Some(_) => self.binary(other, Binary::Quotient, f64::div),
        }
    }
}

/// Lets an `f64` stand on either side of an operator.
macro_rules! with_plain_numbers {
    ($($operator:ident::$method:ident),*) => {$(
        impl $operator<f64> for Variable<'_> {
            type Output = Self;

            fn $method(self, other: f64) -> Self {
                self.$method(Self::constant(other))
            }
        }

        impl<'a> $operator<Variable<'a>> for f64 {
            type Output = Variable<'a>;

            fn $method(self, other: Variable<'a>) -> Variable<'a> {
                Variable::constant(self).$method(other)
            }
        }
    )*};
}

with_plain_numbers!(Add::add, Sub::sub, Mul::mul, Div::div);

impl AddAssign for Variable<'_> {
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl SubAssign for Variable<'_> {
    fn sub_assign(&mut self, other: Self) {
        *self = *self - other;
    }
}

impl Sum for Variable<'_> {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::constant(0.0), Self::add)
    }
}

impl Sealed for Variable<'_> {}

/// Implements methods that record a function of one argument.
macro_rules! recorded {
    ($($method:ident => $function:ident),*) => {
        $(fn $method(self) -> Self {
            self.unary(Unary::$function, Scalar::$method)
        })*
    };
}

impl Scalar for Variable<'_> {
    recorded!(exp => Exp, exp_m1 => ExpM1, ln => Ln, ln_1p => Ln1p, sqrt => Sqrt, abs => Abs);
    recorded!(logistic => Logistic, ln_logistic => LnLogistic, ln_gamma => LnGamma, erf => Erf);
    recorded!(ln_normal_cdf => LnNormalCdf, tanh => Tanh, sin => Sin, cos => Cos);

    fn constant(value: f64) -> Self {
        Self { varying: None, constant: value }
    }

    fn ln_add_exp(self, other: Self) -> Self {
        // A sum of exponentials is often begun at −∞, which would be refused as a constant.
        match [self, other].map(|term| term.is_constant(f64::NEG_INFINITY)) {
            [true, _] => other,
            [_, true] => self,
            _ => self.binary(other, Binary::LnAddExp, Scalar::ln_add_exp),
        }
    }

    fn powi(self, exponent: i32) -> Self {
        let mut power = Self::constant(1.0);
        let mut square = self;
        let mut remaining = exponent.unsigned_abs();
        while remaining > 0 {
            if remaining % 2 == 1 {
                power = power * square;
            }
            remaining /= 2;
            if remaining > 0 {
                square = square.unary(Unary::Square, |x| x * x);
            }
        }
        if exponent < 0 { 1.0 / power } else { power }
    }

    fn pow(self, exponent: Self) -> Self {
        let whole = exponent.constant as i32;
        if exponent.is_constant(whole.into()) {
            return self.powi(whole);
        }
        self.binary(exponent, Binary::Power, f64::powf)
    }
}
