//! Logistic regressions on simulated data, with marginals from quasi-Monte Carlo quadrature.

use std::f64::consts::PI;

use lowvar_core::{RandomStream, Result, Sobol};
use lowvar_simd::dot;
use lowvar_targets::{Potential, Preconditioner, Target, target_fn};

use crate::auto::case::Case;
use crate::auto::exact;

const OBSERVATIONS_PER_COEFFICIENT: usize = 25;
const PRIOR_VARIANCE: f64 = 6.25;
/// Each covariate has this correlation with the one before.
const CORRELATION: f64 = 0.5;
/// So many coefficients are judged, beginning with the intercept.
const JUDGED: usize = 3;
/// A marginal log density is interpolated between so many Chebyshev nodes, which reach this many
/// standard deviations of the Laplace approximation to each side.
const NODES: usize = 14;
const REACH: f64 = 7.5;
/// The other coordinates are integrated out with a normal proposal that is this much wider than that.
const PROPOSAL_WIDTH: f64 = 1.15;
/// An exact draw is the end of an independence sampler with so many steps.
const STEPS: usize = 40;

fn posterior(dim: usize) -> impl Target + 'static {
    let mut stream = RandomStream::new(3, dim as u64);
    let truth: Vec<f64> =
        (0..dim).map(|j| if j % 2 == 0 { -0.6 } else { 0.9 } / (1 + j / 2) as f64).collect();
    // Each row of covariates is multiplied by the sign of its response.
    let mut rows = Vec::new();
    for _ in 0..OBSERVATIONS_PER_COEFFICIENT * dim {
        let mut row = vec![1.0, stream.normal()];
        while row.len() < dim {
            let shock = (1.0 - CORRELATION * CORRELATION).sqrt() * stream.normal();
            row.push(CORRELATION * row[row.len() - 1] + shock);
        }
        let is_success = stream.uniform() * (1.0 + (-dot(&row, &truth)).exp()) < 1.0;
        rows.extend(row.iter().map(|x| if is_success { *x } else { -x }));
    }
    target_fn(dim, move |x, gradient| {
        gradient.iter_mut().zip(x).for_each(|(partial, x)| *partial = x / PRIOR_VARIANCE);
        let mut potential = 0.5 * dot(x, x) / PRIOR_VARIANCE;
        for row in rows.chunks(dim) {
            let odds_against = (-row.iter().zip(x).map(|(a, b)| a * b).sum::<f64>()).exp();
            potential += odds_against.ln_1p();
            let miss = odds_against / (1.0 + odds_against);
            gradient
                .iter_mut()
                .zip(row)
                .for_each(|(partial, covariate)| *partial -= miss * covariate);
        }
        potential
    })
}

/// A logistic regression with `dim` coefficients, at least two, and 25 simulated observations for each.
///
/// # Errors
/// If its mode is not found.
pub fn logistic_regression(dim: usize) -> Result<Case> {
    let target = posterior(dim);
    let proposal = Preconditioner::laplace(&target, &vec![0.0; dim])?;
    let draw = move |stream: &mut RandomStream| {
        let mut held = (Vec::new(), f64::NEG_INFINITY);
        for _ in 0..STEPS {
            let normals: Vec<f64> = (0..dim).map(|_| stream.normal()).collect();
            let x =
                proposal.original(&normals.iter().map(|z| PROPOSAL_WIDTH * z).collect::<Vec<_>>());
            let weight = 0.5 * dot(&normals, &normals) - target.potential(&x);
            if weight + stream.exponential() > held.1 {
                held = (x, weight);
            }
        }
        held.0
    };
    Ok(Case::new(("logistic", "A logistic regression"), posterior(dim), draw))
}

/// The same under this `key`, with the distributions of some coefficients. Each node of their densities is
/// an average over so many Sobol `points`.
pub(super) fn regression(key: &'static str, dim: usize, points: u64) -> Result<Case> {
    let mut case = logistic_regression(dim)?;
    case.key = key;
    let laplace = Preconditioner::laplace(case.target(), &vec![0.0; dim])?;
    for j in 0..JUDGED {
        let cdf = marginal(case.target(), &laplace, j, points)?;
        case = case.with_distribution(format!("beta{}", j + 1), move |x| x[j], cdf);
    }
    Ok(case)
}

/// The distribution function of one coefficient.
fn marginal(
    target: &dyn Target,
    laplace: &Preconditioner,
    coefficient: usize,
    points: u64,
) -> Result<impl Fn(f64) -> f64 + Send + Sync + use<>> {
    let dim = laplace.dim();
    // In the Laplace approximation's own coordinates, the coefficient changes along this vector alone.
    let mut along: Vec<f64> = (0..dim).map(|k| laplace.factor()[(coefficient, k)]).collect();
    let deviation = dot(&along, &along).sqrt();
    along.iter_mut().for_each(|entry| *entry /= deviation);
    let sobol = Sobol::new(dim)?;
    let shift = sobol.shift(&mut RandomStream::new(0, 0));
    let peak = target.potential(laplace.centre());

    let angle = |k: usize| PI * (k as f64 + 0.5) / NODES as f64;
    let mut densities = [0.0; NODES];
    for index in 0..points {
        let mut across: Vec<f64> = (0..dim).map(|k| sobol.normal(&shift, index, k)).collect();
        let projection = dot(&across, &along);
        lowvar_simd::add_scaled(&mut across, -projection, &along);
        for (k, density) in densities.iter_mut().enumerate() {
            let position = REACH * angle(k).cos();
            let whitened: Vec<f64> =
                (0..dim).map(|i| position * along[i] + PROPOSAL_WIDTH * across[i]).collect();
            let potential = target.potential(&laplace.original(&whitened));
            *density += (peak - potential + 0.5 * dot(&across, &across)).exp();
        }
    }

    let chebyshev = |degree: usize| {
        let terms = (0..NODES).map(|k| densities[k].ln() * (degree as f64 * angle(k)).cos());
        2.0 * terms.sum::<f64>() / NODES as f64
    };
    let series: Vec<f64> = (1..NODES).map(chebyshev).collect();
    let centre = laplace.centre()[coefficient];
    let reach = REACH * deviation;
    let range = [centre - reach, centre + reach];
    let log_densities = exact::finely(range, |t| {
        let angle = ((t - centre) / reach).acos();
        series.iter().zip(1..).map(|(term, degree)| term * (f64::from(degree) * angle).cos()).sum()
    });
    Ok(exact::tabulated(range, &log_densities))
}
