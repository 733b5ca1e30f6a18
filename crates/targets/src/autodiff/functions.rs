//! The functions that a log density may call, each with its derivatives, on many arguments at once.

use std::f64::consts::FRAC_2_SQRT_PI;

use lowvar_core::LANES;
use lowvar_simd::{
    dispatch, exp, ln_positive, load, load_padded, prelude::*, splat, store_partial,
};

use super::formulas::{Chances, any_exp, any_ln, ln_gamma, power, rounding_correction};
use crate::regression::{Likelihood, Probit};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Unary {
    Identity,
    Square,
    Sqrt,
    Abs,
    Exp,
    ExpM1,
    Ln,
    Ln1p,
    Logistic,
    LnLogistic,
    LnGamma,
    Erf,
    LnNormalCdf,
    Tanh,
    Sin,
    Cos,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Binary {
    Product,
    Quotient,
    Power,
    LnAddExp,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Function {
    Unary(Unary),
    Binary(Binary),
}

impl Function {
    /// Writes the `values`, and replaces each argument by the derivative by it. All first arguments
    /// come before the second ones.
    pub fn apply(self, arguments: &mut [f64], values: &mut [f64]) {
        match self {
            Self::Unary(function) => function.apply(arguments, values),
            Self::Binary(function) => {
                let (first, second) = arguments.split_at_mut(values.len());
                function.apply(first, second, values);
            }
        }
    }
}

/// Binds each name to eight of its slice's numbers at a time. The body gives the value, and the
/// derivatives that replace those numbers. `as` names the old values. A closure would be compiled without the wide instructions.
macro_rules! for_each_vector {
    ($isa:ident, $values:ident $(as $old:ident)?, |$($x:ident),+| $body:expr) => {{
        let (whole, rest) = $values.as_chunks_mut::<LANES>();
        let arguments = [$($x.as_chunks_mut::<LANES>()),+];
        for (index, out) in whole.iter_mut().enumerate() {
            $(let $old = load($isa, out);)?
            let mut slices = arguments.iter();
            $(let $x = load($isa, &slices.next().expect("each has a slice").0[index]);)+
            let (value, slopes) = $body;
            value.store_array(out);
            for position in 0..slopes.len() {
                slopes[position].store_array(&mut arguments[position].0[index]);
            }
        }
        if !rest.is_empty() {
            $(let $old = load_padded($isa, rest, 1.0);)?
            let mut slices = arguments.iter();
            $(let $x = load_padded($isa, slices.next().expect("each has a slice").1, 1.0);)+
            let (value, slopes) = $body;
            store_partial(value, rest);
            for position in 0..slopes.len() {
                store_partial(slopes[position], arguments[position].1);
            }
        }
    }};
}

impl Unary {
    pub fn apply(self, x: &mut [f64], values: &mut [f64]) {
        match self {
            Self::Identity => {
                values.copy_from_slice(x);
                x.fill(1.0);
            }
            Self::ExpM1 => one_by_one(x, values, |x| (x.exp_m1(), x.exp())),
            Self::Erf => one_by_one(x, values, |x| {
                (special::Error::error(x), FRAC_2_SQRT_PI * (-x * x).exp())
            }),
            Self::Tanh => one_by_one(x, values, |x| (x.tanh(), x.cosh().powi(-2))),
            Self::Sin => one_by_one(x, values, f64::sin_cos),
            Self::Cos => one_by_one(x, values, |x| (x.cos(), -x.sin())),
            Self::Square => dispatch!(isa => for_each_vector!(isa, values, |x| (x * x, [x + x]))),
            Self::Sqrt => dispatch!(isa => for_each_vector!(isa, values, |x| {
                (x.sqrt(), [splat(isa, 0.5) / x.sqrt()])
            })),
            Self::Abs => dispatch!(isa => for_each_vector!(isa, values, |x| {
                let sign = splat(isa, 1.0).copysign(x);
                (x.abs(), [x.simd_eq(0.0).select(splat(isa, 0.0), sign)])
            })),
            Self::Exp => dispatch!(isa => for_each_vector!(isa, values, |x| {
                let value = any_exp(x);
                (value, [value])
            })),
            Self::Ln => dispatch!(isa => for_each_vector!(isa, values, |x| {
                (any_ln(x), [splat(isa, 1.0) / x])
            })),
            Self::Ln1p => dispatch!(isa => for_each_vector!(isa, values, |x| {
                let slope = splat(isa, 1.0) / (x + 1.0);
                let correction = rounding_correction(x, slope);
                let correction = correction.is_finite().select(correction, splat(isa, 0.0));
                (any_ln(x + 1.0) + correction, [slope])
            })),
            Self::Logistic => dispatch!(isa => for_each_vector!(isa, values, |x| {
                let chances = Chances::of(x);
                (x.simd_lt(0.0).select(chances.smaller, chances.larger), [chances.smaller * chances.larger])
            })),
            Self::LnLogistic => dispatch!(isa => {
                // Most models of binary data spend their time here. The processor overlaps more
                // observations in two short loops than in one long one.
                for_each_vector!(isa, values, |x| (exp(-x.abs()), [x]));
                for_each_vector!(isa, values as odds, |x| {
                    let chances = Chances::of_odds(odds);
                    let is_unlikely = x.simd_lt(0.0);
                    let value = is_unlikely.select(x, splat(isa, 0.0)) + chances.ln_larger();
                    (value, [is_unlikely.select(chances.larger, chances.smaller)])
                });
            }),
            Self::LnGamma => dispatch!(isa => for_each_vector!(isa, values, |x| ln_gamma(x))),
            Self::LnNormalCdf => {
                let probit = Probit::new();
                dispatch!(isa => for_each_vector!(isa, values, |x| {
                    let terms = probit.terms(x);
                    (-terms.exponent - ln_positive(terms.divisor), [terms.log_slope])
                }));
            }
        }
    }
}

impl Binary {
    fn apply(self, x: &mut [f64], y: &mut [f64], values: &mut [f64]) {
        match self {
            Self::Product => {
                dispatch!(isa => for_each_vector!(isa, values, |x, y| (x * y, [y, x])))
            }
            Self::Quotient => dispatch!(isa => for_each_vector!(isa, values, |x, y| {
                let quotient = x / y;
                let inverse = splat(isa, 1.0) / y;
                (quotient, [inverse, -quotient * inverse])
            })),
            Self::Power => dispatch!(isa => for_each_vector!(isa, values, |x, y| power(x, y))),
            Self::LnAddExp => dispatch!(isa => for_each_vector!(isa, values, |x, y| {
                // Two equal infinities have no difference.
                let chances = Chances::of(x.simd_eq(y).select(splat(isa, 0.0), x - y));
                let is_less = x.simd_lt(y);
                let shares = [
                    is_less.select(chances.smaller, chances.larger),
                    is_less.select(chances.larger, chances.smaller),
                ];
                (is_less.select(y, x) - chances.ln_larger(), shares)
            })),
        }
    }
}

/// Multiplies each slope by the derivative of the potential by its function's result.
///
/// Zero times anything is zero here. A dose of zero under a power below one has an infinite slope, but
/// does not move with the parameters.
pub(super) fn chain_rule(slopes: &mut [f64], by_results: &[f64]) {
    dispatch!(_ => for (slope, &by_result) in slopes.iter_mut().zip(by_results) {
        *slope = if (*slope == 0.0) | (by_result == 0.0) { 0.0 } else { *slope * by_result };
    });
}

/// For the functions that few models call often. `function` gives the value and the derivative.
fn one_by_one(arguments: &mut [f64], values: &mut [f64], function: fn(f64) -> (f64, f64)) {
    for (argument, value) in arguments.iter_mut().zip(values) {
        (*value, *argument) = function(*argument);
    }
}
