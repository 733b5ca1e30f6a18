//! Densities whose normalisers are known, on which the estimator's constants were chosen.

use std::f64::consts::TAU;

use lowvar_core::{Matrix, RandomStream, Result, Sobol};
use lowvar_linalg::{cholesky, solve_lower};
use lowvar_simd::{add_scaled, dot};
use lowvar_targets::{Potential, Preconditioner, Target, target_fn};

use crate::auto::case::integral;
use crate::auto::mixed::{Mixing, gamma_shape};
use crate::auto::one_way::groups_potential;
use crate::auto::settling::ln_gamma;

/// A density `exp(−potential)`, and the logarithm of its integral.
pub struct Normalised {
    pub(super) target: Box<dyn Target>,
    pub(super) log_normaliser: f64,
}

impl Normalised {
    pub(super) fn new(target: impl Target + 'static, log_normaliser: f64) -> Self {
        Self { target: Box::new(target), log_normaliser }
    }
}

/// The logarithms of Gamma variables, mixed by a dense matrix.
pub fn log_gammas(dim: usize) -> Normalised {
    let mixing = Mixing::new(dim);
    let log_normaliser =
        mixing.log_determinant + (0..dim).map(|k| ln_gamma(gamma_shape(k, dim))).sum::<f64>();
    let of_source =
        move |k: usize, z: f64| (z.exp() - gamma_shape(k, dim) * z, z.exp() - gamma_shape(k, dim));
    Normalised::new(mixing.target(of_source), log_normaliser)
}

/// Rows of covariates that begin with a one, and the linear predictor of each.
fn covariates(rows: usize, count: usize, stream: &mut RandomStream) -> Vec<(Vec<f64>, f64)> {
    let truth: Vec<f64> =
        (0..count).map(|_| stream.normal() * (2.0 / count as f64).sqrt()).collect();
    let row = |_| {
        let row: Vec<f64> =
            (0..count).map(|j| if j == 0 { 1.0 } else { stream.normal() }).collect();
        let predictor = dot(&row, &truth);
        (row, predictor)
    };
    (0..rows).map(row).collect()
}

/// A linear regression with `β ~ N(0, 4σ²)` and `σ² ~ InvGamma(2, 1)`. The coordinates are `log σ²` and `β`.
pub fn regression(dim: usize, rows: usize) -> Normalised {
    const PRIOR_PRECISION: f64 = 0.25;
    let count = dim - 1;
    let mut stream = RandomStream::new(6, dim as u64);
    let mut data = covariates(rows, count, &mut stream);
    data.iter_mut().for_each(|(_, response)| *response += stream.normal());
    let shape = 2.0 + 0.5 * (rows + count) as f64;

    let sum =
        |term: &dyn Fn(&[f64], f64) -> f64| data.iter().map(|(row, y)| term(row, *y)).sum::<f64>();
    let precision = Matrix::from_fn(count, count, |i, j| {
        sum(&|row, _| row[i] * row[j]) + PRIOR_PRECISION * f64::from(i == j)
    });
    let factor = cholesky(&precision).expect("the prior makes it positive definite");
    let mut explained = Matrix::from_fn(count, 1, |i, _| sum(&|row, y| row[i] * y));
    solve_lower(&factor, &mut explained);
    let rate = 1.0 + 0.5 * (sum(&|_, y| y * y) - dot(explained.as_slice(), explained.as_slice()));
    let left_shape = shape - 0.5 * count as f64;
    let of_coefficients =
        0.5 * count as f64 * TAU.ln() - (0..count).map(|j| factor[(j, j)].ln()).sum::<f64>();

    let target = target_fn(dim, move |x, gradient| {
        let precision = (-x[0]).exp();
        let mut squares = 1.0 + 0.5 * PRIOR_PRECISION * dot(&x[1..], &x[1..]);
        gradient.fill(0.0);
        add_scaled(&mut gradient[1..], precision * PRIOR_PRECISION, &x[1..]);
        for (row, response) in &data {
            let miss = dot(row, &x[1..]) - response;
            squares += 0.5 * miss * miss;
            add_scaled(&mut gradient[1..], precision * miss, row);
        }
        gradient[0] = shape - precision * squares;
        shape * x[0] + precision * squares
    });
    Normalised::new(target, of_coefficients + ln_gamma(left_shape) - left_shape * rate.ln())
}

