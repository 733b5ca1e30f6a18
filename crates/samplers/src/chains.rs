//! A checked sampler, as a source of draws.

use std::ops::{ControlFlow, Range};

use lowvar_core::stored::{decode, digest_of, encode};
use lowvar_core::{
    BLOCK_DRAWS, BlockSink, ChainReport, DrawSource, Estimand, LANES, Matrix, Pausable, Result,
    check,
};
use lowvar_simd::{Isa, dispatch};
use lowvar_targets::Diffusion;

use crate::method::{Dynamics, Method};
use crate::proposal::Move;
use crate::recorder::Recorder;
use crate::walkers::{StepSize, Walkers};
use crate::{Sampler, euler, kernel, mala, pcn, rwm, ula};

/// Enough steps for some to be accepted.
const SKETCH_DRAWS: usize = 16;

/// Chains that are regenerated from their seed each time that they are read.
///
/// Memory does not grow with their length, but each pass pays for the sampling again. For a costly
/// target, keep the draws with [`Runner::store`](crate::Runner::store).
#[derive(Clone, Debug)]
pub struct Chains<'a> {
    pub(crate) settings: Sampler<'a>,
    pub(crate) steps: Vec<StepSize>,
    pub(crate) starts: Matrix,
}

/// What estimators need to know of the steps.
#[doc(hidden)]
impl Chains<'_> {
    pub fn dynamics(&self) -> Dynamics {
        self.settings.method.dynamics()
    }

    pub fn diffusion(&self) -> Diffusion {
        self.settings.method.diffusion()
    }

    /// How many normal and how many uniform numbers a step takes.
    pub fn noise_counts(&self) -> [usize; 2] {
        [self.settings.method.normal_count(), self.settings.method.uniform_count()]
    }

    pub fn seed(&self) -> u64 {
        self.settings.seed
    }

    /// The weight of a draw, or `None` if all count alike.
    pub fn weight(&self, draw: usize) -> Option<f64> {
        self.decay(self.settings.burn_in + draw + 2)
    }

    /// Whether the state before the first draw is random.
    pub fn starts_at_random(&self) -> bool {
        self.settings.burn_in > 0
    }

    /// The same steps with another seed and size. Further chains take the starts again in turn.
    pub fn similar(&self, seed: u64, chains: usize, draws: usize) -> Self {
        Self {
            settings: self.settings.clone().seed(seed).chains(chains).draws(draws),
            ..self.clone()
        }
    }

    /// The same chains, with or without their transitions.
    pub fn recording(&self, transitions: bool) -> Self {
        Self { settings: self.settings.clone().record_transitions(transitions), ..self.clone() }
    }
}

