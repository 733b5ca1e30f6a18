//! The true error and the coverage of the log marginal likelihood, beside standard bridge sampling.

mod held_out;
mod standard;
pub(super) mod targets;

use lowvar_core::{DrawSource, Draws, ErrorKind, RandomStream, Result};
use lowvar_estimators::{Estimate, EvidenceEstimator, Nuts, Runner};
use serde::{Deserialize, Serialize};

use super::PAPER;
use super::drawing::{states, with_scores};
use super::mixed::{Mixing, gamma_shape};
use crate::outcome::Table;
use crate::statistics::{Measured, mean, quantile};
use crate::verdict::Attempt;
use crate::{Context, Experiment, Outcome, Row, Size};
use targets::{Normalised, hierarchy, log_gammas, logistic, regression};

pub(crate) const EXPERIMENT: Experiment = Experiment {
    name: "auto-evidence",
    title: "The marginal likelihood (runs only when named)",
    paper: PAPER,
    run,
};

const CHAINS: usize = 4;
const WARM_UP: usize = 500;
const LOGISTIC_PAIRS: u64 = 1 << 20;

type Case = (&'static str, fn() -> Result<Normalised>);

const CASES: [Case; 13] = [
    ("log-gammas-5", || Ok(log_gammas(5))),
    ("regression-5", || Ok(regression(5, 20))),
    ("regression-20", || Ok(regression(20, 60))),
    ("log-gammas-20", || Ok(log_gammas(20))),
    ("logistic-20", || logistic(LOGISTIC_PAIRS)),
    ("weak-hierarchy-20", || Ok(hierarchy(20, 2.0, [2.0, 6.0], false))),
    ("hierarchy-100", || Ok(hierarchy(100, 3.0, [0.7, 2.5], true))),
    ("log-gammas-100", || Ok(log_gammas(100))),
    ("students-6", || Ok(held_out::students())),
    ("curved-chain-8", || Ok(held_out::curved_chain())),
    ("dirichlet-7", || Ok(held_out::dirichlet())),
    ("poisson-groups-9", || Ok(held_out::poisson_groups())),
    ("skewed-logistics-5", || Ok(held_out::skewed_logistics())),
];

/// How each method fared in one run. Ours may refuse it.
#[derive(Serialize, Deserialize)]
struct Errors {
    standard: f64,
    ours: [Option<Attempt>; 2],
}

fn run(context: &Context) -> Result<Outcome> {
    let runs = context.pick([2, 100, 400]);
    let length = context.pick([250, 1000, 1000]);
    let cases = &CASES[..context.pick([1, CASES.len(), CASES.len()])];
    let mut outcome = Outcome::default();
    outcome.text(format!(
        "Each target has {runs} runs of {CHAINS} × {length} draws. An error is the root mean square of the errors of \
         log Z, over the runs that were not refused. No constant was chosen on the last four targets."
    ));
    let headings = [
        "Target",
        "Method",
        "Error",
        "Coverage",
        "Standard error over true error",
        "Largest miss in standard errors",
        "Refused",
    ];
    let mut table = Table::new("The logarithm of the normalising constant.", headings);
    for (index, (key, new)) in cases.iter().enumerate() {
        let context = context.stage(key, index, cases.len());
        let case = new()?;
        let errors = context.runner.map(runs, |run| {
            let seed = context.part(&run.to_string()).seed;
            let draws = match context.size {
                // NUTS magnifies rounding.
                Size::Tiny => exact_log_gammas(&case, length, seed)?,
                _ => case.sample(length, seed)?,
            };
            case.errors(&draws, seed)
        })?;
        add_lines(&mut table, key, &errors);
    }
    outcome.table(table);
    Ok(outcome)
}

/// Independent draws of the first case.
fn exact_log_gammas(case: &Normalised, length: usize, seed: u64) -> Result<Draws> {
    let dim = case.target.dim();
    let mixing = Mixing::new(dim);
    let mut stream = RandomStream::new(seed, 0);
    let draw =
        |_| mixing.mix(&Vec::from_iter((0..dim).map(|k| stream.gamma(gamma_shape(k, dim)).ln())));
    with_scores(&Vec::from_iter((0..CHAINS * length).flat_map(draw)), CHAINS, &*case.target)
}

impl Normalised {
    /// Four chains of NUTS.
    ///
    /// # Errors
    /// If the `length` is zero.
    pub fn sample(&self, length: usize, seed: u64) -> Result<Draws> {
        let mut stream = RandomStream::new(seed, u64::MAX);
        let starts: Vec<f64> =
            (0..CHAINS * self.target.dim()).map(|_| 0.5 * stream.normal()).collect();
        let nuts = Nuts::new(&*self.target).warm_up(WARM_UP).chains(CHAINS).draws(length);
        Runner::new().store(&nuts.starts(&starts).seed(seed).build()?)
    }

    /// The log density of one point.
    pub fn log_density(&self, x: &[f64]) -> f64 {
        -self.target.potential(x)
    }

    /// The log density at each draw.
    pub fn log_densities(&self, draws: &Draws) -> Vec<f64> {
        states(draws).chunks(draws.dim()).map(|x| self.log_density(x)).collect()
    }

    fn errors(&self, draws: &Draws, seed: u64) -> Result<Errors> {
        let log_density = |x: &[f64]| self.log_density(x);
        let stored = self.log_densities(draws);
        let attempt = |result: Result<Estimate>| match result {
            Ok(estimate) => Ok(Some(Attempt::of(&estimate, self.log_normaliser))),
            Err(error)
                if matches!(error.kind(), ErrorKind::Unreliable | ErrorKind::WrongGradient) =>
            {
                Ok(None)
            }
            Err(error) => Err(error),
        };
        let estimator = EvidenceEstimator::new();
        let states = states(draws);
        let standard = standard::log_normaliser(
            &states,
            draws.dim(),
            log_density,
            &mut RandomStream::new(seed, u64::MAX - 1),
        );
        Ok(Errors {
            standard: standard - self.log_normaliser,
            ours: [
                attempt(estimator.estimate(draws, &stored))?,
                attempt(estimator.bridge(draws, &stored, log_density))?,
            ],
        })
    }
}

fn root_mean_square(errors: impl Iterator<Item = f64>) -> Measured {
    let squares = mean(&errors.map(|error| error * error).collect::<Vec<_>>());
    let value = squares.value.sqrt();
    Measured { value, error: squares.error.map(|error| 0.5 * error / value) }
}

fn add_lines(table: &mut Table, case: &str, runs: &[Errors]) {
    let mut line = |method: &str, cells: [Option<Measured>; 5]| {
        let names = ["error", "coverage", "median-width", "largest-miss", "refused"];
        table.line(
            &[case, method],
            names
                .iter()
                .zip(cells)
                .map(|(name, cell)| Row::optional(format!("{case}/{method}/{name}"), cell)),
        );
    };
    line(
        "standard-bridge",
        [Some(root_mean_square(runs.iter().map(|run| run.standard))), None, None, None, None],
    );
    for (place, method) in ["draws-alone", "bridge"].into_iter().enumerate() {
        let attempts: Vec<Attempt> = runs.iter().filter_map(|run| run.ours[place]).collect();
        let refused =
            Some(Measured::from((runs.len() - attempts.len()) as f64 / runs.len() as f64));
        if attempts.is_empty() {
            line(method, [None, None, None, None, refused]);
            continue;
        }
        let each = |of: fn(&Attempt) -> f64| attempts.iter().map(of).collect::<Vec<_>>();
        let error = root_mean_square(attempts.iter().map(|attempt| attempt.error));
        let largest_miss =
            quantile(&each(|attempt| attempt.error.abs() / attempt.standard_error), 1.0);
        let width = quantile(&each(|attempt| attempt.standard_error), 0.5) / error.value;
        line(
            method,
            [
                Some(error),
                Some(mean(&each(|attempt| f64::from(attempt.covers())))),
                Some(width.into()),
                Some(largest_miss.into()),
                refused,
            ],
        );
    }
}

#[cfg(test)]
mod tests {
    use lowvar_testing::assert_within_error;

    use super::*;

    /// The two are derived apart, so a slip in either would show.
    #[test]
    fn each_normaliser_agrees_with_a_bridge() {
        let small = [
            regression(5, 20),
            hierarchy(8, 2.0, [2.0, 6.0], false),
            hierarchy(30, 3.0, [0.7, 2.5], true),
            log_gammas(5),
        ];
        for case in small.into_iter().chain(CASES[8..].iter().map(|(_, new)| new().unwrap())) {
            lowvar_targets::check_potential_gradient(&*case.target, &vec![0.3; case.target.dim()])
                .unwrap();
            let errors = case.errors(&case.sample(500, 1).unwrap(), 1).unwrap();
            let bridged = errors.ours[1].unwrap();
            assert_within_error(bridged.error, bridged.standard_error, 0.0);
            assert!(errors.standard.abs() < 0.2, "{}", errors.standard);
        }
    }
}
