//! Self-normalised importance sampling, with the inner points at time zero as the proposals.

use lowvar_core::{Matrix, Result};
use lowvar_samplers::{Increment, Solver};
use lowvar_simd::{add_scaled, dot};

/// The sums `Σ w` and `Σ w f`, both divided by `exp(log_scale)` so that they cannot overflow.
#[derive(Clone)]
struct WeightedSums {
    log_scale: f64,
    weight: f64,
    /// One sum for each test function.
    values: Vec<f64>,
}

impl WeightedSums {
    fn empty(functions: usize) -> Self {
        Self { log_scale: f64::NEG_INFINITY, weight: 0.0, values: vec![0.0; functions] }
    }

    /// Adds sums that are on their own scale, and moves to the larger of the two scales.
    fn add(&mut self, log_scale: f64, weight: f64, values: impl Iterator<Item = f64>) {
        if weight > 0.0 {
            let common_scale = self.log_scale.max(log_scale);
            let old_factor = (self.log_scale - common_scale).exp();
            let new_factor = (log_scale - common_scale).exp();
            self.log_scale = common_scale;
            self.weight = old_factor * self.weight + new_factor * weight;
            for (sum, value) in self.values.iter_mut().zip(values) {
                *sum = old_factor * *sum + new_factor * value;
            }
        }
    }
}

/// Appends one increment to each function's list in `out`. `evaluate` gives the test functions at
/// points that are stored one after another.
///
/// A run whose points all lie outside the support counts as zero. That becomes ever rarer with more
/// points, so the limit is the same.
pub(super) fn importance_increment(
    evaluate: impl Fn(&[f64]) -> Result<Matrix>,
    solver: &mut Solver<'_>,
    increment: Increment,
    key: u64,
    out: &mut [Vec<f64>],
) -> Result<()> {
    let set_count =
        increment.runs().iter().flat_map(|(sets, _)| *sets).max().map_or(0, |last| last + 1);
    let mut sets = vec![WeightedSums::empty(out.len()); set_count];
    for (set, sums) in sets.iter_mut().enumerate() {
        solver.importance(key, set, increment.set_size(), |points, log_weights| {
            let values = evaluate(points)?;
            let log_scale = log_weights.iter().copied().fold(f64::MIN, f64::max);
            let weights: Vec<f64> =
                log_weights.iter().map(|log_weight| (log_weight - log_scale).exp()).collect();
            let weighted_values = (0..values.columns()).map(|k| dot(&weights, values.column(k)));
            sums.add(log_scale, weights.iter().sum(), weighted_values);
            Ok(())
        })?;
    }
    let mut totals = vec![0.0; out.len()];
    for (sets_of_run, coefficient) in increment.runs() {
        let mut run = WeightedSums::empty(out.len());
        for set in sets_of_run.iter().map(|&set| &sets[set]) {
            run.add(set.log_scale, set.weight, set.values.iter().copied());
        }
        let factor = if run.weight > 0.0 { coefficient / run.weight } else { 0.0 };
        add_scaled(&mut totals, factor, &run.values);
    }
    out.iter_mut().zip(totals).for_each(|(out, total)| out.push(total));
    Ok(())
}
