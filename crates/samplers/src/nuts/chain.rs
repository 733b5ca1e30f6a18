//! One chain of NUTS: a warm-up, and then segments of draws.
//!
//! nuts-rs cannot store a sampler. So each segment gets a new one, with the step size and the metric that
//! the warm-up found, and a chain can go on from the start of any segment.

use std::cell::Cell;
use std::fmt;

use lowvar_core::stored::{decode, encode};
use lowvar_core::{
    BLOCK_DRAWS, Block, ChainReport, Error, ErrorKind, Matrix, Pausable, RandomStream, Result,
};
use nuts_rs::rand::SeedableRng;
use nuts_rs::rand::rngs::ChaCha8Rng;
use nuts_rs::{
    Chain, CpuMath, DiagNutsSettings, FlowNutsSettings, KineticEnergyKind, Settings,
    StepSizeAdaptMethod,
};
use serde::{Deserialize, Serialize};

use super::density::Density;
use super::settings::Nuts;

/// A block holds a whole number of segments.
const SEGMENT_DRAWS: usize = BLOCK_DRAWS / 8;
/// nuts-rs cannot start where a partial derivative is zero, as at a mode. Such a start is moved at
/// random by these amounts in turn, relative to its size where that is above one.
const NUDGES: [f64; 4] = [0.0, 1e-6, 1e-3, 1e-1];

/// All that a chain needs to go on after its warm-up.
#[derive(Clone, Serialize, Deserialize)]
struct Tuned {
    step_size: f64,
    /// The square roots of the inverse metric.
    scales: Vec<f64>,
    position: Vec<f64>,
    /// It seeds each segment.
    stream: RandomStream,
    draws_made: usize,
    report: ChainReport,
}

/// The states and the scores of the block that is being filled.
type Rows = [Matrix; 2];

/// A position begins with the number of draws that have been handed on, in a list of one. Until the
/// warm-up has ended, that is all of it.
type BeforeTuning = Vec<usize>;
type AfterTuning = (Vec<usize>, Tuned, Rows);

pub(super) struct ChainRun<'a> {
    pub nuts: &'a Nuts<'a>,
    pub chain: usize,
}

