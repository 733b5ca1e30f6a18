//! Checks of the target and the functions before any replicate is run.

use std::sync::atomic::{AtomicU64, Ordering};

use lowvar_core::{RandomStream, Result, Warning, WarningKind};
use lowvar_targets::{potential_fn, target_fn};

use super::cells::Engine;
use super::smoothness::{check_gradient, flat_functions, probes};
use super::tails::Tails;
use crate::pilot::Model;

/// The weights are judged on so many points, and their tail on the largest `3√n`.
const POINTS: usize = 4096;
const TAIL: usize = 192;
/// Below this share the base cell's points hold less than one effective point.
const LEAST_SHARE: f64 = 0.05;
/// Weights with this Pareto index have no variance.
const HEAVY_TAIL: f64 = 0.5;

#[derive(Clone, Debug)]
pub(super) struct Screening {
    pub weights: WeightCheck,
    pub tails: Tails,
    /// Whether each function is like an indicator.
    pub flat: Vec<bool>,
    pub evaluations: u64,
}

impl Screening {
    pub fn run(engine: &Engine<'_>, uses_gradient: bool, seed: u64) -> Result<Self> {
        let (seed, calls) =
            (RandomStream::derive_seed(seed, "screening"), AtomicU64::new(POINTS as u64));
        let (Model { potential, target }, count) =
            (engine.model, || calls.fetch_add(1, Ordering::Relaxed));
        let counted = potential_fn(potential.dim(), |x| {
            count();
            potential.potential(x)
        });
        let engine =
            &Engine { model: Model { potential: &counted, target: None }, ..engine.clone() };
        let (weights, probes) = (WeightCheck::run(engine, seed)?, probes(engine, seed));
        if let Some(target) = target.filter(|_| uses_gradient) {
            let counted = target_fn(target.dim(), |x, gradient| {
                count();
                target.potential_and_gradient(x, gradient)
            });
            check_gradient(&counted, &probes)?;
        }
        let (tails, flat) =
            (Tails::probe(engine, weights.log_mean, seed)?, flat_functions(engine, &probes)?);
        Ok(Self { weights, tails, flat, evaluations: calls.load(Ordering::Relaxed) })
    }

    /// For a method that sums over levels.
    pub fn flat_warning(&self, function: usize) -> Option<Warning> {
        let message = "the function is constant almost everywhere, as an indicator is, so its \
                       corrections are rare and large and the estimate may be far off; use \
                       `SfsMethod::importance_sampling`";
        self.flat[function].then(|| Warning::new(WarningKind::SlowDecay, message))
    }
}

/// How even the weights are at time zero, where they are least so.
#[derive(Clone, Copy, Debug)]
pub(super) struct WeightCheck {
    /// The effective sample size `(Σw)² / Σw²` over the number of points.
    pub share: f64,
    /// Hill's estimate.
    tail_index: f64,
    /// The logarithm of their mean.
    log_mean: f64,
}

impl WeightCheck {
    fn run(engine: &Engine<'_>, key: u64) -> Result<Self> {
        let mut logs = Vec::new();
        engine.solver().importance(key, 0, POINTS, |_, log_weights| {
            logs.extend_from_slice(log_weights);
            Ok(())
        })?;
        if logs.len() <= TAIL {
            return Ok(Self { share: 0.0, tail_index: 0.0, log_mean: f64::INFINITY });
        }
        logs.sort_by(|a, b| b.total_cmp(a));
        let sum = |power: f64| logs.iter().map(|log| (power * (log - logs[0])).exp()).sum::<f64>();
        let tail_index = logs[..TAIL].iter().map(|log| log - logs[TAIL]).sum::<f64>() / TAIL as f64;
        Ok(Self {
            share: sum(1.0).powi(2) / sum(2.0) / POINTS as f64,
            tail_index,
            log_mean: logs[0] + (sum(1.0) / POINTS as f64).ln(),
        })
    }

    pub fn warning(self) -> Option<Warning> {
        let symptom = match self {
            Self { share, .. } if share < LEAST_SHARE => {
                format!("collapse to an effective {:.2}% of the points", 100.0 * share)
            }
            Self { tail_index, .. } if tail_index >= HEAVY_TAIL => {
                format!("have a heavy tail (Pareto index {tail_index:.2})")
            }
            _ => return None,
        };
        let message = format!(
            "the weights {symptom}, so the estimate may be far off whatever its standard error \
             says; precondition so that the standard normal is a little wider than the target, or \
             use MCMC"
        );
        Some(Warning::new(WarningKind::CollapsedWeights, message))
    }
}