impl Chains<'_> {
    /// The size of a step over that of the first, if they differ.
    pub(crate) fn decay(&self, step: usize) -> Option<f64> {
        self.settings.step_decay.map(|exponent| (step as f64).powf(-exponent))
    }

    #[inline(always)]
    fn step<S: Isa>(
        &self,
        isa: S,
        steps: &mut [StepSize],
        walkers: &mut Walkers,
        next: &mut Move,
    ) -> Result<()> {
        walkers.steps_taken += 1;
        if let Some(decay) = self.decay(walkers.steps_taken) {
            let root = decay.sqrt();
            for (step, first) in steps.iter_mut().zip(&self.steps) {
                *step = StepSize::new(first.drift * decay, first.noise * root);
            }
        }
        let method = self.settings.method;
        let mut outcome = Ok(());
        match method {
            Method::Ula(target) => outcome = ula::step(isa, target, steps, walkers, next),
            Method::Mala(target) => mala::step(target, steps, walkers, next),
            Method::Pcn(potential) => pcn::step(potential, steps[0].drift, walkers, next),
            Method::Euler(sde) => outcome = euler::step(sde, steps[0].drift, walkers, next),
            Method::Kernel(kernel) => outcome = kernel::step(kernel, walkers, next),
            method => rwm::step(method, steps, walkers, next),
        }
        method.check_evaluations().and(outcome)
    }

    /// Runs up to eight chains, from the start or from a pause. Leaves their reports in `reports`
    /// unless the sink stops it.
    fn run_group(
        &self,
        chains: Range<usize>,
        position: Option<&[u8]>,
        sink: &mut dyn Pausable,
        reports: &mut [ChainReport],
    ) -> Result<ControlFlow<()>> {
        // A step on a cheap target takes 100 ns, so the instructions are chosen once for all steps.
        dispatch!(isa => self.run_steps(isa, chains, position, sink, reports))
    }

    #[inline(always)]
    fn run_steps<S: Isa>(
        &self,
        isa: S,
        chains: Range<usize>,
        position: Option<&[u8]>,
        sink: &mut dyn Pausable,
        reports: &mut [ChainReport],
    ) -> Result<ControlFlow<()>> {
        let Sampler { method, seed, burn_in, draws, record_transitions, .. } = self.settings;
        let (mut steps, mut next) = (self.steps.clone(), Move::new(method, record_transitions));
        let (mut walkers, mut recorder) = match position {
            Some(position) => decode(position)?,
            None => (
                Walkers::start(method, seed, chains.clone(), &self.starts, &mut next),
                Recorder::new(method, chains.len(), record_transitions),
            ),
        };
        let can_reject = method.dynamics() == Dynamics::Metropolis;
        while walkers.steps_taken < burn_in {
            self.step(isa, &mut steps, &mut walkers, &mut next)?;
            (walkers.accepted, walkers.not_finite) = Default::default();
            if can_reject {
                walkers.unstable_steps = Default::default();
            }
            if sink.is_due() {
                sink.pause(&|| encode(&(&walkers, &recorder)))?;
            }
        }
        for draw in walkers.steps_taken - burn_in..draws {
            let row = draw % BLOCK_DRAWS;
            let rows = BLOCK_DRAWS.min(draws - (draw - row));
            if row == 0 {
                recorder.begin_block(rows);
            }
            recorder.before_step(row, &walkers);
            self.step(isa, &mut steps, &mut walkers, &mut next)?;
            recorder.after_step(row, &walkers, &mut next);
            if row + 1 == rows {
                let weights: Option<Vec<f64>> =
                    (draw - row..=draw).map(|i| self.weight(i)).collect();
                for block in recorder.blocks(walkers.first_chain, draw - row) {
                    if sink.block(&block.with_weights(weights.as_deref()))?.is_break() {
                        return Ok(ControlFlow::Break(()));
                    }
                }
            }
            if sink.is_due() {
                sink.pause(&|| encode(&(&walkers, &recorder)))?;
            }
        }
        for (lane, report) in reports.iter_mut().enumerate() {
            (report.proposed, report.evaluations) = (draws as u64, (1 + burn_in + draws) as u64);
            report.accepted = if can_reject { walkers.accepted[lane] as u64 } else { draws as u64 };
            report.not_finite = walkers.not_finite[lane] as u64;
            report.met_steep_rise = can_reject && walkers.unstable_steps[lane] > 0.0;
        }
        Ok(ControlFlow::Continue(()))
    }
}

impl DrawSource for Chains<'_> {
    fn dim(&self) -> usize {
        self.steps.len()
    }

    fn chain_count(&self) -> usize {
        self.settings.chains
    }

    fn chain_length(&self, chain: usize) -> usize {
        if chain < self.settings.chains { self.settings.draws } else { 0 }
    }

    fn group_size(&self) -> usize {
        LANES
    }

    fn estimand(&self) -> Estimand {
        match self.dynamics() {
            Dynamics::Gaussian => Estimand::Discretised,
            _ => Estimand::Target,
        }
    }

    fn resume(
        &self,
        chains: Range<usize>,
        position: Option<&[u8]>,
        sink: &mut dyn Pausable,
    ) -> Result<Vec<ChainReport>> {
        let mut reports = vec![ChainReport::default(); chains.len()];
        self.run_group(chains, position, sink, &mut reports).map(|_| reports)
    }

    fn sketch(&self, sink: &mut BlockSink<'_>) -> Result<u64> {
        let Sampler { method, seed, burn_in, draws, step_decay, .. } = self.settings;
        let settings = self.settings.clone().burn_in(0).draws(draws.min(SKETCH_DRAWS));
        Self { settings, ..self.clone() }.replay(0..1, sink)?;
        // A chain that accepts all of those steps, or none, shows little of its target.
        let near = |shift: f64| {
            (0..self.dim())
                .map(|j| self.starts[(0, j)] + shift * self.steps[j].noise)
                .collect::<Vec<_>>()
        };
        let potentials =
            method.potential().map(|u| [-1.0, 0.0, 0.5].map(|shift| u.potential(&near(shift))));
        let sizes: Vec<f64> = self.steps.iter().map(|step| step.drift).collect();
        digest_of(&(
            format!("{method:?}"),
            seed,
            burn_in,
            step_decay,
            sizes,
            &self.starts,
            potentials,
        ))
    }

    fn replay(
        &self,
        chains: Range<usize>,
        mut sink: &mut BlockSink<'_>,
    ) -> Result<Vec<ChainReport>> {
        check::at_most("the end of the range of chains", chains.end, self.settings.chains)?;
        let mut reports = vec![ChainReport::default(); chains.len()];
        for (first, reports) in chains.step_by(LANES).zip(reports.chunks_mut(LANES)) {
            if self.run_group(first..first + reports.len(), None, &mut sink, reports)?.is_break() {
                break;
            }
        }
        Ok(reports)
    }
}
