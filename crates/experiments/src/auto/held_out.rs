//! The low-dimensional targets that the automatic rule was not settled on.

use lowvar_core::{RandomStream, Result};
use lowvar_targets::target_fn;
use special::Gamma;

use super::case::{Case, normal_mean, student_mean};
use super::exact::{self, normal_tail};
use super::settling::{ln_gamma, mixture, raw_gammas};

pub(super) fn cases() -> Result<Vec<Case>> {
    let modes = [(0.3, vec![-2.0], 0.7), (0.5, vec![0.3], 0.5), (0.2, vec![2.4], 0.9)];
    let three_modes =
        mixture(("three-modes", "Three unequal normal modes on the line"), modes.into())?;
    let raw = raw_gammas(
        ("raw-gammas", "A heavy-tailed score: Gamma(1.5) and Gamma(6) variables u, v"),
        [1.5, 6.0],
    );
    Ok(vec![mixed_skews(), joint_student(), twist(), three_modes, regression(), raw])
}

fn logistic(x: f64) -> f64 {
    1.0 / (1.0 + (-x).exp())
}

fn mixed_skews() -> Case {
    let target = target_fn(3, |x, gradient| {
        let gumbel = x[1] - 0.6 * x[0];
        let normal = 2.0 * (x[2] + 0.4 * x[1]);
        gradient[2] = 2.0 * normal;
        gradient[1] = 1.0 - (-gumbel).exp() + 0.8 * normal;
        gradient[0] = 7.0 * logistic(x[0]) - 2.0 - 0.6 * (1.0 - (-gumbel).exp());
        7.0 * x[0].exp().ln_1p() - 2.0 * x[0] + gumbel + (-gumbel).exp() + 0.5 * normal * normal
    });
    let draw = |stream: &mut RandomStream| {
        let first = (stream.gamma(2.0) / stream.gamma(5.0)).ln();
        let second = 0.6 * first - stream.exponential().ln();
        vec![first, second, 0.5 * stream.normal() - 0.4 * second]
    };
    let first = 2f64.digamma() - 5f64.digamma();
    let second = 0.6 * first - 1f64.digamma();
    let variance = 0.36 * (2f64.trigamma() + 5f64.trigamma()) + 1f64.trigamma();
    Case::new(
        (
            "mixed-skews",
            "Skewed: a logit-Beta(2, 5), a Gumbel and a normal variable, mixed linearly",
        ),
        target,
        draw,
    )
    .with("x1", |x| x[0], first)
    .and_variance(2f64.trigamma() + 5f64.trigamma())
    .with("x2", |x| x[1], second)
    .and_variance(variance)
    .with("x1-above-0", |x| f64::from(x[0] > 0.0), 7.0 / 64.0)
    .with("x3sq", |x| x[2] * x[2], 0.25 + 0.16 * (variance + second * second))
    .with("psq", |x| logistic(x[0]).powi(2), 6.0 / 56.0)
    .with_distribution("p", |x| logistic(x[0]), |t| exact::beta(2.0, 5.0, t))
    .with_distribution("gumbel", |x| x[1] - 0.6 * x[0], |t| (-(-t).exp()).exp())
}

/// The squared distance of `x` under a unit autoregression about the means `0.5, 1, 1.5, …`. Writes
/// half its gradient.
fn autoregression(x: &[f64], persistence: f64, half_gradient: &mut [f64]) -> f64 {
    let (offset, variance) =
        (|j: usize| x[j] - 0.5 * (j + 1) as f64, 1.0 - persistence * persistence);
    let mut distance = offset(0).powi(2);
    half_gradient[0] = offset(0);
    for j in 1..x.len() {
        let shock = offset(j) - persistence * offset(j - 1);
        distance += shock * shock / variance;
        half_gradient[j] = shock / variance;
        half_gradient[j - 1] -= persistence * shock / variance;
    }
    distance
}

fn draw_autoregression(
    dim: usize,
    persistence: f64,
    scale: f64,
    stream: &mut RandomStream,
) -> Vec<f64> {
    let mut offset = stream.normal();
    let next = |j: usize| {
        offset = persistence * offset + (1.0 - persistence * persistence).sqrt() * stream.normal();
        0.5 * (j + 1) as f64 + scale * offset
    };
    (0..dim).map(next).collect()
}

