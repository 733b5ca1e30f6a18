//! Rough means and scales from the beginning of the first eight training paths.

use std::ops::ControlFlow;

use lowvar_core::scale::unit_of;
use lowvar_core::{Block, DrawSource, LANES, Result, Transitions};
use lowvar_runner::{Group, Runner};
use serde::{Deserialize, Serialize};

use crate::frame::Frame;
use crate::martingale::increments::{Paths, transitions_of};
use crate::martingale::region::Region;

/// The pilot reads the blocks of a path that begin within so many draws.
const PILOT_DRAWS: usize = 900;

pub(in crate::martingale) struct Pilot {
    /// Coordinates that are centred on the draws and scaled by their range.
    pub frame: Frame,
    pub function_means: Vec<f64>,
    /// For a Metropolis chain, the slope of the expected move `α (Y − X)` on the proposal's noise
    /// `Y − E Y`, pooled over the coordinates. It is the best multiple of the Gaussian term for linear
    /// features. Zero for other chains.
    pub proposal_slope: f64,
}

impl Pilot {
    pub fn run(Paths { chains, functions }: Paths<'_>, runner: &Runner) -> Result<Self> {
        let dim = chains.dim();
        let of_group = |group: Group<'_>| {
            let mut values = Vec::new();
            let (sums, _) = group.read(PilotSums::new(dim, functions.count()), |sums, block| {
                if block.start() > PILOT_DRAWS {
                    return Ok(ControlFlow::Break(()));
                }
                values.resize(block.rows() * functions.count(), 0.0);
                functions.evaluate_weighted(block, &mut values)?;
                sums.add_draws(block, &values);
                sums.add_proposals(transitions_of(block), dim);
                Ok(ControlFlow::Continue(()))
            })?;
            Ok(sums)
        };
        let paths = LANES.min(chains.chain_count());
        Ok(runner.reduce_groups(chains, paths, of_group, |first, _| first)?.finish(dim))
    }
}

#[derive(Serialize, Deserialize)]
struct PilotSums {
    /// The running mean of each coordinate, and then of each test function.
    means: Vec<f64>,
    extent: Region,
    draws: usize,
    /// The numerator of the proposal's slope: `Σ α (Y − X) Z / s`, for the proposal `Y = m + s Z`.
    move_times_noise: f64,
    /// Its denominator, `Σ Z²`.
    noise_squared: f64,
}

impl PilotSums {
    fn new(dim: usize, functions: usize) -> Self {
        Self {
            means: vec![0.0; dim + functions],
            extent: Region::empty(dim),
            draws: 0,
            move_times_noise: 0.0,
            noise_squared: 0.0,
        }
    }

    /// `values` holds a column for each test function.
    fn add_draws(&mut self, block: &Block<'_>, values: &[f64]) {
        let rows = block.rows();
        self.draws += rows;
        let columns = block.states().as_slice().chunks(rows).chain(values.chunks(rows));
        for (mean, column) in self.means.iter_mut().zip(columns) {
            *mean += column.iter().map(|x| (x - *mean) / self.draws as f64).sum::<f64>();
        }
        self.extent.include_rows(block.states());
    }

    /// Adds nothing unless the steps are Metropolis steps, as others have no acceptance probabilities.
    fn add_proposals(&mut self, steps: &Transitions, dim: usize) {
        for j in 0..dim {
            for (i, probability) in steps.acceptance_probabilities.iter().enumerate() {
                let jump = (steps.proposals[(i, j)] - steps.origins[(i, j)]) / steps.scales[(i, j)];
                let noise = steps.noise[(i, j)];
                self.move_times_noise += probability * jump * noise;
                self.noise_squared += noise.powi(2);
            }
        }
    }

    fn finish(mut self, dim: usize) -> Pilot {
        let function_means = self.means.split_off(dim);
        let mut frame = Frame::identity(dim);
        for (j, mean) in self.means.iter().enumerate() {
            let [low, high] = self.extent.bounds(j);
            // The clamp undoes rounding in the mean of a constant coordinate, which must become
            // exactly zero in the frame.
            frame.centre[j] = mean.clamp(low, high);
            if high > low {
                frame.factors[j] = 1.0 / unit_of(high - low);
            }
        }
        let proposal_slope = if self.noise_squared > 0.0 {
            (self.move_times_noise / self.noise_squared).clamp(0.0, 1.0)
        } else {
            0.0
        };
        Pilot { frame, function_means, proposal_slope }
    }
}
