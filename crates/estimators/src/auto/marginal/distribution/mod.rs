//! The distribution function of `u`, from the pairs `(u, y)`.
//!
//! Take any smooth *surrogate* distribution `F̂`, with the density `p̂` and the score `ρ̂`. Put `a = F̂(t)`,
//! `w = F̂(u)`, `G(w) = min(w, a) − w a` and `ε = (y − ρ̂(u)) / p̂(u)`. Stein's identity for the function
//! `G / p̂` of `u` then gives exactly
//!
//! `P(u ≤ t) = a − E[G ε]`.
//!
//! The step has gone, and the variance is small if `y` is near `ρ̂(u)`. Where `y` is noisy it is better to
//! count draws, so a control `D′ + D ε` is added (`damping.rs`). The estimate is the average of
//! `a + D′(w) − (G − D) ε`.

mod cells;
mod damping;
mod grid;
mod leftover;
mod outer_draws;
mod score_fit;
mod surrogate;

use lowvar_core::Result;

use crate::auto::draws::Batches;
use crate::auto::nodes::{Place, interpolate};
use cells::Cells;
use damping::Damping;
use grid::Grid;
use leftover::Leftover;
use outer_draws::{Misplaced, misplaced_masses};
use score_fit::ScoreFit;
use surrogate::Surrogate;

/// A linear combination of the distribution function at some points: each point with its weight.
pub(super) type Contrast = [(f64, f64)];

pub(super) struct Distribution<'a> {
    grid: Grid,
    surrogate: Surrogate,
    damping: Damping,
    leftover: Option<Leftover<'a>>,
    misplaced: [Misplaced; 2],
    /// The estimate at each node of the grid. It never falls.
    probabilities: Vec<f64>,
    /// `w` at each draw.
    levels: Vec<f64>,
    /// `ε` at each draw, as it would be if the surrogate had been fitted without that draw.
    held_out_errors: Vec<f64>,
}

/// What the error of a contrast is made of.
pub(super) struct Influence {
    /// The noise is that of the average of this series.
    pub series: Vec<f64>,
    /// The error from the mass beyond the extreme draws, and from smoothing the leftover.
    pub bias: f64,
    /// The error from a tail that may disagree with its draws.
    pub doubtful_bias: f64,
    /// The bias if there is no mass beyond the extreme draws, because the density is cut off.
    pub cut_off_bias: f64,
}

impl<'a> Distribution<'a> {
    /// If there are `stored` values that `u` only approximates, the distribution is theirs.
    pub fn new(
        u: &'a [f64],
        sorted_u: &[f64],
        y: &[f64],
        stored: Option<&'a [f64]>,
        effective_size: f64,
        batches: &Batches,
    ) -> Result<Self> {
        let count = u.len() as f64;
        let cells = Cells::new(u, sorted_u);
        let fit = ScoreFit::new(u, y, &cells)?;
        let grid = Grid::for_table(&cells, u.len());
        let surrogate = Surrogate::new(&grid, &fit.score_at(&grid.nodes), count, effective_size);

        let places: Vec<Place> = u.iter().map(|&u| grid.place(u)).collect();
        let levels: Vec<f64> = places.iter().map(|place| place.read(&surrogate.levels)).collect();
        let over_density = |residuals: &[f64]| -> Vec<f64> {
            let pairs = residuals.iter().zip(&places);
            pairs.map(|(residual, place)| residual / place.read(&surrogate.densities)).collect()
        };
        let errors = over_density(&fit.residuals);
        let noise = cells.mean_squares(&fit.held_out_residuals, None);
        let damping = Damping::new(&cells, &grid, &surrogate, &noise, &levels)?;

        // The estimate is `a − Σ weight × G(w)`, over the draws and the nodes. `G` is linear in `w` between
        // two nodes, so a draw's weight can be shared between them without any error.
        let mut weights = damping.node_weights(&errors);
        for (place, error) in places.iter().zip(&errors) {
            place.spread(error / count, &mut weights);
        }
        let mut probabilities = corrected_levels(&surrogate.levels, &weights);
        probabilities.iter_mut().for_each(|probability| *probability = probability.clamp(0.0, 1.0));
        let misplaced =
            misplaced_masses(u, sorted_u, &grid, &probabilities, &surrogate.densities, batches)?;

        let leftover = stored.map(|stored| Leftover::new(u, stored));
        if let Some(leftover) = &leftover {
            lowvar_simd::add_scaled(&mut probabilities, 1.0, &leftover.at_nodes(&grid));
        }
        // Sorting an estimate of a rising function can only bring it closer (Chernozhukov et al., 2009).
        probabilities.iter_mut().for_each(|probability| *probability = probability.clamp(0.0, 1.0));
        probabilities.sort_unstable_by(f64::total_cmp);

        let held_out_errors = over_density(&fit.held_out_residuals);
        Ok(Self {
            grid,
            surrogate,
            damping,
            leftover,
            misplaced,
            probabilities,
            levels,
            held_out_errors,
        })
    }

    pub fn is_finite(&self) -> bool {
        lowvar_simd::all_finite(&self.probabilities)
            && lowvar_simd::all_finite(&self.held_out_errors)
    }

