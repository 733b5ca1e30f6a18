//! What an experiment is told.

use std::path::PathBuf;
use std::sync::Arc;

use lowvar_core::RandomStream;
use lowvar_estimators::Runner;
use serde::Serialize;

/// How much work an experiment does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Size {
    /// A fraction of a second, for tests. The numbers mean little.
    Tiny,
    /// A few seconds, on fewer or shorter chains than the paper's.
    Default,
    /// The paper's settings.
    Full,
}

type Announce = dyn Fn(&str, usize, usize) + Send + Sync;

/// The settings of a run.
#[derive(Clone)]
pub struct Context {
    pub(crate) size: Size,
    pub(crate) seed: u64,
    pub(crate) runner: Runner,
    pub(crate) data: Option<PathBuf>,
    announce: Arc<Announce>,
}

impl Context {
    /// A run on `runner`, with the user's data files in the folder `data` if there is one.
    pub fn new(size: Size, seed: u64, runner: Runner, data: Option<PathBuf>) -> Self {
        Self { size, seed, runner, data, announce: Arc::new(|_, _, _| ()) }
    }

    /// Calls `announce` as each stage of an experiment begins, with its name, the number of stages
    /// before it, and their number in all.
    #[must_use]
    pub fn on_stage(self, announce: impl Fn(&str, usize, usize) + Send + Sync + 'static) -> Self {
        Self { announce: Arc::new(announce), ..self }
    }

    /// The context of one part of the work, with a seed of its own.
    pub(crate) fn part(&self, name: &str) -> Self {
        Self { seed: RandomStream::derive_seed(self.seed, name), ..self.clone() }
    }

    /// Announces a stage, and returns its context.
    pub(crate) fn stage(&self, name: &str, index: usize, count: usize) -> Self {
        (self.announce)(name, index, count);
        self.part(name)
    }

    /// The value for this run's size, from those for the tiny, the default and the full one.
    pub(crate) fn pick<T>(&self, [tiny, default, full]: [T; 3]) -> T {
        match self.size {
            Size::Tiny => tiny,
            Size::Default => default,
            Size::Full => full,
        }
    }
}
