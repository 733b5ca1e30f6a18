//! Self-normalised importance sampling with the inner points at time zero.

use lowvar_core::{Result, Warning, WarningKind};
use lowvar_samplers::{Increment, Solver};
use lowvar_simd::dot;

use super::cells::Engine;

/// The weights are judged on so many points, and their tail on the largest `3√n`.
const POINTS: usize = 4096;
const TAIL: usize = 192;
/// Below this share the base cell's points hold less than one effective point.
const LEAST_SHARE: f64 = 0.05;
/// Weights with this Pareto index have no variance.
const HEAVY_TAIL: f64 = 0.5;

/// Sums of weights, and of weighted values, over `exp(largest)`.
#[derive(Clone)]
struct WeightedSums {
    largest: f64,
    weight: f64,
    values: Vec<f64>,
}

impl WeightedSums {
    fn add(&mut self, largest: f64, weight: f64, values: impl Iterator<Item = f64>) {
        if weight > 0.0 {
            let most = self.largest.max(largest);
            let [old, new] = [self.largest, largest].map(|level| (level - most).exp());
            (self.largest, self.weight) = (most, old * self.weight + new * weight);
            self.values
                .iter_mut()
                .zip(values)
                .for_each(|(sum, value)| *sum = old * *sum + new * value);
        }
    }
}

/// Appends one increment to each function's list. Points that all lie outside the support give
/// zero, which changes no limit.
pub(super) fn importance_increment(
    engine: &Engine<'_>,
    solver: &mut Solver<'_>,
    increment: Increment,
    key: u64,
    out: &mut [Vec<f64>],
) -> Result<()> {
    let empty =
        WeightedSums { largest: f64::NEG_INFINITY, weight: 0.0, values: vec![0.0; out.len()] };
    let count =
        increment.runs().iter().flat_map(|(sets, _)| *sets).max().map_or(0, |last| last + 1);
    let mut sets = vec![empty.clone(); count];
    for (set, sums) in sets.iter_mut().enumerate() {
        solver.importance(key, set, increment.set_size(), |rows, log_weights| {
            let (values, largest) =
                (engine.values(rows)?, log_weights.iter().copied().fold(f64::MIN, f64::max));
            let weights: Vec<f64> =
                log_weights.iter().map(|log_weight| (log_weight - largest).exp()).collect();
            sums.add(
                largest,
                weights.iter().sum(),
                (0..values.columns()).map(|k| dot(&weights, values.column(k))),
            );
            Ok(())
        })?;
    }
    let mut total = empty.values.clone();
    for (used, coefficient) in increment.runs() {
        let mut run = empty.clone();
        used.iter()
            .map(|&set| &sets[set])
            .for_each(|set| run.add(set.largest, set.weight, set.values.iter().copied()));
        lowvar_simd::add_scaled(
            &mut total,
            if run.weight > 0.0 { coefficient / run.weight } else { 0.0 },
            &run.values,
        );
    }
    out.iter_mut().zip(total).for_each(|(out, total)| out.push(total));
    Ok(())
}

/// How even the weights are at time zero, where they are least so.
#[derive(Clone, Copy, Debug)]
pub(super) struct WeightCheck {
    /// The effective sample size `(Σw)² / Σw²` over the number of points.
    pub share: f64,
    /// Hill's estimate.
    tail_index: f64,
}

impl WeightCheck {
    pub const COST: u64 = POINTS as u64;

    pub fn run(engine: &Engine<'_>, key: u64) -> Result<Self> {
        let mut logs = Vec::new();
        engine.solver().importance(key, 0, POINTS, |_, log_weights| {
            logs.extend_from_slice(log_weights);
            Ok(())
        })?;
        if logs.len() <= TAIL {
            return Ok(Self { share: 0.0, tail_index: 0.0 });
        }
        logs.sort_by(|a, b| b.total_cmp(a));
        let sum = |power: f64| logs.iter().map(|log| (power * (log - logs[0])).exp()).sum::<f64>();
        let tail_index = logs[..TAIL].iter().map(|log| log - logs[TAIL]).sum::<f64>() / TAIL as f64;
        Ok(Self { share: sum(1.0).powi(2) / sum(2.0) / POINTS as f64, tail_index })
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
