//! Special functions of eight numbers, over their whole range.

use std::f64::consts::TAU;

use lowvar_simd::{Isa, Vector, exp, ln_positive, load, polynomial, prelude::*, splat};

/// The vector exponential holds up to here, which is just short of overflow.
const LARGEST_EXPONENT: f64 = 709.0;
/// Stirling's series is used from here on, where its first omitted term is below 10⁻¹⁵.
const STIRLING_FROM: usize = 8;
/// The Bernoulli numbers B₂, B₄, …, B₁₄.
const BERNOULLI: [f64; 7] =
    [1.0 / 6.0, -1.0 / 30.0, 1.0 / 42.0, -1.0 / 30.0, 5.0 / 66.0, -691.0 / 2730.0, 7.0 / 6.0];

#[inline(always)]
pub(super) fn any_exp<S: Isa>(x: Vector<S>) -> Vector<S> {
    x.simd_gt(LARGEST_EXPONENT).select(splat(x.simd, f64::INFINITY), exp(x))
}

#[inline(always)]
pub(super) fn any_ln<S: Isa>(x: Vector<S>) -> Vector<S> {
    let is_ordinary = x.simd_ge(f64::MIN_POSITIVE) & x.is_finite();
    if is_ordinary.all_true() {
        return ln_positive(x);
    }
    is_ordinary.select(ln_positive(x), load(x.simd, &x.to_array().map(f64::ln)))
}

/// What `ln(1 + x)` loses when `1 + x` is rounded, given the `inverse` of that sum.
#[inline(always)]
pub(super) fn rounding_correction<S: Isa>(x: Vector<S>, inverse: Vector<S>) -> Vector<S> {
    (x - ((x + 1.0) - 1.0)) * inverse
}

/// The two probabilities that log odds stand for.
#[derive(Clone, Copy)]
pub(super) struct Chances<S: Isa> {
    pub smaller: Vector<S>,
    pub larger: Vector<S>,
    /// The smaller over the larger.
    odds: Vector<S>,
}

impl<S: Isa> Chances<S> {
    #[inline(always)]
    pub fn of(log_odds: Vector<S>) -> Self {
        Self::of_odds(exp(-log_odds.abs()))
    }

    #[inline(always)]
    pub fn of_odds(odds: Vector<S>) -> Self {
        let larger = splat(odds.simd, 1.0) / (odds + 1.0);
        Self { smaller: odds * larger, larger, odds }
    }

    #[inline(always)]
    pub fn ln_larger(self) -> Vector<S> {
        -(ln_positive(self.odds + 1.0) + rounding_correction(self.odds, self.larger))
    }
}

/// `xʸ`, and its derivatives by both.
#[inline(always)]
pub(super) fn power<S: Isa>(x: Vector<S>, y: Vector<S>) -> (Vector<S>, [Vector<S>; 2]) {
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
pub(super) fn ln_gamma<S: Isa>(x: Vector<S>) -> (Vector<S>, [Vector<S>; 1]) {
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
