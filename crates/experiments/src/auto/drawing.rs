//! The samplers that a case is run with. Every chain starts at an exact draw.

use std::ops::ControlFlow;

use lowvar_core::{DrawSource, Draws, RandomStream, Result, StoredChain, check};
use lowvar_estimators::{Nuts, Runner, Sampler};
use lowvar_targets::Target;

use super::case::Case;
use crate::statistics::variance;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Source {
    Independent,
    Nuts,
    Mala,
    Rwm,
}

impl Source {
    pub const ALL: [Self; 4] = [Self::Independent, Self::Nuts, Self::Mala, Self::Rwm];

    pub fn key(self) -> &'static str {
        ["independent", "nuts", "mala", "rwm"][self as usize]
    }
}

const WARM_UP: usize = 150;

/// A case with a tuned sampler.
pub(super) struct Drawing<'a> {
    case: &'a Case,
    source: Source,
    variances: Vec<f64>,
    step: f64,
}

impl Case {
    fn exact_rows(&self, count: usize, stream: &mut RandomStream) -> Vec<f64> {
        (0..count).flat_map(|_| (self.draw)(stream)).collect()
    }

    /// Independent draws with their scores.
    ///
    /// # Errors
    /// If either count is zero.
    pub fn exact_draws(&self, chains: usize, draws: usize, seed: u64) -> Result<Draws> {
        check::at_least("the number of draws in all chains", chains * draws, 1)?;
        let chain =
            |index: usize| self.exact_rows(draws, &mut RandomStream::new(seed, index as u64));
        with_scores(&(0..chains).flat_map(chain).collect::<Vec<_>>(), chains, self.target())
    }
}

/// All states, one after another.
pub(super) fn states(draws: &Draws) -> Vec<f64> {
    let mut states = Vec::new();
    for block in (0..draws.chain_count()).flat_map(|chain| draws.blocks(chain)) {
        for row in 0..block.rows() {
            states.extend((0..draws.dim()).map(|j| block.states()[(row, j)]));
        }
    }
    states
}

/// So many chains of equal length, from `states` that come one after another, with the scores of `target`.
pub(super) fn with_scores(states: &[f64], chains: usize, target: &dyn Target) -> Result<Draws> {
    let dim = target.dim();
    let mut builder = Draws::builder(dim);
    for own in states.chunks(states.len() / chains) {
        let mut scores = vec![0.0; own.len()];
        for (x, score) in own.chunks(dim).zip(scores.chunks_mut(dim)) {
            target.potential_and_gradient(x, score);
            score.iter_mut().for_each(|partial| *partial = -*partial);
        }
        builder = builder.chain_from_rows(own, &scores);
    }
    builder.build()
}

impl<'a> Drawing<'a> {
    /// Steps are in proportion to the variances. MALA accepts about 60% of them and RWM half, which
    /// is a smaller step than is best for it.
    pub fn new(case: &'a Case, source: Source) -> Result<Self> {
        let (dim, rows) =
            (case.target().dim(), case.exact_rows(1000, &mut RandomStream::new(0, 0)));
        let spread =
            |j: usize| variance(&rows.iter().skip(j).step_by(dim).copied().collect::<Vec<_>>());
        let mut drawing = Self {
            case,
            source,
            variances: (0..dim).map(spread).collect(),
            step: 0.5 / dim as f64,
        };
        let wanted = match source {
            Source::Mala => 0.6,
            Source::Rwm => 0.5,
            _ => return Ok(drawing),
        };
        for round in 0..16 {
            let chains = drawing
                .sampler()
                .chains(16)
                .starts(&rows[..16 * dim])
                .draws(100)
                .seed(round)
                .build()?;
            let reports = chains.replay(0..16, &mut |_| Ok(ControlFlow::Continue(())))?;
            let accepted =
                reports.iter().filter_map(|report| report.acceptance_rate()).sum::<f64>() / 16.0;
            drawing.step *= (2.0 * (accepted - wanted)).exp();
        }
        Ok(drawing)
    }

    fn sampler(&self) -> Sampler<'a> {
        let new = if self.source == Source::Mala { Sampler::mala } else { Sampler::rwm };
        new(self.case.target(), self.step).step_multipliers(&self.variances).burn_in(0)
    }

    pub fn draws(&self, size: [usize; 2], seed: u64, runner: &Runner) -> Result<Draws> {
        let draws = self.draws_with_reports(size, seed, runner)?;
        if self.case.has_reports {
            return Ok(draws);
        }
        let bare_chain = |chain: usize| {
            let mut bare = StoredChain::default();
            draws.blocks(chain).for_each(|block| bare.push(&block));
            bare
        };
        let chains = (0..draws.chain_count()).map(bare_chain).collect();
        Ok(Draws::from_chains(draws.dim(), draws.estimand(), chains))
    }

    fn draws_with_reports(
        &self,
        [chains, draws]: [usize; 2],
        seed: u64,
        runner: &Runner,
    ) -> Result<Draws> {
        let starts = self.case.exact_rows(chains, &mut RandomStream::new(seed, u64::MAX));
        match self.source {
            Source::Independent => self.case.exact_draws(chains, draws, seed),
            Source::Nuts => {
                let nuts =
                    Nuts::new(self.case.target()).warm_up(WARM_UP).chains(chains).draws(draws);
                runner.store(&nuts.starts(&starts).seed(seed).build()?)
            }
            _ => runner.store(
                &self.sampler().chains(chains).draws(draws).starts(&starts).seed(seed).build()?,
            ),
        }
    }
}
