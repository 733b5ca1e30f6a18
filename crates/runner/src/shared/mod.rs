//! Jobs that have a checkpoint, several ranks, or both.
//!
//! The thread that starts such a job runs none of it. On rank 0 it is the `manager`, which hands out
//! stretches of leaves, merges what comes back and saves it. On other ranks it is a `relay` between
//! the manager and that rank's `crew` of threads.

mod checkpoint;
mod crew;
mod manager;
mod message;
#[cfg(feature = "mpi")]
mod mpi;
mod ranks;
mod relay;
mod schedule;
mod work;

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::thread::{self, ThreadId};

pub(crate) use checkpoint::Checkpoint;
use crew::Crew;
use fragile::SemiSticky;
use lowvar_core::{Error, ErrorKind, Result, Warning};
use message::Identity;
use ranks::Ranks;
use work::{Typed, Work};

use crate::Partial;
use crate::job::{Job, Size, Value, typed};
use crate::lock::lock;
use crate::settings::Settings;

/// What all clones of a runner with ranks or checkpoints share.
pub(crate) struct Session {
    pub rank: usize,
    pub ranks: usize,
    /// Jobs are known by their order, which only one thread can fix.
    owner: ThreadId,
    is_busy: AtomicBool,
    is_halted: Arc<AtomicBool>,
    /// MPI must be called, and ended, by the thread that started it. If another thread drops the session,
    /// this is dropped when that thread ends.
    others: Mutex<SemiSticky<Ranks>>,
    pub warning: Option<Warning>,
}

/// Marks a session as busy, until its job ends in any way.
struct Busy<'a>(&'a Session);

impl Drop for Busy<'_> {
    fn drop(&mut self) {
        self.0.is_halted.store(false, Ordering::SeqCst);
        self.0.is_busy.store(false, Ordering::SeqCst);
    }
}

impl Session {
    fn new(others: Ranks, warning: Option<Warning>) -> Self {
        Self {
            rank: others.rank,
            ranks: others.count,
            owner: thread::current().id(),
            is_busy: AtomicBool::new(false),
            is_halted: Arc::default(),
            others: Mutex::new(SemiSticky::new(others)),
            warning,
        }
    }

    pub fn alone() -> Self {
        Self::new(Ranks::new(0, 1, None), None)
    }

    #[cfg(feature = "mpi")]
    pub fn with_mpi() -> Result<Self> {
        let (others, warning) = mpi::start()?;
        warning.iter().for_each(|warning| tracing::warn!("{warning}"));
        Ok(Self::new(others, warning))
    }

    /// Whether a job is running, so that any new one comes from inside it.
    pub fn is_busy(&self) -> bool {
        self.is_busy.load(Ordering::SeqCst)
    }

    /// The flag that is set while a job of this session is being stopped.
    pub fn halt_flag(&self) -> Arc<AtomicBool> {
        Arc::clone(&self.is_halted)
    }

    pub fn run<T: Partial>(
        &self,
        settings: &Settings,
        checkpoint: Option<&Mutex<Checkpoint>>,
        job: &Job<'_, T>,
    ) -> Result<T> {
        let work = Typed { leaf: job.leaf, merge: job.merge };
        let value = self.run_erased(settings, checkpoint, &work, job.size, job.sketch)?;
        Ok(typed(value))
    }

    fn run_erased(
        &self,
        settings: &Settings,
        checkpoint: Option<&Mutex<Checkpoint>>,
        work: &dyn Work,
        size: Size,
        sketch: Option<&dyn Fn() -> Result<u64>>,
    ) -> Result<Value> {
        if thread::current().id() != self.owner || rayon::current_thread_index().is_some() {
            return Err(Error::new(
                ErrorKind::InvalidSetting,
                "a job with ranks or a checkpoint was started from another thread than made the runner, or from one of rayon's",
                "make the runner and start its jobs on one ordinary thread, or use `Runner::local`",
            ));
        }
        self.is_busy.store(true, Ordering::SeqCst);
        let _busy = Busy(self);
        let mut others = lock(&self.others);
        let sketch = sketch.map(|sketch| sketch()).transpose()?;
        let identity = Identity { count: size.count, per_leaf: size.per_leaf, sketch };
        others.with_mut(|others| {
            if others.is_closed() {
                let cause = "the program has ended MPI";
                return Err(Error::new(
                    ErrorKind::InvalidSetting,
                    cause,
                    "end it after the last job",
                ));
            }
            Crew::with(settings, &self.is_halted, work, others, |crew| match self.rank {
                0 => manager::run(crew, identity, checkpoint),
                _ => relay::run(crew, identity),
            })
        })
    }
}
