//! A Gibbs sampler, with the means of its full conditionals for controls and no gradient.

use lowvar_core::{Draws, RandomStream, Result};
use lowvar_estimators::{AutoEstimate, AutoEstimator, TestFunctions};

use crate::auto::poisson_groups::{DATA, LOG_RANGE, PoissonGroups};
use crate::verdict::Trial;

pub(super) const CAPTION: &str = "Gibbs samplers of eight Poisson rates λ and their prior's rate β. Each variable has the control Rg − g of its full conditional.";
pub(super) const QUANTITIES: [&str; 5] =
    ["beta/mean", "beta/sd", "lambda1/mean", "log-beta/mean", "above-mean/probability"];

const DIM: usize = 1 + DATA.len();
const BURN_IN: usize = 500;

pub(super) struct Setting {
    pub key: &'static str,
    model: PoissonGroups,
    /// Whether a draw follows updates of variables that are chosen at random, and not of each in turn.
    is_random_scan: bool,
}

pub(super) const SETTINGS: [Setting; 3] = [
    Setting { key: "gibbs-fast", model: PoissonGroups { shape: 1.8 }, is_random_scan: false },
    Setting { key: "gibbs-slow", model: PoissonGroups { shape: 30.0 }, is_random_scan: false },
    Setting {
        key: "gibbs-random-scan",
        model: PoissonGroups { shape: 30.0 },
        is_random_scan: true,
    },
];

impl Setting {
    /// The shape and the rate of variable `j`, given the others. The first is β.
    fn conditional(&self, j: usize, x: &[f64]) -> [f64; 2] {
        match j {
            0 => self.model.given_rates(x[1..].iter().sum()),
            _ => self.model.given_hyperparameter(j - 1, x[0]),
        }
    }

    /// The states of one chain, one after another.
    fn chain(&self, length: usize, mut stream: RandomStream) -> Vec<f64> {
        let mut x = [1.0; DIM];
        let mut states = Vec::new();
        for _ in 0..BURN_IN + length {
            for turn in 0..DIM {
                let j = if self.is_random_scan {
                    (stream.uniform() * DIM as f64) as usize
                } else {
                    turn
                };
                let [shape, rate] = self.conditional(j, &x);
                x[j] = stream.gamma(shape) / rate;
            }
            states.extend(x);
        }
        states.split_off(BURN_IN * DIM)
    }

    /// A trial of each of the [`QUANTITIES`].
    pub fn trials(&self, [chains, length]: [usize; 2], seed: u64) -> Result<Vec<Trial>> {
        let chains: Vec<Vec<f64>> = (0..chains)
            .map(|chain| self.chain(length, RandomStream::new(seed, chain as u64)))
            .collect();
        let draws = chains
            .iter()
            .fold(Draws::builder(DIM), |builder, own| builder.chain_without_scores(own))
            .build()?;
        let series = |of: &dyn Fn(&[f64]) -> f64| {
            chains.iter().flat_map(|own| own.chunks(DIM)).map(of).collect::<Vec<f64>>()
        };
        let mean_of = |[shape, rate]: [f64; 2]| shape / rate;
        let mut estimator = AutoEstimator::new().spreads(true);
        for j in 0..DIM {
            estimator = estimator.next_mean(
                j.to_string(),
                &series(&|x| x[j]),
                &series(&|x| mean_of(self.conditional(j, x))),
            );
        }

        let mean = self.model.mean(LOG_RANGE, |beta| beta);
        let truths = [
            mean,
            self.model.mean(LOG_RANGE, |beta| (beta - mean).powi(2)).sqrt(),
            self.model.mean(LOG_RANGE, |beta| mean_of(self.model.given_hyperparameter(0, beta))),
            self.model.mean(LOG_RANGE, f64::ln),
            self.model.mean([mean.ln(), LOG_RANGE[1]], |_| 1.0),
        ];
        let functions = TestFunctions::new(4, |x, values| {
            values.copy_from_slice(&[x[0], x[1], x[0].ln(), f64::from(x[0] > mean)])
        });
        let result = estimator.estimate(&draws, &functions)?;
        let means = result.means();
        let estimates =
            [&means[0], &result.standard_deviations()[0], &means[1], &means[2], &means[3]];
        let trial =
            |(own, truth): (&AutoEstimate, f64)| Trial::of(own.plain(), own.estimate(), truth);
        Ok(estimates.into_iter().zip(truths).map(trial).collect())
    }
}
