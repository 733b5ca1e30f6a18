//! The low-dimensional targets on which the automatic rule was settled.

use lowvar_core::{RandomStream, Result};
use lowvar_targets::{Gaussian, GaussianMixture, target_fn};
use special::Gamma;

use super::case::{Case, normal_mean, student_mean};
use super::exact::{self, normal_tail};

pub(super) fn cases() -> Result<Vec<Case>> {
    let modes = [(0.65, vec![-1.0, 0.5], 0.8), (0.35, vec![1.5, -0.5], 0.6)];
    let two_modes = mixture(("two-modes", "Two unequal normal modes in the plane"), modes.into())?;
    let raw = raw_gammas(
        ("steep-gammas", "Heavy-tailed scores: Gamma(1.2) and Gamma(2.5) variables u, v"),
        [1.2, 2.5],
    );
    Ok(vec![log_gammas(), students(), banana(), two_modes, dirichlet(), funnel(), raw])
}

pub(super) fn ln_gamma(x: f64) -> f64 {
    Gamma::ln_gamma(x).0
}

fn log_gammas() -> Case {
    const SHAPES: [f64; 2] = [3.0, 8.0];
    let target = target_fn(2, |x, gradient| {
        (0..2).for_each(|j| gradient[j] = x[j].exp() - SHAPES[j]);
        (0..2).map(|j| gradient[j] + SHAPES[j] * (1.0 - x[j])).sum()
    });
    let draw = |stream: &mut RandomStream| SHAPES.map(|shape| stream.gamma(shape).ln()).into();
    Case::new(
        ("log-gammas", "Skewed: the logarithms of Gamma(3) and Gamma(8) variables u, v"),
        target,
        draw,
    )
    .with("log-u", |x| x[0], 3f64.digamma())
    .and_variance(3f64.trigamma())
    .with("log-v", |x| x[1], 8f64.digamma())
    .and_variance(8f64.trigamma())
    .with("root-u", |x| (0.5 * x[0]).exp(), (ln_gamma(3.5) - ln_gamma(3.0)).exp())
    .with("share-u", |x| 1.0 / (1.0 + (x[1] - x[0]).exp()), 3.0 / 11.0)
    .and_variance(24.0 / (121.0 * 12.0))
    .with("u-above-2", |x| f64::from(x[0].exp() > 2.0), 5.0 * (-2f64).exp())
    .with_distribution("log-u", |x| x[0], |t| exact::gamma(3.0, t.exp()))
    .with_distribution(
        "share-u",
        |x| 1.0 / (1.0 + (x[1] - x[0]).exp()),
        |t| exact::beta(3.0, 8.0, t),
    )
    .with_distribution("sum", |x| x[0].exp() + x[1].exp(), |t| exact::gamma(11.0, t))
}

fn students() -> Case {
    const FREEDOM: [f64; 2] = [8.0, 16.0];
    let target = target_fn(2, |x, gradient| {
        (0..2).for_each(|j| gradient[j] = (FREEDOM[j] + 1.0) * x[j] / (FREEDOM[j] + x[j] * x[j]));
        (0..2).map(|j| 0.5 * (FREEDOM[j] + 1.0) * (FREEDOM[j] + x[j] * x[j]).ln()).sum()
    });
    let draw = |stream: &mut RandomStream| {
        FREEDOM
            .map(|freedom| stream.normal() * (0.5 * freedom / stream.gamma(0.5 * freedom)).sqrt())
            .into()
    };
    Case::new(
        ("students", "Heavy-tailed: Student's t with 8 and 16 degrees of freedom"),
        target,
        draw,
    )
    .with("x1", |x| x[0], 0.0)
    .and_variance(8.0 / 6.0)
    .with("x2sq", |x| x[1] * x[1], 16.0 / 14.0)
    .with(
        "tanh",
        |x| (x[0] + 0.5).tanh(),
        student_mean(8.0, f64::NEG_INFINITY, |t| (t + 0.5).tanh()),
    )
    .with("above-1", |x| f64::from(x[0] > 1.0), student_mean(8.0, 1.0, |_| 1.0))
    .with_distribution("x1", |x| x[0], |t| exact::student(8.0, t))
    .with_distribution(
        "x2sq",
        |x| x[1] * x[1],
        |t| 2.0 * exact::student(16.0, t.max(0.0).sqrt()) - 1.0,
    )
    .with_distribution(
        "sinh",
        |x| (x[1] + 0.5).sinh(),
        |t| exact::student(16.0, t.asinh() - 0.5),
    )
}

