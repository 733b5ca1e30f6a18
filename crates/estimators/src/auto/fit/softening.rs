//! The soft coordinate `u = x / √(1 + x²/9)` of a standardised one.
//!
//! It follows `x` in the bulk and levels off at ±3. So a polynomial in it may have a high degree
//! without exploding in the tails, where no draw restrains it.

const SQUARED_BOUND: f64 = 9.0;

/// The soft coordinate at one point, with its first two derivatives.
#[derive(Clone, Copy)]
pub(crate) struct Softened {
    pub value: f64,
    pub slope: f64,
    pub curvature: f64,
}

impl Softened {
    #[inline]
    pub fn at(x: f64) -> Self {
        Self::within(SQUARED_BOUND, x)
    }

    /// The same with another square in the place of 9.
    #[inline]
    pub fn within(squared_bound: f64, x: f64) -> Self {
        let squared_ratio = squared_bound / (squared_bound + x * x);
        let ratio = squared_ratio.sqrt();
        let slope = ratio * squared_ratio;
        Self {
            value: x * ratio,
            slope,
            curvature: -3.0 / squared_bound * x * slope * squared_ratio,
        }
    }
}

#[cfg(test)]
mod tests {
    use lowvar_testing::assert_close;

    use super::*;

    #[test]
    fn the_derivatives_match_finite_differences() {
        let step = 1e-5;
        for x in [-7.0, -0.4, 0.0, 2.5] {
            let [below, own, above] = [x - step, x, x + step].map(Softened::at);
            assert_close(own.slope, (above.value - below.value) / (2.0 * step), 1e-8);
            assert_close(own.curvature, (above.slope - below.slope) / (2.0 * step), 1e-8);
        }
    }
}
