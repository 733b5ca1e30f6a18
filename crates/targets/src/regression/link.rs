//! The logistic and probit likelihoods of one observation, on eight lanes.

use std::f64::consts::TAU;

use lowvar_simd::{Isa, Vector, exp, exp_each, prelude::*, splat};

use super::mills_ratio::MillsRatio;

/// The function `F` that turns a margin into a probability.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Link {
    /// `F(t) = 1 / (1 + e⁻ᵗ)`.
    Logistic,
    /// `F = Φ`, the standard normal distribution function.
    Probit,
}

/// Evaluates an expression with the [`Likelihood`] of a link bound to a name.
macro_rules! with_link {
    ($link:expr, $name:ident => $body:expr) => {
        match $link {
            Link::Logistic => {
                let $name = $crate::regression::link::Logistic;
                $body
            }
            Link::Probit => {
                let $name = $crate::regression::link::Probit::new();
                $body
            }
        }
    };
}
pub(super) use with_link;

/// How many divisors can be multiplied without overflow, so that they share one logarithm.
pub(super) const DIVISORS_PER_LOG: usize = 32;

/// The likelihood at a margin, split as `F = exp(−exponent) / divisor`.
#[derive(Clone, Copy)]
pub(crate) struct Terms<S: Isa> {
    pub exponent: Vector<S>,
    /// Between 1 and 10⁹.
    pub divisor: Vector<S>,
    /// `F′ / F`.
    pub log_slope: Vector<S>,
}

pub(crate) trait Likelihood: Copy {
    /// For several vectors side by side.
    fn terms_each<S: Isa, const N: usize>(self, margins: [Vector<S>; N]) -> [Terms<S>; N];

    #[inline(always)]
    fn terms<S: Isa>(self, margin: Vector<S>) -> Terms<S> {
        self.terms_each([margin])[0]
    }

    /// `F(margin)`.
    #[inline(always)]
    fn probability<S: Isa>(self, margin: Vector<S>) -> Vector<S> {
        let terms = self.terms(margin);
        exp(-terms.exponent) / terms.divisor
    }
}

#[derive(Clone, Copy)]
pub(super) struct Logistic;

impl Likelihood for Logistic {
    #[inline(always)]
    fn terms_each<S: Isa, const N: usize>(self, margins: [Vector<S>; N]) -> [Terms<S>; N] {
        let (zero, one) = (splat(margins[0].simd, 0.0), splat(margins[0].simd, 1.0));
        let (mut terms, mut minus_sizes) =
            ([Terms { exponent: zero, divisor: one, log_slope: zero }; N], margins);
        for size in &mut minus_sizes {
            *size = -size.abs();
        }
        let odds = exp_each(minus_sizes);
        for k in 0..N {
            let (wrong_side, divisor) = (margins[k].simd_lt(zero), odds[k] + one);
            terms[k] = Terms {
                exponent: wrong_side.select(-margins[k], zero),
                divisor,
                log_slope: wrong_side.select(one, odds[k]) / divisor,
            };
        }
        terms
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Probit(&'static MillsRatio);

impl Probit {
    pub fn new() -> Self {
        Self(MillsRatio::shared())
    }
}

impl Likelihood for Probit {
    #[inline(always)]
    fn terms_each<S: Isa, const N: usize>(self, margins: [Vector<S>; N]) -> [Terms<S>; N] {
        let (isa, peak) = (margins[0].simd, 1.0 / TAU.sqrt());
        let (zero, one) = (splat(isa, 0.0), splat(isa, 1.0));
        let mut terms = [Terms { exponent: zero, divisor: one, log_slope: zero }; N];
        let (mut sizes, mut exponents) = (margins, margins);
        for k in 0..N {
            (sizes[k], exponents[k]) = (margins[k].abs(), margins[k] * margins[k] * -0.5);
        }
        let (ratios, decays) = (self.0.at(sizes), exp_each(exponents));
        for k in 0..N {
            // Φ(−|t|) = decay × tail. On the wrong side the decay is kept as an exponent.
            let (wrong_side, tail) = (margins[k].simd_lt(zero), ratios[k] * peak);
            let divisor = one / wrong_side.select(tail, (-decays[k]).mul_add(tail, one));
            terms[k] = Terms {
                exponent: wrong_side.select(-exponents[k], zero),
                // The cap binds only where the exponent is above 10¹⁶, whose rounding is larger.
                divisor: divisor.simd_gt(1e9).select(splat(isa, 1e9), divisor),
                log_slope: wrong_side.select(one, decays[k]) * peak * divisor,
            };
        }
        terms
    }
}