impl ChainRun<'_> {
    /// Runs the chain from `start`, or from the `position` of a pause. Returns `None` if the sink stops it.
    pub fn run(
        &self,
        start: &[f64],
        position: Option<&[u8]>,
        sink: &mut dyn Pausable,
    ) -> Result<Option<ChainReport>> {
        let (target, draws) = (self.nuts.target, self.nuts.settings.draws);
        let length_before_tuning = encode(&vec![0usize])?.len();
        let (handed_on, mut tuned, mut rows) = match position {
            Some(bytes) if bytes.len() > length_before_tuning => decode::<AfterTuning>(bytes)?,
            _ => {
                let handed_on = position.map_or(Ok(vec![0]), decode::<BeforeTuning>)?;
                let tuned = self.warm_up(start, &handed_on, sink)?;
                (handed_on, tuned, Rows::default())
            }
        };
        while tuned.draws_made < draws {
            let block_start = tuned.draws_made - tuned.draws_made % BLOCK_DRAWS;
            let block_rows = BLOCK_DRAWS.min(draws - block_start);
            rows.iter_mut().for_each(|matrix| matrix.reshape(block_rows, target.dim()));
            tuned = self.segment(&tuned, &mut rows, |rows| {
                self.pause_if_due(sink, &|| encode(&(&handed_on, &tuned, rows)))
            })?;
            target.check_evaluations()?;
            // A checkpoint of an earlier release has only the number of draws that were handed on.
            let is_new = handed_on.iter().all(|&count| block_start >= count);
            if is_new && tuned.draws_made == block_start + block_rows {
                let [states, scores] = &rows;
                if sink
                    .block(&Block::new(self.chain, block_start, states, Some(scores)))?
                    .is_break()
                {
                    return Ok(None);
                }
            }
        }
        Ok(Some(tuned.report))
    }

    fn pause_if_due(
        &self,
        sink: &mut dyn Pausable,
        position: &dyn Fn() -> Result<Vec<u8>>,
    ) -> Result<()> {
        self.nuts.target.check_evaluations()?;
        if sink.is_due() { sink.pause(position) } else { Ok(()) }
    }

    fn warm_up(
        &self,
        start: &[f64],
        handed_on: &BeforeTuning,
        sink: &mut dyn Pausable,
    ) -> Result<Tuned> {
        let steps = self.nuts.settings.burn_in;
        let mut settings = DiagNutsSettings {
            num_tune: steps as u64,
            maxdepth: self.nuts.max_depth as u64,
            gradient_clipping: None,
            ..Default::default()
        };
        settings.adapt_options.step_size_settings.target_accept = self.nuts.target_acceptance;
        settings.adapt_options.mass_matrix_options.store_mass_matrix = true;
        let mut stream = RandomStream::new(self.nuts.settings.seed, self.chain as u64);
        let mut generator = ChaCha8Rng::seed_from_u64(stream.bits());
        let (evaluations, outside) = (Cell::new(0), Cell::new(0));
        let math = CpuMath::new(Density::new(self.nuts.target, &[], &evaluations, &outside));
        let mut sampler = settings
            .new_chain(self.chain as u64, math, &mut generator)
            .map_err(|error| self.failure(error))?;
        let start_near = |nudge: f64| {
            let moved = start.iter().map(|x| x + nudge * x.abs().max(1.0) * stream.normal());
            sampler.set_position(&moved.collect::<Vec<_>>())
        };
        if !NUDGES.into_iter().map(start_near).any(|outcome| outcome.is_ok()) {
            return Err(self.failure("the potential is flat or undefined at the start"));
        }
        for _ in 1..steps {
            sampler.draw().map_err(|error| self.failure(error))?;
            self.pause_if_due(sink, &|| encode(handed_on))?;
        }
        let (position, _, stats, _) =
            sampler.expanded_draw().map_err(|error| self.failure(error))?;
        // Despite its name, this holds standard deviations.
        let scales = stats.hamiltonian.transformation.mass_matrix_inv;
        let mut report = ChainReport::default();
        report.evaluations = evaluations.get();
        Ok(Tuned {
            step_size: stats.adapt.step_size.step_size_bar,
            scales: scales.ok_or_else(|| self.failure("it gave no metric"))?,
            position: position.into(),
            stream,
            draws_made: 0,
            report,
        })
    }

    /// Writes the next segment's draws to `rows`, and calls `before_draw` before each.
    fn segment(
        &self,
        before: &Tuned,
        rows: &mut Rows,
        mut before_draw: impl FnMut(&Rows) -> Result<()>,
    ) -> Result<Tuned> {
        let mut settings = FlowNutsSettings {
            num_tune: 0,
            maxdepth: self.nuts.max_depth as u64,
            trajectory_kind: KineticEnergyKind::Euclidean,
            store_gradient: true,
            // A clipped gradient would be stored as the score.
            gradient_clipping: None,
            ..Default::default()
        };
        settings.adapt_options.step_size_settings.adapt_options.method =
            StepSizeAdaptMethod::Fixed(before.step_size);
        let mut after = before.clone();
        let mut generator = ChaCha8Rng::seed_from_u64(after.stream.bits());
        let (evaluations, outside) =
            (Cell::new(after.report.evaluations), Cell::new(after.report.not_finite));
        let math =
            CpuMath::new(Density::new(self.nuts.target, &before.scales, &evaluations, &outside));
        let mut sampler = settings
            .new_chain(self.chain as u64, math, &mut generator)
            .map_err(|error| self.failure(error))?;
        sampler.set_position(&before.position).map_err(|error| self.failure(error))?;

        let first_row = before.draws_made % BLOCK_DRAWS;
        for row in first_row..rows[0].rows().min(first_row + SEGMENT_DRAWS) {
            before_draw(rows)?;
            let (state, _, stats, progress) =
                sampler.expanded_draw().map_err(|error| self.failure(error))?;
            let score = stats.point.gradient.ok_or_else(|| self.failure("it gave no gradient"))?;
            for (matrix, values) in rows.iter_mut().zip([&state[..], &score[..]]) {
                values.iter().enumerate().for_each(|(j, &value)| matrix[(row, j)] = value);
            }
            after.position = state.into();
            after.draws_made += 1;
            after.report.proposed += 1;
            after.report.accepted += u64::from(stats.point.index_in_trajectory != 0);
            after.report.divergent += u64::from(progress.diverging);
        }
        after.report.evaluations = evaluations.get();
        after.report.not_finite = outside.get();
        Ok(after)
    }

    fn failure(&self, error: impl fmt::Display) -> Error {
        let cause = format!("NUTS failed in chain {}: {error}", self.chain);
        Error::new(
            ErrorKind::Diverged,
            cause,
            "check the gradient, and start in the bulk of the target",
        )
    }
}
