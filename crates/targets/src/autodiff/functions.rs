//! The functions that a log density may call, each with its derivatives, on many arguments at once.

use std::f64::consts::{FRAC_2_SQRT_PI, TAU};

use lowvar_core::LANES;
use lowvar_simd::{
    Isa, Vector, dispatch, exp, ln_positive, load, load_padded, polynomial, prelude::*, splat,
    store_partial,
};

use super::Scalar;
use crate::regression::{Likelihood, Probit};

/// The vector exponential holds up to here, which is just short of overflow.
const LARGEST_EXPONENT: f64 = 709.0;
/// Stirling's series is used from here on, where its first omitted term is below 10⁻¹⁵.
const STIRLING_FROM: usize = 8;
/// The Bernoulli numbers B₂, B₄, …, B₁₄.
const BERNOULLI: [f64; 7] =
    [1.0 / 6.0, -1.0 / 30.0, 1.0 / 42.0, -1.0 / 30.0, 5.0 / 66.0, -691.0 / 2730.0, 7.0 / 6.0];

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
            Self::Erf => {
                one_by_one(x, values, |x| (Scalar::erf(x), FRAC_2_SQRT_PI * (-x * x).exp()))
            }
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

/// For the functions that few models call often. `function` gives the value and the derivative.
fn one_by_one(arguments: &mut [f64], values: &mut [f64], function: fn(f64) -> (f64, f64)) {
    for (argument, value) in arguments.iter_mut().zip(values) {
        (*value, *argument) = function(*argument);
    }
}

#[inline(always)]
fn any_exp<S: Isa>(x: Vector<S>) -> Vector<S> {
    x.simd_gt(LARGEST_EXPONENT).select(splat(x.simd, f64::INFINITY), exp(x))
}

#[inline(always)]
fn any_ln<S: Isa>(x: Vector<S>) -> Vector<S> {
    let is_ordinary = x.simd_ge(f64::MIN_POSITIVE) & x.is_finite();
    if is_ordinary.all_true() {
        return ln_positive(x);
    }
    is_ordinary.select(ln_positive(x), load(x.simd, &x.to_array().map(f64::ln)))
}

/// What `ln(1 + x)` loses when `1 + x` is rounded, given the `inverse` of that sum.
#[inline(always)]
fn rounding_correction<S: Isa>(x: Vector<S>, inverse: Vector<S>) -> Vector<S> {
    (x - ((x + 1.0) - 1.0)) * inverse
}

/// The two probabilities that log odds stand for.
#[derive(Clone, Copy)]
struct Chances<S: Isa> {
    smaller: Vector<S>,
    larger: Vector<S>,
    /// The smaller over the larger.
    odds: Vector<S>,
}

impl<S: Isa> Chances<S> {
    #[inline(always)]
    fn of(log_odds: Vector<S>) -> Self {
        Self::of_odds(exp(-log_odds.abs()))
    }

    #[inline(always)]
    fn of_odds(odds: Vector<S>) -> Self {
        let larger = splat(odds.simd, 1.0) / (odds + 1.0);
        Self { smaller: odds * larger, larger, odds }
    }

    #[inline(always)]
    fn ln_larger(self) -> Vector<S> {
        -(ln_positive(self.odds + 1.0) + rounding_correction(self.odds, self.larger))
    }
}

/// `xʸ`, and its derivatives by both.
#[inline(always)]
fn power<S: Isa>(x: Vector<S>, y: Vector<S>) -> (Vector<S>, [Vector<S>; 2]) {
    let log = any_ln(x);
    let value = any_exp(y * log);
    let is_zero = x.simd_eq(0.0);
    // At a base of zero the derivatives are limits, which the general formulas do not give.
    let lower_power = if is_zero.any_true() {
        let at_zero = y.to_array().map(|exponent| 0f64.powf(exponent - 1.0));
        is_zero.select(load(x.simd, &at_zero), value / x)
    } else {
        value / x
    };
    (value, [y * lower_power, value.simd_eq(0.0).select(value, value * log)])
}

/// `ln Γ(x)` and the digamma function, by Stirling's series after `Γ(x + n) = x (x + 1) ⋯ (x + n − 1) Γ(x)`
/// (Abramowitz and Stegun 1964, 6.1.40 and 6.3.18).
#[inline(always)]
fn ln_gamma<S: Isa>(x: Vector<S>) -> (Vector<S>, [Vector<S>; 1]) {
    let (zero, one) = (splat(x.simd, 0.0), splat(x.simd, 1.0));
    let is_small = x.simd_lt(STIRLING_FROM as f64);
    let mut product = one;
    let mut product_slope = zero;
    for k in 0..STIRLING_FROM {
        product_slope = product_slope.mul_add(x + k as f64, product);
        product *= x + k as f64;
    }
    let product = is_small.select(product, one);
    let product_slope = is_small.select(product_slope, zero);

    let large = is_small.select(x + STIRLING_FROM as f64, x);
    let log = ln_positive(large);
    let inverse = one / large;
    let inverse_square = inverse * inverse;
    let series = inverse * polynomial(inverse_square, &const { stirling_series(false) });
    let slope_series =
        inverse_square * polynomial(inverse_square, &const { stirling_series(true) });
    let value = (large - 0.5).mul_add(log, series - large) + 0.5 * TAU.ln() - any_ln(product);
    let slope = log - inverse * 0.5 - slope_series - product_slope / product;
    (x.simd_lt(0.0).select(splat(x.simd, f64::NAN), value), [slope])
}

/// `B₂ₖ / (2k (2k − 1))`, or `B₂ₖ / 2k` for the derivative, with the highest `k` first.
const fn stirling_series(is_of_derivative: bool) -> [f64; BERNOULLI.len()] {
    let mut series = [0.0; BERNOULLI.len()];
    let mut k = 1;
    while k <= BERNOULLI.len() {
        let divisor = if is_of_derivative { 2 * k } else { 2 * k * (2 * k - 1) };
        series[BERNOULLI.len() - k] = BERNOULLI[k - 1] / divisor as f64;
        k += 1;
    }
    series
}