/// A logistic regression with 20 coefficients and 300 rows. Its normaliser comes from importance sampling with so
/// many mirrored pairs of Sobol points, from a normal distribution a little wider than the Laplace approximation.
pub(super) fn logistic(pairs: u64) -> Result<Normalised> {
    const DIM: usize = 20;
    const PROPOSAL_WIDTH: f64 = 1.1;
    let mut stream = RandomStream::new(7, 0);
    let mut data = covariates(300, DIM, &mut stream);
    for (row, predictor) in &mut data {
        if stream.uniform() * (1.0 + (-*predictor).exp()) > 1.0 {
            row.iter_mut().for_each(|x| *x = -*x);
        }
    }
    let target = target_fn(DIM, move |x, gradient| {
        gradient.copy_from_slice(x);
        let mut potential = 0.5 * dot(x, x);
        for (row, _) in &data {
            let odds_against = (-dot(row, x)).exp();
            potential += odds_against.ln_1p();
            add_scaled(gradient, -odds_against / (1.0 + odds_against), row);
        }
        potential
    });

    let laplace = Preconditioner::laplace(&target, &[0.0; DIM])?;
    // The mean lies further out than the mode, by about this factor.
    let outward: Vec<f64> = laplace.centre().iter().map(|mode| 0.07 * mode).collect();
    let sobol = Sobol::new(DIM)?;
    let shift = sobol.shift(&mut stream);
    let peak = target.potential(laplace.centre());
    let mut total = 0.0;
    for index in 0..pairs {
        let normals: Vec<f64> = (0..DIM).map(|k| sobol.normal(&shift, index, k)).collect();
        for sign in [-PROPOSAL_WIDTH, PROPOSAL_WIDTH] {
            let mut x = laplace.original(&normals.iter().map(|z| sign * z).collect::<Vec<_>>());
            add_scaled(&mut x, 1.0, &outward);
            total += (peak - target.potential(&x) + 0.5 * dot(&normals, &normals)).exp();
        }
    }
    let log_volume: f64 =
        (0..DIM).map(|k| (PROPOSAL_WIDTH * laplace.factor()[(k, k)].abs() * TAU.sqrt()).ln()).sum();
    Ok(Normalised::new(target, (total / (2 * pairs) as f64).ln() - peak + log_volume))
}

/// Normal groups of known noise, with `μ ~ N(0, 5²)` and a half-Cauchy prior of scale 5 on `τ`. The coordinates are
/// `log τ`, `μ`, and the effects `θⱼ` or else `(θⱼ − μ) / τ`.
pub fn hierarchy(
    dim: usize,
    spread: f64,
    [least_noise, most_noise]: [f64; 2],
    is_centred: bool,
) -> Normalised {
    const PRIOR_SQUARE: f64 = 25.0;
    let groups = dim - 2;
    let mut stream = RandomStream::new(8, dim as u64);
    let observe = |j: usize| {
        let within =
            (least_noise + (most_noise - least_noise) * j as f64 / (groups - 1) as f64).powi(2);
        (1.0 + (spread * spread + within).sqrt() * stream.normal(), within)
    };
    let data: Vec<(f64, f64)> = (0..groups).map(observe).collect();
    let prior_potential =
        |log_scale: f64| ((2.0 * log_scale).exp() / PRIOR_SQUARE).ln_1p() - log_scale;

    let log_marginal = |log_scale: f64| {
        let mut precision = PRIOR_SQUARE.recip();
        let mut pull = 0.0;
        let mut misfit = 0.0;
        for (y, within) in &data {
            let variance = (2.0 * log_scale).exp() + within;
            precision += variance.recip();
            pull += y / variance;
            misfit += (variance / within / TAU).ln() + y * y / variance;
        }
        0.5 * (pull * pull / precision + (TAU / precision).ln() - misfit)
            - prior_potential(log_scale)
    };
    let level = log_marginal(spread.ln());
    let log_normaliser =
        level + integral([-30.0, 8.0], |log_scale| (log_marginal(log_scale) - level).exp()).ln();

    let target = target_fn(dim, move |x, gradient| {
        let scale = x[0].exp();
        let prior = prior_potential(x[0]) + 0.5 * x[1] * x[1] / PRIOR_SQUARE;
        gradient[0] = 2.0 * scale * scale / (PRIOR_SQUARE + scale * scale) - 1.0;
        gradient[1] = x[1] / PRIOR_SQUARE;
        prior + groups_potential(&data, is_centred, x, gradient)
    });
    Normalised::new(target, log_normaliser)
}
