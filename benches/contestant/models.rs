//! The targets and the data of the comparisons.

use lowvar_core::{RandomStream, Result};
use lowvar_targets::{BinaryRegression, Gaussian, Link, Scalar, Target, target_fn};

const PRIOR_VARIANCE: f64 = 100.0;

/// Rows of covariates, and a response for each.
pub type Design = (Vec<f64>, Vec<bool>);

pub fn simulated(rows: usize, dim: usize) -> Design {
    let mut stream = RandomStream::new(1, 0);
    let covariates: Vec<f64> = (0..rows * dim).map(|_| stream.normal()).collect();
    let margin = |row: &[f64]| row.iter().zip(1..).map(|(z, j)| z / f64::from(j)).sum::<f64>();
    let responses =
        covariates.chunks(dim).map(|row| margin(row) + 1.5 * stream.normal() > 0.0).collect();
    (covariates, responses)
}

pub fn posterior(link: Link, (covariates, responses): &Design) -> Result<BinaryRegression> {
    let prior =
        Gaussian::isotropic(&vec![0.0; covariates.len() / responses.len()], PRIOR_VARIANCE)?;
    BinaryRegression::new(link, covariates, responses, prior)
}

/// Each row negated where its response is false.
pub fn signed((covariates, responses): &Design) -> Vec<f64> {
    let dim = covariates.len() / responses.len();
    covariates.iter().enumerate().map(|(k, z)| if responses[k / dim] { *z } else { -z }).collect()
}

/// The logistic posterior as a user would write it, with std's `exp` and `ln_1p`.
pub fn scalar_logistic(design: &Design) -> impl Target + use<> {
    let (rows, dim) = (signed(design), design.0.len() / design.1.len());
    target_fn(dim, move |x, gradient| {
        let mut potential = 0.0;
        for (partial, x) in gradient.iter_mut().zip(x) {
            *partial = x / PRIOR_VARIANCE;
            potential += 0.5 * x * *partial;
        }
        for row in rows.chunks(dim) {
            let margin: f64 = row.iter().zip(x).map(|(z, x)| z * x).sum();
            let odds = (-margin.abs()).exp();
            potential += (-margin).max(0.0) + odds.ln_1p();
            let slope = if margin < 0.0 { 1.0 } else { odds } / (1.0 + odds);
            gradient.iter_mut().zip(row).for_each(|(partial, z)| *partial -= slope * z);
        }
        potential
    })
}

/// The logistic posterior as a log density alone, from rows that are `signed`.
pub fn logistic_log_density<T: Scalar>(x: &[T], rows: &[f64]) -> T {
    let prior = x.iter().map(|x| x.powi(2)).sum::<T>() * (-0.5 / PRIOR_VARIANCE);
    prior + rows.chunks(x.len()).map(|row| T::dot(x, row).ln_logistic()).sum::<T>()
}

/// A logistic regression with an intercept for each group, non-centred. The coordinates are the
/// slopes, the mean and the log scale of the intercepts, and their standardised values. All have
/// standard normal priors.
pub struct Hierarchy {
    pub design: Design,
    /// The group of each observation.
    pub groups: Vec<usize>,
}

impl Hierarchy {
    const SLOPES: usize = 3;
    const GROUPS: usize = 95;
    const OBSERVATIONS: usize = 2000;
    pub const DIM: usize = Self::SLOPES + 2 + Self::GROUPS;

    pub fn simulated() -> Self {
        let mut stream = RandomStream::new(4, 0);
        let intercepts: Vec<f64> = (0..Self::GROUPS).map(|_| 0.7 * stream.normal() - 0.5).collect();
        let (covariates, _) = simulated(Self::OBSERVATIONS, Self::SLOPES);
        let group = |_| (stream.uniform() * Self::GROUPS as f64) as usize;
        let groups: Vec<usize> = (0..Self::OBSERVATIONS).map(group).collect();
        let response = |(row, &group): (&[f64], &usize)| {
            stream.uniform() < (f64::dot(&[1.0, -0.5, 0.25], row) + intercepts[group]).logistic()
        };
        let responses = covariates.chunks(Self::SLOPES).zip(&groups).map(response).collect();
        Self { design: (covariates, responses), groups }
    }

    pub fn log_density<T: Scalar>(&self, x: &[T]) -> T {
        let (slopes, rest) = x.split_at(Self::SLOPES);
        let (mean, scale, standardised) = (rest[0], rest[1].exp(), &rest[2..]);
        let (covariates, responses) = &self.design;
        let mut total = x.iter().map(|x| x.powi(2)).sum::<T>() * -0.5;
        for (i, row) in covariates.chunks(Self::SLOPES).enumerate() {
            let log_odds = T::dot(slopes, row) + mean + scale * standardised[self.groups[i]];
            total += if responses[i] { log_odds } else { -log_odds }.ln_logistic();
        }
        total
    }
}

/// Independent draws whose exponentials are Gamma(3 + j), with their scores, a row after another.
pub fn log_gammas(rows: usize, dim: usize, chain: u64) -> [Vec<f64>; 2] {
    let (mut stream, shape) = (RandomStream::new(2, chain), |k: usize| (3 + k % dim) as f64);
    let states: Vec<f64> = (0..rows * dim).map(|k| stream.gamma(shape(k)).ln()).collect();
    let scores = states.iter().enumerate().map(|(k, x)| shape(k) - x.exp()).collect();
    [states, scores]
}
