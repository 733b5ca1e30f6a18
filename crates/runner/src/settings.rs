//! The part of a runner that a job reads while it runs.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use lowvar_core::{Error, ErrorKind, Result};
use rayon::ThreadPool;

use crate::Progress;

/// The threads, the callback and the flags of a runner.
#[derive(Clone, Default)]
pub(crate) struct Settings {
    /// `None` stands for rayon's current pool.
    pub pool: Option<Arc<ThreadPool>>,
    pub on_progress: Option<Arc<dyn Fn(Progress) + Send + Sync>>,
    /// The user sets this flag to cancel jobs.
    pub cancel: Option<Arc<AtomicBool>>,
    /// A job with ranks or a checkpoint sets this flag to stop its own replicates.
    pub halt: Option<Arc<AtomicBool>>,
    /// The time between saves of a checkpoint, if the user chose it.
    pub interval: Option<Duration>,
    /// Whether the bits of jobs are left unchecked against the checkpoint and the other ranks.
    pub trusts_jobs: bool,
}

impl Settings {
    pub fn threads(&self) -> usize {
        self.pool
            .as_ref()
            .map_or_else(rayon::current_num_threads, |pool| pool.current_num_threads())
    }

    #[inline]
    pub fn check_cancelled(&self) -> Result<()> {
        if self.is_cancelled() { Err(cancelled()) } else { Ok(()) }
    }

    /// Whether replicates should stop, for either reason.
    #[inline]
    pub fn is_cancelled(&self) -> bool {
        self.is_cancelled_by_user() || is_set(self.halt.as_deref())
    }

    #[inline]
    pub fn is_cancelled_by_user(&self) -> bool {
        is_set(self.cancel.as_deref())
    }
}

#[inline]
fn is_set(flag: Option<&AtomicBool>) -> bool {
    flag.is_some_and(|flag| flag.load(Ordering::Relaxed))
}

#[cold]
pub(crate) fn cancelled() -> Error {
    Error::new(ErrorKind::Cancelled, "the job was cancelled", "run it again to finish it")
}
