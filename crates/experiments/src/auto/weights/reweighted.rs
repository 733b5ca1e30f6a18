//! Draws of one density that are weighted to another.
//!
//! Both are mixtures, by one matrix, of the logarithms of five Gamma variables. The target's have the rate 1. If the
//! sampler's first one has the rate `1 / (1 − k)`, the weights have a Pareto tail of index `k`.

use lowvar_core::{RandomStream, Result};
use lowvar_estimators::{
    AutoEstimate, AutoEstimator, MarginalRequest, Nuts, Runner, TestFunctions,
};
use lowvar_targets::{Potential, Target};
use special::Gamma;

use super::particles::tempered_particles;
use crate::Size;
use crate::auto::drawing::{states, with_scores};
use crate::auto::exact;
use crate::auto::mixed::{Mixing, gamma_shape};
use crate::verdict::Trial;

pub(super) const CAPTION: &str = "Weighted draws of five mixed log-Gamma variables. The estimator is not told whose scores it has.";
pub(super) const SCORES: [&str; 2] = ["targets-scores", "samplers-scores"];
pub(super) const QUANTITIES: [&str; 6] =
    ["x1/mean", "x1/sd", "u1/mean", "u1/sd", "above-4/probability", "u1/q50"];

const DIM: usize = 5;
const WARM_UP: usize = 300;
const THRESHOLD: f64 = 4.0;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Source {
    Nuts,
    Independent,
    Particles,
}

pub(super) struct Setting {
    pub key: &'static str,
    source: Source,
    /// The sampler's shapes over the target's, the rate of its first variable, and that of the others.
    shape_ratio: f64,
    rates: [f64; 2],
}

pub(super) const SETTINGS: [Setting; 5] = [
    Setting { key: "faint", source: Source::Nuts, shape_ratio: 1.0, rates: [1.02, 1.0] },
    Setting { key: "mild", source: Source::Nuts, shape_ratio: 1.0, rates: [1.25, 1.0] },
    Setting { key: "hard", source: Source::Nuts, shape_ratio: 1.0, rates: [2.0, 1.0] },
    Setting { key: "importance", source: Source::Independent, shape_ratio: 0.5, rates: [0.4, 0.5] },
    Setting { key: "smc", source: Source::Particles, shape_ratio: 0.2, rates: [0.1, 0.15] },
];

/// The setting whose sampler is the target.
const TARGET: Setting =
    Setting { key: "", source: Source::Independent, shape_ratio: 1.0, rates: [1.0; 2] };

impl Setting {
    /// The shape and the rate of each of the sampler's variables.
    fn gammas(&self) -> [[f64; 2]; DIM] {
        std::array::from_fn(|k| [self.shape_ratio * gamma_shape(k, DIM), self.rates[k.min(1)]])
    }

    fn density(&self) -> impl Target + use<> {
        let gammas = self.gammas();
        Mixing::new(DIM).target(move |k, z| {
            let [shape, rate] = gammas[k];
            (rate * z.exp() - shape * z, rate * z.exp() - shape)
        })
    }

    fn independent_draws(&self, count: usize, stream: &mut RandomStream) -> Vec<f64> {
        let mixing = Mixing::new(DIM);
        (0..count)
            .flat_map(|_| {
                mixing.mix(&self.gammas().map(|[shape, rate]| (stream.gamma(shape) / rate).ln()))
            })
            .collect()
    }

    /// The states, one after another, and their log weights.
    fn weighted_draws(
        &self,
        [chains, length]: [usize; 2],
        seed: u64,
        size: Size,
    ) -> Result<(Vec<f64>, Vec<f64>)> {
        let sampler = self.density();
        let target = TARGET.density();
        let mut stream = RandomStream::new(seed, u64::MAX);
        let independent = self.independent_draws(chains * length, &mut stream);
        let states = match self.source {
            Source::Particles => {
                let runs = independent
                    .chunks(length * DIM)
                    .map(|own| tempered_particles(own, &sampler, &target, &mut stream));
                let (states, log_weights): (Vec<_>, Vec<_>) = runs.unzip();
                return Ok((states.concat(), log_weights.concat()));
            }
            // NUTS magnifies rounding, so the tiny size does without it.
            Source::Nuts if size != Size::Tiny => {
                let nuts = Nuts::new(&sampler).warm_up(WARM_UP).chains(chains).draws(length);
                states(
                    &Runner::new()
                        .store(&nuts.starts(&independent[..chains * DIM]).seed(seed).build()?)?,
                )
            }
            _ => independent,
        };
        let log_weights =
            states.chunks(DIM).map(|x| sampler.potential(x) - target.potential(x)).collect();
        Ok((states, log_weights))
    }

    /// For each of the [`SCORES`] that the setting has, a trial of each of the [`QUANTITIES`].
    pub fn trials(&self, shape: [usize; 2], seed: u64, size: Size) -> Result<Vec<Vec<Trial>>> {
        let (states, log_weights) = self.weighted_draws(shape, seed, size)?;
        let mixing = Mixing::new(DIM);
        let first_gamma = |x: &[f64]| mixing.source(0, x).exp();
        let functions = TestFunctions::new(3, |x, values| {
            values.copy_from_slice(&[x[0], first_gamma(x), f64::from(first_gamma(x) > THRESHOLD)]);
        });
        let estimator = AutoEstimator::new().spreads(true).log_weights(&log_weights);
        let with_scores_of = |density: &dyn Target| -> Result<Vec<Trial>> {
            let draws = with_scores(&states, shape[0], density)?;
            let result = estimator.estimate(&draws, &functions)?;
            let median = [MarginalRequest::new().quantiles([0.5])];
            let marginals =
                estimator.marginals(&draws, &TestFunctions::scalar(first_gamma), &median)?;
            let [means, deviations] = [result.means(), result.standard_deviations()];
            let estimates = [
                &means[0],
                &deviations[0],
                &means[1],
                &deviations[1],
                &means[2],
                &marginals[0].quantiles()[0],
            ];
            let trial =
                |(own, truth): (&AutoEstimate, f64)| Trial::of(own.plain(), own.estimate(), truth);
            Ok(estimates.into_iter().zip(truths(&mixing)).map(trial).collect())
        };
        let mut trials = vec![with_scores_of(&TARGET.density())?];
        // The particles have moved on from the density that they were first drawn from.
        if self.source != Source::Particles {
            trials.push(with_scores_of(&self.density())?);
        }
        Ok(trials)
    }
}

fn truths(mixing: &Mixing) -> [f64; QUANTITIES.len()] {
    let shape = gamma_shape(0, DIM);
    let total = |term: fn(f64, f64) -> f64| {
        (0..DIM).map(|k| term(mixing.forward[(0, k)], gamma_shape(k, DIM))).sum::<f64>()
    };
    [
        total(|entry, shape| entry * shape.digamma()),
        total(|entry, shape| entry * entry * shape.trigamma()).sqrt(),
        shape,
        shape.sqrt(),
        1.0 - exact::gamma(shape, THRESHOLD),
        exact::quantile(&move |t: f64| exact::gamma(shape, t), 0.5),
    ]
}