    /// `P(u ≤ t)`.
    pub fn probability(&self, t: f64) -> f64 {
        interpolate(t, &self.grid.nodes, &self.probabilities)
    }

    /// The probabilities at the least and the greatest draw. No quantile beyond them is known.
    pub fn reach(&self) -> [f64; 2] {
        [self.probabilities[0], self.probabilities[self.probabilities.len() - 1]]
    }

    pub fn quantile(&self, level: f64) -> f64 {
        interpolate(level, &self.probabilities, &self.grid.nodes)
    }

    pub fn value(&self, contrast: &Contrast) -> f64 {
        contrast.iter().map(|&(t, weight)| weight * self.probability(t)).sum()
    }

    /// The density at `t`, as a difference quotient over a few nodes of the grid.
    pub fn density_contrast(&self, t: f64) -> [(f64, f64); 2] {
        let [lower, upper] = self.grid.around(t);
        let weight = (upper - lower).recip();
        [(lower, -weight), (upper, weight)]
    }

    /// The surrogate's density, which is smooth and never zero.
    pub fn smooth_density(&self, t: f64) -> f64 {
        interpolate(t, &self.grid.nodes, &self.surrogate.densities)
    }

    pub fn influence(&self, contrast: &Contrast) -> Influence {
        let level_at = |t: f64| interpolate(t, &self.grid.nodes, &self.surrogate.levels);
        let in_levels: Vec<(f64, f64)> =
            contrast.iter().map(|&(t, weight)| (level_at(t), weight)).collect();
        let combined = |of: &dyn Fn(f64) -> f64| -> f64 {
            in_levels.iter().map(|&(a, weight)| weight * of(a)).sum()
        };
        let kernel = |w: f64| -> f64 {
            in_levels.iter().map(|&(a, weight)| weight * (w.min(a) - w * a)).sum()
        };

        let at_nodes: Vec<f64> = self.surrogate.levels.iter().map(|&w| kernel(w)).collect();
        let damped = self.damping.at_draws(&at_nodes).zip(&self.levels).zip(&self.held_out_errors);
        let mut series: Vec<f64> = damped
            .map(|(([value, slope], &w), error)| slope - (kernel(w) - value) * error)
            .collect();
        let smoothing_bias =
            self.leftover.as_ref().map_or(0.0, |leftover| leftover.add_to(&mut series, contrast));

        // More mass below all draws raises `P(u ≤ t)` by the share `1 − a` of it. More above lowers it.
        let effect = |[below, above]: [f64; 2]| {
            (below * combined(&|a| 1.0 - a)).hypot(above * combined(&|a| a))
        };
        let of_tails =
            effect(self.surrogate.tail_errors).hypot(effect(self.misplaced.map(|own| own.surely)));
        Influence {
            series,
            bias: of_tails.hypot(smoothing_bias),
            doubtful_bias: effect(self.misplaced.map(|own| own.perhaps)),
            cut_off_bias: effect(self.surrogate.tail_masses),
        }
    }
}

/// `a − Σ weight × (min(w, a) − w a)` at each of the rising `levels`, which are both the `a` and the `w`.
fn corrected_levels(levels: &[f64], weights: &[f64]) -> Vec<f64> {
    let first_moment = lowvar_simd::dot(levels, weights);
    let mut moment_below = 0.0;
    let mut weight_above = lowvar_simd::sum(weights);
    let corrected = |(&a, &weight): (&f64, &f64)| {
        moment_below += weight * a;
        weight_above -= weight;
        a - (moment_below + a * weight_above - a * first_moment)
    };
    levels.iter().zip(weights).map(corrected).collect()
}

#[cfg(test)]
mod tests {
    use lowvar_core::RandomStream;
    use lowvar_testing::assert_close;

    use super::*;
    use crate::auto::nodes::sorted;

    /// The table is made with running sums. The series is the formula itself, draw by draw.
    #[test]
    fn the_table_is_the_average_of_the_series() {
        let mut stream = RandomStream::new(1, 0);
        let u: Vec<f64> = (0..3000).map(|_| stream.gamma(3.0).ln() - 1.0).collect();
        let y: Vec<f64> = u.iter().map(|u| 3.0 - (u + 1.0).exp() + 2.0 * stream.normal()).collect();
        let mut distribution =
            Distribution::new(&u, &sorted(&u), &y, None, 3000.0, &Batches::new(&[3000])).unwrap();
        let fit = ScoreFit::new(&u, &y, &Cells::new(&u, &sorted(&u))).unwrap();
        distribution.held_out_errors =
            u.iter().zip(fit.residuals).map(|(&u, r)| r / distribution.smooth_density(u)).collect();
        for tenths in [2, 6, 9] {
            let node = tenths * distribution.grid.nodes.len() / 10;
            let t = distribution.grid.nodes[node];
            let series = distribution.influence(&[(t, 1.0)]).series;
            let average = distribution.surrogate.levels[node] + lowvar_simd::sum(&series) / 3000.0;
            assert_close(distribution.probability(t), average, 1e-10);
        }
    }
}
