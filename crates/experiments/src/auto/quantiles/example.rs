//! The model of the command's example, in the coordinates that Stan samples in.
//!
//! They are `beta`, then `A` by columns, `log sigma`, and the two isometric log ratios of `w`. Given
//! `sigma`, the coefficients of its three regressions are normal. `w` is Dirichlet, whatever the rest.

use lowvar_core::{Matrix, RandomStream};
use lowvar_linalg::{View, cholesky, invert_lower, product};
use lowvar_simd::dot;
use lowvar_targets::target_fn;
use serde::Deserialize;

use crate::auto::case::Case;
use crate::auto::exact;

const DATA: &str = include_str!("../../../../cli/example/tiny.json");
const DIM: usize = 11;
const LOG_SIGMA: usize = 8;
const PRIOR_COUNT: f64 = 2.0;
/// The posterior of `log sigma` lies within this interval, and is summed on so many nodes.
const LOG_SIGMAS: [f64; 2] = [-2.0, 1.5];
const NODES: usize = 140;

#[derive(Deserialize)]
struct Data {
    x: Vec<f64>,
    y: Vec<f64>,
    u: Vec<[f64; 3]>,
    v: Vec<[f64; 2]>,
    counts: [f64; 3],
}

#[derive(Clone)]
struct Regression {
    /// The coordinates that are its coefficients.
    places: Vec<usize>,
    design: Matrix,
    response: Vec<f64>,
    prior_variance: f64,
}

/// The posterior of a regression's coefficients, given `sigma`.
struct Conditional {
    mean: Vec<f64>,
    /// The covariance is `rootᵀ root`.
    root: Matrix,
    log_evidence: f64,
}

impl Regression {
    fn given(&self, log_sigma: f64) -> Conditional {
        let precision = (-2.0 * log_sigma).exp();
        let size = self.places.len();
        let entry = |i: usize, j: usize| {
            let prior = f64::from(i == j) / self.prior_variance;
            prior + precision * dot(self.design.column(i), self.design.column(j))
        };
        let root = invert_lower(
            &cholesky(&Matrix::from_fn(size, size, entry)).expect("the prior is proper"),
        );
        let pull =
            Matrix::from_fn(size, 1, |j, _| precision * dot(self.design.column(j), &self.response));
        let whitened = product(&root, &pull);
        let misfit = precision * dot(&self.response, &self.response)
            - dot(whitened.column(0), whitened.column(0));
        let log_volume: f64 = (0..size).map(|j| root[(j, j)].ln()).sum();
        Conditional {
            mean: product(View::of(&root).transposed(), &whitened).as_slice().to_vec(),
            log_evidence: log_volume - 0.5 * misfit - self.response.len() as f64 * log_sigma,
            root,
        }
    }

    /// Adds its part of the potential's gradient, and returns its part of the potential.
    fn add_potential(&self, x: &[f64], gradient: &mut [f64]) -> f64 {
        let precision = (-2.0 * x[LOG_SIGMA]).exp();
        let mut residual = self.response.clone();
        for (j, &place) in self.places.iter().enumerate() {
            lowvar_simd::add_scaled(&mut residual, -x[place], self.design.column(j));
        }
        let misfit = precision * dot(&residual, &residual);
        let mut potential = 0.5 * misfit + residual.len() as f64 * x[LOG_SIGMA];
        gradient[LOG_SIGMA] += residual.len() as f64 - misfit;
        for (j, &place) in self.places.iter().enumerate() {
            potential += 0.5 * x[place] * x[place] / self.prior_variance;
            gradient[place] +=
                x[place] / self.prior_variance - precision * dot(self.design.column(j), &residual);
        }
        potential
    }
}

/// Two orthonormal contrasts of three logarithms.
fn contrasts() -> [[f64; 3]; 2] {
    [[1.0, -1.0, 0.0].map(|x| x / 2f64.sqrt()), [1.0, 1.0, -2.0].map(|x| x / 6f64.sqrt())]
}

fn shares(x: &[f64]) -> [f64; 3] {
    let [first, second] = contrasts();
    let parts: [f64; 3] =
        std::array::from_fn(|k| (first[k] * x[DIM - 2] + second[k] * x[DIM - 1]).exp());
    parts.map(|part| part / parts.iter().sum::<f64>())
}