fn joint_student() -> Case {
    let target = target_fn(4, |x, gradient| {
        let distance = autoregression(x, 0.6, gradient);
        gradient.iter_mut().for_each(|partial| *partial *= 11.0 / (7.0 + distance));
        5.5 * (7.0 + distance).ln()
    });
    let draw = |stream: &mut RandomStream| {
        draw_autoregression(4, 0.6, (3.5 / stream.gamma(3.5)).sqrt(), stream)
    };
    let mean = |from: f64, of: fn(f64) -> f64| student_mean(7.0, from, of);
    Case::new(
        ("joint-student", "Heavy-tailed: a correlated t with 7 degrees of freedom"),
        target,
        draw,
    )
    .with("x1", |x| x[0], 0.5)
    .and_variance(7.0 / 5.0)
    .with("x2-x3", |x| x[1] * x[2], 1.5 + 0.6 * 7.0 / 5.0)
    .with("logistic", |x| logistic(x[1]), mean(f64::NEG_INFINITY, |t| logistic(1.0 + t)))
    .with("below-0", |x| f64::from(x[3] < 0.0), mean(2.0, |_| 1.0))
    .with_distribution("x1", |x| x[0], |t| exact::student(7.0, t - 0.5))
    .with_distribution(
        "x3-x2",
        |x| x[2] - x[1],
        |t| exact::student(7.0, (t - 0.5) / 0.8f64.sqrt()),
    )
}

fn twist() -> Case {
    let target = target_fn(3, |x, gradient| {
        let shocks =
            [(x[0] - 0.5) / 0.7, 2.0 * (x[1] - (1.5 * x[0]).sin()), x[2] - 0.5 * x[1] * x[1]];
        gradient[0] = shocks[0] / 0.7 - 3.0 * shocks[1] * (1.5 * x[0]).cos();
        (gradient[1], gradient[2]) = (2.0 * shocks[1] - x[1] * shocks[2], shocks[2]);
        shocks.iter().map(|shock| 0.5 * shock * shock).sum()
    });
    let draw = |stream: &mut RandomStream| {
        let first = 0.5 + 0.7 * stream.normal();
        let second = (1.5 * first).sin() + 0.5 * stream.normal();
        vec![first, second, 0.5 * second * second + stream.normal()]
    };
    let mean = |of: fn(f64) -> f64| normal_mean(0.5, 0.7, of);
    Case::new(("twist", "Curved: x₂ ~ N(sin 1.5x₁, 0.5²) and x₃ ~ N(x₂²/2, 1)"), target, draw)
        .with("x2", |x| x[1], mean(|x| (1.5 * x).sin()))
        .and_variance(0.25 + mean(|x| (1.5 * x).sin().powi(2)) - mean(|x| (1.5 * x).sin()).powi(2))
        .with("x3", |x| x[2], mean(|x| 0.5 * ((1.5 * x).sin().powi(2) + 0.25)))
        .with("x1-x2", |x| x[0] * x[1], mean(|x| x * (1.5 * x).sin()))
        .with("above-1", |x| f64::from(x[0] > 1.0), normal_tail(0.5 / 0.7))
        .with_distribution(
            "x2",
            |x| x[1],
            exact::given_normal(0.5, 0.7, |x| ((1.5 * x).sin(), 0.25)),
        )
        .with_distribution("shock", |x| x[2] - 0.5 * x[1] * x[1], exact::normal)
}

/// Seven coefficients with a covariance in proportion to σ², which is inverse Gamma(12, 3).
fn regression() -> Case {
    let target = target_fn(8, |x, gradient| {
        let (distance, precision) = (autoregression(&x[..7], 0.7, gradient), (-2.0 * x[7]).exp());
        gradient.iter_mut().for_each(|partial| *partial *= precision);
        gradient[7] = 31.0 - (6.0 + distance) * precision;
        31.0 * x[7] + (3.0 + 0.5 * distance) * precision
    });
    let draw = |stream: &mut RandomStream| {
        let scale = (3.0 / stream.gamma(12.0)).sqrt();
        [draw_autoregression(7, 0.7, scale, stream), vec![scale.ln()]].concat()
    };
    Case::new(("regression", "A conjugate regression: seven coefficients and log σ"), target, draw)
        .with("log-sigma", |x| x[7], 0.5 * (3f64.ln() - 12f64.digamma()))
        .and_variance(0.25 * 12f64.trigamma())
        .with("x2-above-1.3", |x| f64::from(x[1] > 1.3), student_mean(24.0, 0.6, |_| 1.0))
        .with("sigma", |x| x[7].exp(), 3f64.sqrt() * (ln_gamma(11.5) - ln_gamma(12.0)).exp())
        .with("x1sq", |x| x[0] * x[0], 0.25 + 3.0 / 11.0)
        .with(
            "logistic",
            |x| logistic(x[1]),
            student_mean(24.0, f64::NEG_INFINITY, |t| logistic(1.0 + 0.5 * t)),
        )
        .with_distribution("x2", |x| x[1], |t| exact::student(24.0, 2.0 * (t - 1.0)))
        .with_distribution("precision", |x| (-2.0 * x[7]).exp(), |t| exact::gamma(12.0, 3.0 * t))
        .with_distribution("effect-size", |x| (x[0] - 0.5) / x[7].exp(), exact::normal)
}
