//! Finding the coordinates that set the precision of others.
//!
//! Let `w` be a standardised latent and `S` its score. If its precision is `1 + γ h` times what the
//! surrogate says, the misfit `S + w` is about `−γ h w`. A regression of `(S + w) w` on `h` gives `γ`, and
//! `γ²` is the mean squared misfit that making `h` a hub would remove.

use lowvar_core::{Matrix, Result};
use lowvar_linalg::{View, product};
use lowvar_simd::{dot, sum};

use super::arrangement::part;
use super::features::Hub;
use super::regression::hub_trends;
use crate::auto::draws::Axis;

/// The features and the hubs' own basis both grow quickly with the number of hubs.
const MAX_HUBS: usize = 4;
/// A hub must promise to remove this share of the misfit, and this share of what the best one does.
pub(super) const MIN_SHARE_OF_MISFIT: f64 = 0.03;
const MIN_SHARE_OF_BEST: f64 = 0.1;
/// Each `γ²` is lowered by so many times its sampling variance.
const NOISE_MARGIN: f64 = 9.0;
/// The misfits and the states are clipped to these sizes, so that no few draws decide.
const MAX_MISFIT: f64 = 2.0;
const MAX_STATE: f64 = 3.0;
/// The share of a coordinate's variance that the hubs leave counts as at least this.
const MIN_FREE_SHARE: f64 = 0.02;
/// A coordinate that varies more than this is no logarithm, and its exponential would overflow.
const MAX_RATE: f64 = 3.0;

/// How a surrogate misses the scores at some draws.
pub(super) struct Misfit {
    /// `(S + w) w`, with a column for each axis. Those of the hubs are zero.
    products: Matrix,
    /// For each axis, the mean of `(S + w)²`. Each draw counts for at most 1.
    pub of_axes: Vec<f64>,
}

impl Misfit {
    pub fn zeros(rows: usize, dim: usize) -> Self {
        Self { products: Matrix::zeros(rows, dim), of_axes: vec![0.0; dim] }
    }

    /// From the standardised states and scores of one axis.
    pub fn record(&mut self, axis: usize, states: &[f64], scores: &[f64]) {
        let mut squares = 0.0;
        let parts = states.iter().zip(scores);
        for (product, (w, score)) in self.products.column_mut(axis).iter_mut().zip(parts) {
            let misfit = score + w;
            *product = misfit.clamp(-MAX_MISFIT, MAX_MISFIT) * w.clamp(-MAX_STATE, MAX_STATE);
            squares += (misfit * misfit).min(1.0);
        }
        self.of_axes[axis] = squares / states.len() as f64;
    }

    pub fn total(&self) -> f64 {
        sum(&self.of_axes)
    }

    /// The `hubs` and any further ones, given the `states` of the same draws.
    pub fn more_hubs(&self, states: &Matrix, axes: &[Axis], hubs: &[Hub]) -> Result<Vec<Hub>> {
        let mut hubs = hubs.to_vec();
        let mut least_promise = MIN_SHARE_OF_MISFIT * self.total();
        while hubs.len() < MAX_HUBS.min(axes.len() - 1) {
            let (axis, promise, sign) = self.best_hub(states, &hubs)?;
            if promise <= least_promise {
                break;
            }
            least_promise = least_promise.max(MIN_SHARE_OF_BEST * promise);
            hubs.push(Hub { axis, rate: sign * axes[axis].scale.min(MAX_RATE) });
        }
        Ok(hubs)
    }

    /// The axis that promises to remove the most misfit, that amount, and the sign of its `γ`.
    fn best_hub(&self, states: &Matrix, hubs: &[Hub]) -> Result<(usize, f64, f64)> {
        let rows: Vec<usize> = (0..states.rows()).collect();
        let count = rows.len() as f64;
        let hub_axes: Vec<usize> = hubs.iter().map(|hub| hub.axis).collect();
        let latents: Vec<usize> = (0..states.columns()).filter(|a| !hub_axes.contains(a)).collect();

        // A latent shrinks with its scale, and so would seem to set the precision of the others too.
        let trends = hub_trends(&part(states, &rows, &hub_axes))?;
        let detrended = |columns: &Matrix| {
            let rest = trends.residuals(columns);
            let mean_square = |j| dot(rest.column(j), rest.column(j)) / count;
            let variances: Vec<f64> = (0..rest.columns()).map(mean_square).collect();
            (rest, variances)
        };
        let (products, product_variances) = detrended(&self.products);
        let (free_states, free_shares) = detrended(states);
        let sums = product(View::of(&products).transposed(), &free_states);

        let assess = |&axis: &usize| {
            let mut promise = 0.0;
            let mut rising = 0.0;
            for &latent in latents.iter().filter(|&&latent| latent != axis) {
                let covariance = sums[(latent, axis)] / count;
                let explained = covariance * covariance / free_shares[axis].max(MIN_FREE_SHARE);
                let noise = NOISE_MARGIN * product_variances[latent] / count;
                let removed = (explained - noise).max(0.0);
                promise += removed;
                rising -= removed.copysign(covariance);
            }
            (axis, promise, 1.0f64.copysign(rising))
        };
        let best = latents.iter().map(assess).max_by(|a, b| a.1.total_cmp(&b.1));
        Ok(best.expect("there are fewer hubs than axes"))
    }
}
