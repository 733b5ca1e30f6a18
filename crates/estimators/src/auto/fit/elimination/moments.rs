//! The surrogate's moments of the latents given the hubs alone, by back substitution.

use std::collections::BTreeMap;

use super::jet::{add_products, products};
use super::sweep::Conditional;

/// Each entry is a series over some draws.
pub(super) struct Moments {
    /// For each latent, its mean `M`.
    means: Vec<Vec<f64>>,
    /// For each latent, its entry of `Σ s`, where `Σ` is the covariance. That is `M − x` if the surrogate is
    /// exact.
    pulls: Vec<Vec<f64>>,
    /// The entries of `Σ` for the pairs that the elimination ties together, the earlier latent first.
    covariances: BTreeMap<[usize; 2], Vec<f64>>,
}

impl Moments {
    /// The covariances follow Takahashi's recurrence, which needs only those of tied pairs.
    pub fn new(conditionals: &[Conditional]) -> Self {
        let count = conditionals.len();
        let mut moments = Self {
            means: vec![Vec::new(); count],
            pulls: vec![Vec::new(); count],
            covariances: BTreeMap::new(),
        };
        for (latent, conditional) in conditionals.iter().enumerate().rev() {
            let rows = conditional.score.len();
            let ties = || conditional.slopes.iter().filter(|(variable, _)| *variable < count);
            let intercept = conditional.slopes.last().filter(|(variable, _)| *variable == count);
            let mut mean =
                intercept.map_or_else(|| vec![0.0; rows], |(_, own)| own.values().to_vec());
            let mut variance = conditional.variance.values().to_vec();
            let mut pull = products(&conditional.score, &variance);
            for (other, slope) in ties() {
                let mut covariance = vec![0.0; rows];
                for (third, own) in ties() {
                    add_products(
                        &mut covariance,
                        1.0,
                        own.values(),
                        moments.covariance(*other, *third),
                    );
                }
                add_products(&mut mean, 1.0, slope.values(), &moments.means[*other]);
                add_products(&mut pull, 1.0, slope.values(), &moments.pulls[*other]);
                add_products(&mut variance, 1.0, slope.values(), &covariance);
                moments.covariances.insert([latent, *other], covariance);
            }
            moments.means[latent] = mean;
            moments.pulls[latent] = pull;
            moments.covariances.insert([latent, latent], variance);
        }
        moments
    }

    pub fn pull(&self, latent: usize) -> &[f64] {
        &self.pulls[latent]
    }

    pub fn mean(&self, latent: usize) -> &[f64] {
        &self.means[latent]
    }

    /// The latents must be the same, or tied.
    pub fn covariance(&self, first: usize, second: usize) -> &[f64] {
        &self.covariances[&[first.min(second), first.max(second)]]
    }
}
