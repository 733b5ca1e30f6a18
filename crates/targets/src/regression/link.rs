//! The logistic and probit likelihoods of one observation, on eight lanes.

use std::f64::consts::TAU;

use lowvar_simd::{Isa, Vector, exp, prelude::*, splat};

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
pub(super) struct Terms<S: Isa> {
    pub exponent: Vector<S>,
    /// Between 1 and 10⁹.
    pub divisor: Vector<S>,
    /// `F′ / F`.
    pub log_slope: Vector<S>,
}

pub(super) trait Likelihood: Copy {
    fn terms<S: Isa>(self, margin: Vector<S>) -> Terms<S>;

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
    fn terms<S: Isa>(self, margin: Vector<S>) -> Terms<S> {
        let (zero, one) = (splat(margin.simd, 0.0), splat(margin.simd, 1.0));
        let (wrong_side, minus_size) = (margin.simd_lt(zero), -margin.abs());
        let odds = exp(minus_size);
        let divisor = odds + one;
        Terms {
            exponent: wrong_side.select(-margin, zero),
            divisor,
            log_slope: wrong_side.select(one, odds) / divisor,
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Probit(&'static MillsRatio);

impl Probit {
    pub fn new() -> Self {
        Self(MillsRatio::shared())
    }
}

impl Likelihood for Probit {
    #[inline(always)]
    fn terms<S: Isa>(self, margin: Vector<S>) -> Terms<S> {
        let (zero, one) = (splat(margin.simd, 0.0), splat(margin.simd, 1.0));
        let (wrong_side, half_square) = (margin.simd_lt(zero), margin * margin * 0.5);
        let (peak, decay) = (1.0 / TAU.sqrt(), exp(-half_square));
        // Φ(−|t|) = decay × tail. On the wrong side the decay is kept as an exponent.
        let tail = self.0.at(margin.abs()) * peak;
        let divisor = one / wrong_side.select(tail, (-decay).mul_add(tail, one));
        Terms {
            exponent: wrong_side.select(half_square, zero),
            // The cap binds only where the exponent is above 10¹⁶, whose rounding is larger.
            divisor: divisor.simd_gt(1e9).select(splat(margin.simd, 1e9), divisor),
            log_slope: wrong_side.select(one, decay) * peak * divisor,
        }
    }
}
