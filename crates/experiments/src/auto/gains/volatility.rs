//! Stochastic volatility, centred.
//!
//! The returns are `yₜ ~ N(0, exp hₜ)`, and `h` is a stationary autoregression with the mean `μ`, the
//! coefficient `φ` and innovations of scale `σ`. The priors are standard normal on `μ` and on `σ > 0`, and
//! uniform on `φ`. The coordinates are `log σ`, `2 artanh φ`, `μ` and the `hₜ`.

use lowvar_core::{Matrix, RandomStream};
use lowvar_linalg::product;
use lowvar_simd::sum;
use lowvar_targets::target_fn;

use crate::auto::case::Case;

const TIMES: usize = 200;
/// The `σ` and `φ` that the data are simulated from, with `μ = 0`.
const SIMULATED: [f64; 2] = [0.6, 0.9];

/// A trapezoid rule's first node, its spacing and its number of nodes.
struct Rule(f64, f64, usize);

const LOG_SCALES: Rule = Rule(-2.0, 0.12, 22);
const LOGITS: Rule = Rule(0.0, 0.33, 32);
const CENTRES: Rule = Rule(-4.4, 0.2, 45);
/// For `h − μ`.
const DEVIATIONS: Rule = Rule(-10.0, 0.2, 101);

impl Rule {
    fn node(&self, k: usize) -> f64 {
        self.0 + k as f64 * self.1
    }

    fn nodes(&self) -> impl Iterator<Item = f64> {
        (0..self.2).map(|k| self.node(k))
    }
}

fn coefficient(logit: f64) -> f64 {
    (0.5 * logit).tanh()
}

fn simulate_squared_returns() -> Vec<f64> {
    let [scale, coefficient] = SIMULATED;
    let mut stream = RandomStream::new(4, 0);
    let mut level = scale * stream.normal() / (1.0 - coefficient * coefficient).sqrt();
    let mut squares = Vec::new();
    for _ in 0..TIMES {
        squares.push(level.exp() * stream.normal().powi(2));
        level = coefficient * level + scale * stream.normal();
    }
    squares
}

/// The log likelihood at each node of `μ`, by a filter on the grid of deviations. `emissions` has the
/// likelihood of each return, with a row for each deviation and a column for each `μ`.
fn log_likelihoods(scale: f64, coefficient: f64, emissions: &[Matrix]) -> Vec<f64> {
    let density = |x: f64, deviation: f64| (-0.5 * (x / deviation).powi(2)).exp() / deviation;
    let transition = Matrix::from_fn(DEVIATIONS.2, DEVIATIONS.2, |to, from| {
        let density = density(DEVIATIONS.node(to) - coefficient * DEVIATIONS.node(from), scale);
        // Subnormal numbers would slow the products down a hundredfold.
        if density > 1e-60 { density } else { 0.0 }
    });
    let stationary = scale / (1.0 - coefficient * coefficient).sqrt();
    let mut predicted =
        Matrix::from_fn(DEVIATIONS.2, CENTRES.2, |i, _| density(DEVIATIONS.node(i), stationary));
    let mut logs = vec![0.0; CENTRES.2];
    for emission in emissions {
        for (k, log) in logs.iter_mut().enumerate() {
            let filtered = predicted.column_mut(k);
            filtered.iter_mut().zip(emission.column(k)).for_each(|(mass, own)| *mass *= own);
            let total = sum(filtered);
            filtered.iter_mut().for_each(|mass| *mass = (*mass / total).max(1e-60));
            *log += total.ln();
        }
        predicted = product(&transition, &predicted);
    }
    logs
}

/// The means of `σ`, `φ` and `μ`, and those of their squares.
fn moments(squares: &[f64]) -> [[f64; 2]; 3] {
    let emission = |square: &f64| {
        Matrix::from_fn(DEVIATIONS.2, CENTRES.2, |i, k| {
            let level = DEVIATIONS.node(i) + CENTRES.node(k);
            (-0.5 * (level + square * (-level).exp())).exp().max(1e-60)
        })
    };
    let emissions: Vec<Matrix> = squares.iter().map(emission).collect();
    let mut nodes = Vec::new();
    for log_scale in LOG_SCALES.nodes() {
        for logit in LOGITS.nodes() {
            let scale = log_scale.exp();
            let logs = log_likelihoods(scale, coefficient(logit), &emissions);
            for (centre, log) in CENTRES.nodes().zip(logs) {
                let moments = [scale, coefficient(logit), centre].map(|x| [x, x * x]);
                nodes.push((log - prior_potential(&[log_scale, logit, centre]), moments));
            }
        }
    }
    super::moments::weighted_moments(&nodes)
}

fn prior_potential(x: &[f64]) -> f64 {
    0.5 * ((2.0 * x[0]).exp() + x[2] * x[2]) - x[0] - (-coefficient(x[1]).powi(2)).ln_1p()
}

pub(super) fn case() -> Case {
    let squares = simulate_squared_returns();
    let moments = moments(&squares);
    let target = target_fn(3 + TIMES, move |x, gradient| {
        let precision = (-2.0 * x[0]).exp();
        let phi = coefficient(x[1]);
        let stationary_share = 1.0 - phi * phi;
        let (top, levels) = x.split_at(3);
        let (top_gradient, pulls) = gradient.split_at_mut(3);

        let first = levels[0] - top[2];
        let mut misfit = stationary_share * first * first;
        let mut along_phi = -precision * phi * first * first;
        pulls[0] = precision * stationary_share * first;
        for t in 1..TIMES {
            let previous = levels[t - 1] - top[2];
            let innovation = levels[t] - top[2] - phi * previous;
            misfit += innovation * innovation;
            along_phi -= precision * innovation * previous;
            pulls[t] = precision * innovation;
            pulls[t - 1] -= precision * innovation * phi;
        }
        top_gradient[0] = precision.recip() - 1.0 + TIMES as f64 - precision * misfit;
        top_gradient[1] = 1.5 * phi + 0.5 * stationary_share * along_phi;
        top_gradient[2] = top[2] - sum(pulls);

        let mut potential = prior_potential(top) + TIMES as f64 * top[0] + 0.5 * precision * misfit
            - 0.5 * stationary_share.ln();
        for ((pull, level), square) in pulls.iter_mut().zip(levels).zip(&squares) {
            let standardised = square * (-level).exp();
            potential += 0.5 * (level + standardised);
            *pull += 0.5 * (1.0 - standardised);
        }
        potential
    });
    let start = |stream: &mut RandomStream| (0..3 + TIMES).map(|_| 0.5 * stream.normal()).collect();
    Case::new(("volatility", "Stochastic volatility over 200 times, centred"), target, start)
        .with_moments("sigma", |x| x[0].exp(), moments[0])
        .with_moments("phi", |x| coefficient(x[1]), moments[1])
        .with_moments("mu", |x| x[2], moments[2])
}
