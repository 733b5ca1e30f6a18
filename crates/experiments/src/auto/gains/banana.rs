//! A curved posterior in two dimensions.
//!
//! The priors are `x₁ ~ N(0, 1)` and `x₂ ~ N(0.3, 1)`. The likelihood is Student's density with 8
//! degrees at `2 (1 − x₁ − x₂²)`.

use lowvar_core::RandomStream;
use lowvar_targets::target_fn;

use crate::auto::case::Case;

const PRIOR_MEAN: f64 = 0.3;
const FREEDOM: f64 = 8.0;
/// The trapezoid rule has so many nodes to each side along each axis, this far apart.
const REACH: i32 = 300;
const SPACING: f64 = 0.03;

fn residual(x: &[f64]) -> f64 {
    2.0 * (1.0 - x[0] - x[1] * x[1])
}

/// It is at most zero.
fn log_likelihood(x: &[f64]) -> f64 {
    -0.5 * (FREEDOM + 1.0) * (residual(x).powi(2) / FREEDOM).ln_1p()
}

fn potential(x: &[f64]) -> f64 {
    0.5 * (x[0] * x[0] + (x[1] - PRIOR_MEAN).powi(2)) - log_likelihood(x)
}

/// The mean and the variance of each coordinate.
fn moments() -> [(f64, f64); 2] {
    let mut mass = 0.0;
    let mut sums = [[0.0; 2]; 2];
    for first in -REACH..=REACH {
        for second in -REACH..=REACH {
            let x = [first, second].map(|node| f64::from(node) * SPACING);
            let weight = (-potential(&x)).exp();
            mass += weight;
            for (own, x) in sums.iter_mut().zip(x) {
                own[0] += weight * x;
                own[1] += weight * x * x;
            }
        }
    }
    sums.map(|[first, second]| (first / mass, second / mass - (first / mass).powi(2)))
}

pub(super) fn case() -> Case {
    let target = target_fn(2, |x, gradient| {
        let pull = (FREEDOM + 1.0) * residual(x) / (FREEDOM + residual(x).powi(2));
        gradient[0] = x[0] - 2.0 * pull;
        gradient[1] = x[1] - PRIOR_MEAN - 4.0 * x[1] * pull;
        potential(x)
    });
    let draw = |stream: &mut RandomStream| loop {
        let x = vec![stream.normal(), PRIOR_MEAN + stream.normal()];
        if log_likelihood(&x) + stream.exponential() > 0.0 {
            return x;
        }
    };
    let [first, second] = moments();
    Case::new(
        ("banana", "A normal prior times a Student likelihood along a parabola"),
        target,
        draw,
    )
    .with("x1", |x| x[0], first.0)
    .and_variance(first.1)
    .with("x2", |x| x[1], second.0)
    .and_variance(second.1)
}
