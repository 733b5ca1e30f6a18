//! The usual maps from an interval to the whole line.

/// The support of one coordinate. Either end may be infinite.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Interval {
    pub lower: f64,
    pub upper: f64,
}

/// One value `x` on the unbounded scale `u`.
pub(super) struct Unbounded {
    pub position: f64,
    /// `d/du` of the log density of `u`, which is `s dx/du + d/du log |dx/du|` for the score `s` of `x`.
    pub score: f64,
    /// `log |dx/du|`.
    pub log_jacobian: f64,
}

impl Interval {
    pub const WHOLE_LINE: Self = Self { lower: f64::NEG_INFINITY, upper: f64::INFINITY };

    pub(super) fn holds(self, x: f64) -> bool {
        self.lower < x && x < self.upper
    }

    /// `u` is `log(x − a)` above a bound `a`, `log(b − x)` below a bound `b`, and their difference
    /// between two bounds, as in Stan.
    pub(super) fn transform(self, x: f64, score: f64) -> Unbounded {
        let above = x - self.lower;
        let below = self.upper - x;
        match (self.lower.is_finite(), self.upper.is_finite()) {
            (false, false) => Unbounded { position: x, score, log_jacobian: 0.0 },
            (true, false) => Unbounded {
                position: above.ln(),
                score: score * above + 1.0,
                log_jacobian: above.ln(),
            },
            (false, true) => Unbounded {
                position: below.ln(),
                score: 1.0 - score * below,
                log_jacobian: below.ln(),
            },
            (true, true) => {
                let width = self.upper - self.lower;
                let jacobian = above * (below / width);
                Unbounded {
                    position: above.ln() - below.ln(),
                    score: score * jacobian + (below - above) / width,
                    log_jacobian: jacobian.ln(),
                }
            }
        }
    }

    /// The `x` that [`transform`](Self::transform) takes to `u`, and `log |dx/du|`.
    pub(super) fn invert(self, u: f64) -> (f64, f64) {
        match (self.lower.is_finite(), self.upper.is_finite()) {
            (false, false) => (u, 0.0),
            (true, false) => (self.lower + u.exp(), u),
            (false, true) => (self.upper - u.exp(), u),
            (true, true) => {
                let width = self.upper - self.lower;
                let log_jacobian = width.ln() - u.abs() - 2.0 * (-u.abs()).exp().ln_1p();
                (self.lower + width / (1.0 + (-u).exp()), log_jacobian)
            }
        }
    }

    /// What messages call the coordinate `name` once it is transformed.
    pub(super) fn transformed_name(self, name: &str) -> String {
        if self == Self::WHOLE_LINE { name.into() } else { format!("unbounded({name})") }
    }
}

#[cfg(test)]
mod tests {
    use lowvar_testing::assert_close;

    use super::*;

    #[test]
    fn the_score_and_the_jacobian_match_finite_differences() {
        const STEP: f64 = 1e-5;
        let log_density = |x: f64| x.sin() - 0.3 * x * x;
        let score = |x: f64| x.cos() - 0.6 * x;
        for (lower, upper) in [(-1.0, f64::INFINITY), (f64::NEG_INFINITY, 3.0), (-1.0, 3.0)] {
            let at = |x: f64| Interval { lower, upper }.transform(x, score(x));
            let [before, here, after] = [0.4 - STEP, 0.4, 0.4 + STEP];
            let distance = at(after).position - at(before).position;
            assert_close(at(here).log_jacobian, (2.0 * STEP / distance).abs().ln(), 1e-8);
            let (x, log_jacobian) = Interval { lower, upper }.invert(at(here).position);
            assert_close(x, here, 1e-12);
            assert_close(log_jacobian, at(here).log_jacobian, 1e-12);
            let transformed = |x: f64| log_density(x) + at(x).log_jacobian;
            assert_close(
                at(here).score,
                (transformed(after) - transformed(before)) / distance,
                1e-8,
            );
        }
    }
}
