//! Choosing the base cell and the chances from pilot draws, which are then discarded.

use lowvar_core::{Error, ErrorKind, Matrix, Result};
use lowvar_diagnostics::Replicates;

use super::CellLaw;
use super::cells::{Base, CellMoments, Engine, merge_cells};
use super::decay::root_mean_square;
use super::law::Place;

/// One vector of inner points, and where the search for a base begins.
pub(super) const SMALLEST_BASE: Base = [0, 8];
/// A pilot cannot measure the rare increments of an indicator, so its paths start at this level.
const LEVEL_FOR_FLAT: usize = 5;
/// Midway between an infinite cost, at 1, and an infinite variance, at 2.
const RATE: f64 = 1.5;
/// The pilot measures the cells whose indices sum to at most this.
const DEPTH: usize = 3;
/// The search for a base ends where increments have this share of the variance, or at cells that
/// cost this many evaluations.
const SMALL_SHARE: f64 = 1.0 / 8.0;
const MAX_BASE_COST: usize = 1 << 15;
const MAX_IMPORTANCE_COST: usize = 1 << 11;
/// A pilot misses rare large increments, so no chance is below this share of a shallower one's.
const LEAST_SHARE_OF_BASE: f64 = 1.0 / 64.0;
const LEAST_SHARE: f64 = 1.0 / 4.0;

/// The moments of a cell's increments, and the cost of one.
type Measured = (Vec<Replicates>, f64);

pub(super) struct Tuner<'a> {
    pub engine: Engine<'a>,
    /// Which functions are like indicators.
    pub flat: Vec<bool>,
    /// Of each cell.
    pub draws: usize,
    pub seed: u64,
    pub evaluations: u64,
}

/// The mean square of each size over its scale, among the functions that vary.
fn relative_square(sizes: impl Iterator<Item = f64>, scales: &[f64]) -> f64 {
    let squares: Vec<f64> = sizes
        .zip(scales)
        .filter(|(_, scale)| **scale > 0.0)
        .map(|(size, scale)| (size / scale).powi(2))
        .collect();
    squares.iter().sum::<f64>() / squares.len().max(1) as f64
}

fn deviations(moments: &[Replicates]) -> Vec<f64> {
    moments.iter().map(Replicates::standard_deviation).collect()
}

impl Tuner<'_> {
    fn measure(&mut self, base: Base, place: Place, draws: usize) -> Result<Measured> {
        let tally = self.engine.sample_cell(base, place, draws, self.seed)?;
        self.evaluations += tally.evaluations;
        Ok((tally.replicates, tally.evaluations as f64 / draws as f64))
    }

    pub fn base(&mut self) -> Result<Base> {
        let level = if self.flat.contains(&true) { LEVEL_FOR_FLAT } else { 0 };
        let base = if self.engine.is_importance {
            SMALLEST_BASE
        } else {
            self.search([level, SMALLEST_BASE[1]], 0)?
        };
        self.search(base, 1)
    }

    /// The standard deviation of each function that the search can go by, and else zero.
    fn scales(&self, moments: &[Replicates]) -> Vec<f64> {
        deviations(moments)
            .into_iter()
            .zip(&self.flat)
            .map(|(size, flat)| if *flat { 0.0 } else { size })
            .collect()
    }

    /// Moves `base` along one index to where `Σ √(variance × cost)` over the cells is least. That
    /// sum, squared, is the estimator's variance times its cost under the best chances.
    fn search(&mut self, mut base: Base, axis: usize) -> Result<Base> {
        let limit = if self.engine.is_importance { MAX_IMPORTANCE_COST } else { MAX_BASE_COST };
        let mut steps: Vec<(Base, [Measured; 2])> = Vec::new();
        loop {
            let (above, is_last) = ([1 - axis, axis], base[1] << base[0] >= limit);
            match self
                .measure(base, [0, 0], self.draws)
                .and_then(|own| Ok([own, self.measure(base, above, self.draws)?]))
            {
                Ok(cells) => steps.push((base, cells)),
                // Too few steps can make a path run away, and then no coarser base will do.
                Err(error)
                    if is_last
                        || !matches!(error.kind(), ErrorKind::Diverged | ErrorKind::NotFinite) =>
                {
                    return Err(error);
                }
                Err(_) => steps.clear(),
            }
            let is_small = |(_, [own, next]): &(Base, [Measured; 2])| {
                relative_square(next.0.iter().map(root_mean_square), &self.scales(&own.0))
                    <= SMALL_SHARE
            };
            if is_last && !steps.last().is_some_and(is_small) {
                return Err(Error::new(
                    ErrorKind::NotConverged,
                    format!(
                        "the increments are still large at {} steps and {} inner points",
                        1 << base[0],
                        base[1]
                    ),
                    "the target is too far from normal in these coordinates, so transform it or use MCMC; to run anyway, give a base",
                ));
            }
            if is_last || steps.last_chunk::<2>().is_some_and(|last| last.iter().all(is_small)) {
                break;
            }
            base = if axis == 0 { [base[0] + 1, base[1]] } else { [base[0], 2 * base[1]] };
        }
        let scales = self.scales(&steps[steps.len() - 1].1[0].0);
        let (mut deeper, mut best) = (0.0, (f64::INFINITY, base));
        for (base, [own, next]) in steps.iter().rev() {
            deeper +=
                (relative_square(next.0.iter().map(root_mean_square), &scales) * next.1).sqrt();
            let total =
                deeper + (relative_square(deviations(&own.0).into_iter(), &scales) * own.1).sqrt();
            if total <= best.0 {
                best = (total, *base);
            }
        }
        Ok(best.1)
    }

    /// Sets the engine's offsets to the base cell's means.
    pub fn centre(&mut self, base: Base) -> Result<()> {
        let (moments, _) = self.measure(base, [0, 0], 4 * self.draws)?;
        self.engine.offsets = moments.iter().map(Replicates::mean).collect();
        Ok(())
    }

    /// Chances in proportion to `√(E Ξ² / cost)`, and the moments that they come from.
    pub fn law(&mut self, base: Base) -> Result<(CellLaw, CellMoments)> {
        let (rows, ratio) = (if self.engine.is_importance { 1 } else { DEPTH + 1 }, (-RATE).exp2());
        let (mut table, mut cells, mut scales) =
            (Matrix::zeros(rows, DEPTH + 1), CellMoments::new(), Vec::new());
        for place @ [l, p] in (0..rows).flat_map(|l| (0..=DEPTH).map(move |p| [l, p])) {
            let shallower =
                [l.checked_sub(1).map(|l| table[(l, p)]), p.checked_sub(1).map(|p| table[(l, p)])];
            let shallower = |choose: fn(f64, f64) -> f64| {
                shallower.into_iter().flatten().reduce(choose).unwrap_or(0.0)
            };
            if l + p > DEPTH {
                table[(l, p)] = ratio * shallower(f64::max);
                continue;
            }
            let (moments, cost) = self.measure(base, place, self.draws)?;
            if place == [0, 0] {
                scales = moments.iter().map(root_mean_square).collect();
            }
            let square = if place == [0, 0] {
                1.0
            } else {
                relative_square(moments.iter().map(root_mean_square), &scales)
            };
            let least =
                shallower(f64::min) * if l + p == 1 { LEAST_SHARE_OF_BASE } else { LEAST_SHARE };
            table[(l, p)] = (square / cost).sqrt().max(least);
            merge_cells(&mut cells, [(place, moments)].into());
        }
        Ok((CellLaw::extended(table, [if rows > 1 { ratio } else { 0.0 }, ratio]), cells))
    }
}