fn banana() -> Case {
    let target = target_fn(2, |x, gradient| {
        let offset = x[1] - 0.3 * x[0] * x[0];
        (gradient[0], gradient[1]) = (x[0] - 0.6 * x[0] * offset, offset);
        0.5 * (x[0] * x[0] + offset * offset)
    });
    let draw = |stream: &mut RandomStream| {
        let first = stream.normal();
        vec![first, 0.3 * first * first + stream.normal()]
    };
    Case::new(("banana", "Curved: x₁ ~ N(0, 1) and x₂ ~ N(0.3 x₁², 1)"), target, draw)
        .with("x2", |x| x[1], 0.3)
        .and_variance(1.18)
        .with("cos", |x| x[0].cos(), (-0.5f64).exp())
        .with("exp-half-x", |x| (0.5 * x[0]).exp(), 0.125f64.exp())
        .with("x2sq", |x| x[1] * x[1], 1.27)
        .with("above-half", |x| f64::from(x[0] > 0.5), normal_tail(0.5))
        .with_distribution("x2", |x| x[1], exact::given_normal(0.0, 1.0, |x| (0.3 * x * x, 1.0)))
}

/// Each mode has a weight, a mean and a standard deviation.
pub(super) fn mixture(
    names: (&'static str, &'static str),
    modes: Vec<(f64, Vec<f64>, f64)>,
) -> Result<Case> {
    let component = |(weight, mean, spread): &(f64, Vec<f64>, f64)| {
        Ok((*weight, Gaussian::isotropic(mean, spread * spread)?))
    };
    let target = GaussianMixture::new(modes.iter().map(component).collect::<Result<Vec<_>>>()?)?;
    let mean = |of: fn(f64, f64) -> f64| {
        modes.iter().map(|(weight, mean, spread)| weight * of(mean[0], *spread)).sum()
    };
    let truths = [
        mean(|mean, _| mean),
        mean(|mean, spread| mean * mean + spread * spread),
        mean(|mean, spread| mean.sin() * (-0.5 * spread * spread).exp()),
        mean(|mean, spread| normal_tail((0.5 - mean) / spread)),
    ];
    let components =
        modes.iter().map(|(weight, mean, spread)| (*weight, (mean[0], spread * spread)));
    let cdf = exact::normal_mixture(components.collect());
    let draw = move |stream: &mut RandomStream| {
        let mut left = stream.uniform();
        let is_drawn = |mode: &&(f64, Vec<f64>, f64)| {
            left -= mode.0;
            left < 0.0
        };
        let (_, mean, spread) = modes.iter().find(is_drawn).unwrap_or(&modes[0]);
        mean.iter().map(|mean| mean + spread * stream.normal()).collect()
    };
    Ok(Case::new(names, target, draw)
        .with("x1", |x| x[0], truths[0])
        .and_variance(truths[1] - truths[0] * truths[0])
        .with("x1sq", |x| x[0] * x[0], truths[1])
        .with("sin", |x| x[0].sin(), truths[2])
        .with("above-half", |x| f64::from(x[0] > 0.5), truths[3])
        .with_distribution("x1", |x| x[0], cdf))
}

fn dirichlet() -> Case {
    const COUNTS: [f64; 6] = [2.0, 3.0, 5.0, 8.0, 1.5, 4.0];
    let total: f64 = COUNTS.iter().sum();
    let sum = |x: &[f64]| 1.0 + x.iter().map(|x| x.exp()).sum::<f64>();
    let target = target_fn(5, move |x, gradient| {
        let sum = sum(x);
        (0..5).for_each(|j| gradient[j] = total * x[j].exp() / sum - COUNTS[j]);
        total * sum.ln() - (0..5).map(|j| COUNTS[j] * x[j]).sum::<f64>()
    });
    let draw = |stream: &mut RandomStream| {
        let parts = COUNTS.map(|count| stream.gamma(count));
        parts[..5].iter().map(|part| (part / parts[5]).ln()).collect()
    };
    Case::new(
        ("dirichlet", "Skewed and correlated: six Dirichlet shares p, as five log ratios"),
        target,
        draw,
    )
    .with("x1", |x| x[0], 2f64.digamma() - 4f64.digamma())
    .and_variance(2f64.trigamma() + 4f64.trigamma())
    .with("x1-above-0", |x| f64::from(x[0] > 0.0), 6.0 / 32.0)
    .with("x4", |x| x[3], 8f64.digamma() - 4f64.digamma())
    .with("log-p2", move |x| x[1] - sum(x).ln(), 3f64.digamma() - total.digamma())
    .and_variance(3f64.trigamma() - total.trigamma())
    .with("p1-p3", move |x| (x[0] + x[2]).exp() / sum(x).powi(2), 10.0 / (total * (total + 1.0)))
    .with_distribution("x1", |x| x[0], |t| exact::beta(2.0, 4.0, 1.0 / (1.0 + (-t).exp())))
    .with_distribution(
        "p2",
        move |x| x[1].exp() / sum(x),
        move |t| exact::beta(3.0, total - 3.0, t),
    )
}

