//! Self-normalised importance sampling with the inner points at time zero.

use lowvar_core::Result;
use lowvar_samplers::{Increment, Solver};
use lowvar_simd::dot;

use super::cells::Engine;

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