pub(super) fn model() -> Case {
    let data: Data = serde_json::from_str(DATA).expect("the example's data are sound");
    let of_row = |row: usize| Regression {
        places: vec![2 + row, 4 + row, 6 + row],
        design: Matrix::from_fn(data.u.len(), 3, |i, j| data.u[i][j]),
        response: data.v.iter().map(|v| v[row]).collect(),
        prior_variance: 4.0,
    };
    let line = Regression {
        places: vec![0, 1],
        design: Matrix::from_fn(data.x.len(), 2, |i, j| if j == 0 { 1.0 } else { data.x[i] }),
        response: data.y.clone(),
        prior_variance: 25.0,
    };
    let regressions = [line, of_row(0), of_row(1)];
    let counts = data.counts.map(|count| count + PRIOR_COUNT);
    let total: f64 = counts.iter().sum();

    let own = regressions.clone();
    let target = target_fn(DIM, move |x, gradient| {
        gradient.fill(0.0);
        gradient[LOG_SIGMA] = x[LOG_SIGMA].exp() - 1.0;
        let shares = shares(x);
        let excess: [f64; 3] = std::array::from_fn(|k| total * shares[k] - counts[k]);
        gradient[DIM - 2..].copy_from_slice(&contrasts().map(|contrast| dot(&contrast, &excess)));
        let of_regressions: f64 = own.iter().map(|one| one.add_potential(x, gradient)).sum();
        of_regressions + x[LOG_SIGMA].exp() - x[LOG_SIGMA] - dot(&counts, &shares.map(f64::ln))
    });

    let log_density = |level: f64| {
        regressions.iter().map(|one| one.given(level).log_evidence).sum::<f64>() + level
            - level.exp()
    };
    let levels =
        std::sync::Arc::new(exact::tabulated(LOG_SIGMAS, &exact::finely(LOG_SIGMAS, log_density)));
    let own = regressions.clone();
    let of_draw = levels.clone();
    let draw = move |stream: &mut RandomStream| {
        let mut x = vec![0.0; DIM];
        x[LOG_SIGMA] = exact::quantile(&*of_draw, stream.open_uniform());
        for regression in &own {
            let Conditional { mean, root, .. } = regression.given(x[LOG_SIGMA]);
            let normals: Vec<f64> = mean.iter().map(|_| stream.normal()).collect();
            for (j, &place) in regression.places.iter().enumerate() {
                x[place] = mean[j] + dot(root.column(j), &normals);
            }
        }
        let logarithms = counts.map(|count| stream.gamma(count).ln());
        x[DIM - 2..].copy_from_slice(&contrasts().map(|contrast| dot(&contrast, &logarithms)));
        x
    };

    let mut case = Case::new(("example", "The model of the command's example"), target, draw);
    let mut combinations = vec![("mu_new".to_string(), 0, vec![1.0, 2.0])];
    for (r, regression) in regressions.iter().enumerate() {
        for j in 0..regression.places.len() {
            let key = if r == 0 { format!("beta{}", j + 1) } else { format!("A{r}{}", j + 1) };
            combinations.push((
                key,
                r,
                (0..regression.places.len()).map(|k| f64::from(k == j)).collect(),
            ));
        }
    }
    for (key, r, weights) in combinations {
        let component = |k: usize| {
            let level = LOG_SIGMAS[0] + (LOG_SIGMAS[1] - LOG_SIGMAS[0]) * k as f64 / NODES as f64;
            let Conditional { mean, root, .. } = regressions[r].given(level);
            let spread = product(&root, View::vector(&weights));
            (
                log_density(level).exp(),
                (dot(&mean, &weights), dot(spread.column(0), spread.column(0))),
            )
        };
        let cdf = exact::normal_mixture((0..=NODES).map(component).collect());
        let places = regressions[r].places.clone();
        let function = move |x: &[f64]| {
            places.iter().zip(&weights).map(|(&place, weight)| weight * x[place]).sum()
        };
        case = case.with_distribution(key, function, cdf);
    }
    for (k, count) in counts.into_iter().enumerate() {
        let cdf = move |t| exact::beta(count, total - count, t);
        case = case.with_distribution(format!("w{}", k + 1), move |x| shares(x)[k], cdf);
    }
    let of_precision = levels.clone();
    case.with_distribution("sigma", |x| x[LOG_SIGMA].exp(), move |t| levels(exact::log_or_least(t)))
        .with_distribution(
            "precision",
            |x| (-2.0 * x[LOG_SIGMA]).exp(),
            move |t| 1.0 - of_precision(-0.5 * exact::log_or_least(t)),
        )
}