fn funnel() -> Case {
    const SPREAD: f64 = 0.7;
    let target = target_fn(4, |x, gradient| {
        let precision = (-x[0]).exp();
        (1..4).for_each(|j| gradient[j] = precision * x[j]);
        let half = 0.5 * precision * x[1..].iter().map(|x| x * x).sum::<f64>();
        gradient[0] = x[0] / (SPREAD * SPREAD) + 1.5 - half;
        0.5 * (x[0] / SPREAD).powi(2) + 1.5 * x[0] + half
    });
    let draw = |stream: &mut RandomStream| {
        let level = SPREAD * stream.normal();
        (0..4).map(|j| if j == 0 { level } else { (0.5 * level).exp() * stream.normal() }).collect()
    };
    let mean = |of: fn(f64) -> f64| normal_mean(0.0, SPREAD, of);
    Case::new(
        ("funnel", "A funnel: v ~ N(0, 0.7²) and three variables with the variance eᵛ"),
        target,
        draw,
    )
    .with("v", |x| x[0], 0.0)
    .and_variance(SPREAD * SPREAD)
    .with("v-above-half", |x| f64::from(x[0] > 0.5), normal_tail(0.5 / SPREAD))
    .with("scale", |x| (0.5 * x[0]).exp(), mean(|v| (0.5 * v).exp()))
    .and_variance(mean(f64::exp) - mean(|v| (0.5 * v).exp()).powi(2))
    .with("x1sq", |x| x[1] * x[1], mean(f64::exp))
    .with("cos", |x| (x[1] + 1.0).cos(), mean(|v| 1f64.cos() * (-0.5 * v.exp()).exp()))
    .with_distribution(
        "scale",
        |x| (0.5 * x[0]).exp(),
        |t| exact::normal(2.0 * exact::log_or_least(t) / SPREAD),
    )
    .with_distribution("x1", |x| x[1], exact::given_normal(0.0, SPREAD, |v| (0.0, v.exp())))
}

/// Gamma variables that are not transformed. The tail index of a score is its shape.
pub(super) fn raw_gammas(names: (&'static str, &'static str), shapes: [f64; 2]) -> Case {
    let target = target_fn(2, move |x, gradient| {
        (0..2).for_each(|j| gradient[j] = 1.0 - (shapes[j] - 1.0) / x[j]);
        let potential = (0..2).map(|j| x[j] - (shapes[j] - 1.0) * x[j].ln()).sum();
        if x[0] > 0.0 && x[1] > 0.0 { potential } else { f64::INFINITY }
    });
    let draw = move |stream: &mut RandomStream| shapes.map(|shape| stream.gamma(shape)).into();
    Case::new(names, target, draw)
        .with("u", |x| x[0], shapes[0])
        .and_variance(shapes[0])
        .with("v-above-2", |x| f64::from(x[1] > 2.0), 1.0 - 2f64.inc_gamma(shapes[1]))
        .with("log-u", |x| x[0].ln(), shapes[0].digamma())
        .with("log-v", |x| x[1].ln(), shapes[1].digamma())
        .and_variance(shapes[1].trigamma())
        .with("share-u", |x| x[0] / (x[0] + x[1]), shapes[0] / (shapes[0] + shapes[1]))
        .with_distribution("u", |x| x[0], move |t| exact::gamma(shapes[0], t))
        .with_distribution("v", |x| x[1], move |t| exact::gamma(shapes[1], t))
}
