//! The runs of one target: with which samplers, how long and how often.

use lowvar_core::{Draws, ErrorKind, Result};
use lowvar_estimators::{AutoEstimator, AutoResult, Partial, Runner};

use super::case::Case;
use super::drawing::{Drawing, Source};
use crate::Context;

/// Chains and draws.
pub(super) const SIZES: [[usize; 2]; 4] = [[1, 200], [4, 250], [4, 1000], [4, 10_000]];
/// Above this dimension a case has fewer runs.
const LOW_DIM: usize = 10;

/// One sampler and size.
#[derive(Clone, Copy)]
pub(super) struct Setting {
    pub source: Source,
    pub size: [usize; 2],
    pub runs: usize,
}

impl Setting {
    /// All that a case is run with.
    pub fn of(case: &Case, context: &Context) -> Vec<Self> {
        let is_low = case.target().dim() <= LOW_DIM;
        let runs = context.pick(if is_low { [3, 100, 400] } else { [2, 10, 40] });
        let mut settings = Vec::new();
        for source in Source::ALL {
            // The longest runs go to the slow samplers, which need them. In many dimensions MALA is one.
            let is_slow = source == Source::Rwm || !is_low && source == Source::Mala;
            for size in SIZES {
                let is_wanted = context.pick([
                    size == SIZES[0] && source == Source::Independent,
                    size != SIZES[3],
                    size != SIZES[3] || is_slow,
                ]);
                if is_wanted {
                    settings.push(Self { source, size, runs });
                }
            }
        }
        settings
    }

    /// The case, the sampler and the size, as they stand in keys.
    pub fn labels(self, case: &Case) -> [String; 3] {
        [case.key.into(), self.source.key().into(), format!("{}x{}", self.size[0], self.size[1])]
    }

    /// What `record` makes of the result of each run, or `None` where the estimator refused the run.
    pub fn repeat<T: Partial>(
        self,
        case: &Case,
        context: &Context,
        record: impl Fn(&AutoResult) -> T + Sync,
    ) -> Result<Vec<Option<T>>> {
        self.repeat_on_draws(case, context, |draws| {
            Ok(record(&AutoEstimator::new().spreads(true).estimate(draws, &case.functions())?))
        })
    }

    /// The same for anything that is estimated from the draws of each run.
    pub fn repeat_on_draws<T: Partial>(
        self,
        case: &Case,
        context: &Context,
        estimate: impl Fn(&Draws) -> Result<T> + Sync,
    ) -> Result<Vec<Option<T>>> {
        let context = context.part(&self.labels(case).join("/"));
        let drawing = Drawing::new(case, self.source)?;
        // The runs share the threads, and their own small jobs should not move the progress bar.
        context.runner.map(self.runs, |run| {
            let seed = context.part(&run.to_string()).seed;
            let draws = drawing.draws(self.size, seed, &Runner::new())?;
            match estimate(&draws) {
                Ok(result) => Ok(Some(result)),
                Err(error) if error.kind() == ErrorKind::WrongGradient => Ok(None),
                Err(error) => Err(error),
            }
        })
    }
}
