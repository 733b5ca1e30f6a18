//! Bridge sampling as it is usually done (Meng and Wong, 1996; Gronau and others, 2017).
//!
//! A normal proposal gets the moments of the first half of the draws, and is bridged to the second half.

use std::f64::consts::TAU;

use lowvar_core::{Matrix, RandomStream};
use lowvar_linalg::{cholesky, lower_gram, product, solve_lower};
use lowvar_simd::{add_scaled, dot};

const ITERATIONS: usize = 100;

/// `log Z`, from `states` that come one after another.
pub(super) fn log_normaliser(
    states: &[f64],
    dim: usize,
    log_density: impl Fn(&[f64]) -> f64,
    stream: &mut RandomStream,
) -> f64 {
    let count = states.len() / dim / 2;
    let (training, held_out) = states.split_at(count * dim);
    let mut mean = vec![0.0; dim];
    training.chunks(dim).for_each(|x| add_scaled(&mut mean, (count as f64).recip(), x));
    let deviations = Matrix::from_fn(count, dim, |i, j| {
        (training[i * dim + j] - mean[j]) / (count as f64).sqrt()
    });
    let factor =
        cholesky(&lower_gram(&deviations)).expect("there are far more draws than dimensions");
    let log_volume: f64 = (0..dim).map(|j| (factor[(j, j)] * TAU.sqrt()).ln()).sum();
    let log_weight =
        |x: &[f64], normals: &[f64]| log_density(x) + 0.5 * dot(normals, normals) + log_volume;

    let mut whitened = Matrix::from_fn(dim, count, |j, i| held_out[i * dim + j] - mean[j]);
    solve_lower(&factor, &mut whitened);
    let at_draws: Vec<f64> =
        (0..count).map(|i| log_weight(&held_out[i * dim..][..dim], whitened.column(i))).collect();
    whitened.as_mut_slice().fill_with(|| stream.normal());
    let mut points = product(&factor, &whitened);
    (0..count).for_each(|i| add_scaled(points.column_mut(i), 1.0, &mean));
    let at_points: Vec<f64> =
        (0..count).map(|i| log_weight(points.column(i), whitened.column(i))).collect();

    let mut estimate = at_draws[0];
    for _ in 0..ITERATIONS {
        let above: f64 = at_points.iter().map(|log| (1.0 + (estimate - log).exp()).recip()).sum();
        let below: f64 = at_draws.iter().map(|log| (1.0 + (log - estimate).exp()).recip()).sum();
        estimate += (above / below).ln();
    }
    estimate
}
