//! The settings that say where jobs run, and the jobs of replicates.

use std::fmt;
use std::path::Path;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use lowvar_core::{Error, ErrorKind, Result, Warning, check};
use rayon::ThreadPoolBuilder;

use crate::job::{Job, Size};
use crate::settings::Settings;
use crate::shared::{Checkpoint, Session};
use crate::watch::Watch;
use crate::{Partial, Progress, threads};

const MAX_THREADS: usize = 4096;
const MAX_REPLICATES: usize = usize::MAX >> 2;

/// Where work runs, who hears of its progress, and what cancels it. Clones share their threads.
///
/// If several replicates fail, the error is that of the first by index. With ranks or a checkpoint,
/// the first to fail stops the others. See the [crate's front page](crate) for an example.
#[derive(Clone, Default)]
#[must_use]
pub struct Runner {
    pub(crate) settings: Settings,
    /// Fields are dropped in order, so the checkpoint is saved before the ranks of the session wait
    /// for each other to end.
    checkpoint: Option<Arc<Mutex<Checkpoint>>>,
    session: Option<Arc<Session>>,
    is_local: bool,
    checkpoint_warning: Option<Warning>,
}

impl fmt::Debug for Runner {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Runner").field("pool", &self.settings.pool).finish_non_exhaustive()
    }
}

impl Runner {
    /// A runner on the current rayon pool, which by default has a thread for each core.
    pub fn new() -> Self {
        Self::default()
    }

    /// A runner with threads of its own.
    ///
    /// # Errors
    /// If `threads` is not between 1 and 4096, or they cannot be started.
    pub fn with_threads(threads: usize) -> Result<Self> {
        check::at_least("the number of threads", threads, 1)?;
        check::at_most("the number of threads", threads, MAX_THREADS)?;
        let pool = ThreadPoolBuilder::new().num_threads(threads).build().map_err(|error| {
            let cause = format!("cannot start {threads} threads: {error}");
            Error::new(ErrorKind::System, cause, "ask for fewer")
        })?;
        let settings = Settings { pool: Some(Arc::new(pool)), ..Settings::default() };
        Ok(Self { settings, ..Self::default() })
    }

    /// A runner on all ranks that `mpirun` or `srun` started, with so many threads in each. It needs
    /// the feature `mpi`.
    ///
    /// It starts MPI and ends it, so a process can make only one. If the program has started MPI itself,
    /// the runner joins it and leaves it running. Either way, its messages go over a duplicate of
    /// `MPI_COMM_WORLD` and never meet the program's own.
    ///
    /// Every rank runs the whole program. They must all start the same jobs in the same order, from
    /// the thread that made the runner, and each gets each result. Only that thread calls MPI, so
    /// `MPI_THREAD_FUNNELED` is enough if it is the main one. If another thread drops the last clone, the
    /// rank leaves when the first one ends. So a program that ends MPI itself must drop the runner on that
    /// thread, or the other ranks wait for ever. A job that a replicate starts stays on its rank.
    ///
    /// An error or a panic in a replicate, or the end of one rank, fails the job on all. If some
    /// replicate is still running ten seconds later, the error is printed and MPI aborts.
    ///
    /// ```no_run
    /// let runner = lowvar_runner::Runner::with_mpi(4)?;
    /// let total = runner.reduce(1_000_000, |index| Ok(index as u64), |a, b| a + b)?;
    /// if runner.rank() == 0 {
    ///     println!("{total}");
    /// }
    /// # Ok::<(), lowvar_runner::Error>(())
    /// ```
    ///
    /// # Errors
    /// As for [`with_threads`](Self::with_threads), or if MPI has ended or another runner started it.
    #[cfg(feature = "mpi")]
    pub fn with_mpi(threads: usize) -> Result<Self> {
        let runner = Self::with_threads(threads)?;
        Ok(runner.in_session(Arc::new(Session::with_mpi()?)))
    }

    /// Saves the progress of all later jobs in `folder`, and resumes from what it holds.
    ///
    /// To resume, run the same program again, on any number of threads or ranks. Finished jobs give
    /// their saved results, and the one that was stopped goes on. A sampler's chains go on from their
    /// last saved step. A replicate that was under way starts again, and so do the warm-up of NUTS and
    /// a chain of your own [`DrawSource`](crate::DrawSource).
    ///
    /// **`label` must name all that the results depend on**: the model, the data, the seed and the
    /// test functions with their thresholds. A folder with another label is refused. So is one whose
    /// jobs are [found to differ](Self::check_jobs), but closures cannot be compared in full.
    ///
    /// Jobs must be started from this thread, and all ranks must make this call. After a cancellation,
    /// a panic or an error of the system, further jobs fail until the folder is opened again.
    ///
    /// ```
    /// # let folder = tempfile::tempdir().unwrap();
    /// let run = || lowvar_runner::Runner::new().checkpoint(&folder, "squares")?.map(4, |i| Ok(i * i));
    /// assert_eq!(run()?, [0, 1, 4, 9]);
    /// assert_eq!(run()?, [0, 1, 4, 9]);
    /// # Ok::<(), lowvar_runner::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the folder cannot be written to, or its checkpoint is in use, damaged, of a newer format or
    /// has another label. It is then left as it was. Under MPI only rank 0 opens it and has the
    /// error; the others fail at their next job.
    pub fn checkpoint(self, folder: impl AsRef<Path>, label: &str) -> Result<Self> {
        let session = self.session.clone().unwrap_or_else(|| Arc::new(Session::alone()));
        if session.is_busy() {
            let cause = "a replicate cannot have a checkpoint on the runner of its own job";
            return Err(Error::new(ErrorKind::InvalidSetting, cause, "give the outer job one"));
        }
        let checkpoint = (session.rank == 0).then(|| Checkpoint::open(folder.as_ref(), label));
        let checkpoint = checkpoint.transpose()?;
        let checkpoint_warning = checkpoint.as_ref().and_then(Checkpoint::warning);
        let checkpoint = checkpoint.map(|opened| Arc::new(Mutex::new(opened)));
        Ok(Self { checkpoint, checkpoint_warning, is_local: false, ..self }.in_session(session))
    }

    /// Saves this often. The default is every two seconds, or less often where saving would take
    /// over a hundredth of the time or there are over 4000 threads. A kill loses up to two intervals.
    pub fn checkpoint_interval(self, interval: Duration) -> Self {
        Self { settings: Settings { interval: Some(interval), ..self.settings }, ..self }
    }

    /// Whether to compare the bits of jobs with those of the checkpoint and of the other ranks. The
    /// default is yes. Labels and numbers of replicates are always compared.
    ///
    /// Chains are compared by their settings and by what the job makes of their first steps. A saved
    /// job of replicates is compared by running a few again, if that takes under a second. Switch it off to go on
    /// with a CPU or a build that rounds differently, or if replicates are not repeatable.
    pub fn check_jobs(self, checks: bool) -> Self {
        Self { settings: Settings { trusts_jobs: !checks, ..self.settings }, ..self }
    }

    /// The same threads and cancel flag, without the other ranks and the checkpoint. It suits jobs
    /// that are quicker to repeat than to send or save.
    pub fn local(&self) -> Self {
        Self { is_local: true, ..self.clone() }
    }

    /// What the system lacks: locks for the checkpoint's folder, or threads in MPI. Show these to the user.
    pub fn warnings(&self) -> Vec<Warning> {
        let of_session = self.session.as_ref().and_then(|session| session.warning.clone());
        of_session.into_iter().chain(self.checkpoint_warning.clone()).collect()
    }

    /// This process's MPI rank, or 0 without MPI.
    pub fn rank(&self) -> usize {
        self.session.as_ref().map_or(0, |session| session.rank)
    }

    /// The number of MPI ranks, or 1 without MPI.
    pub fn ranks(&self) -> usize {
        self.session.as_ref().map_or(1, |session| session.ranks)
    }

    /// The number of threads in this process.
    pub fn threads(&self) -> usize {
        self.settings.threads()
    }

    /// Calls `callback` as each job advances, one call at a time. Of a job on several ranks, only
    /// rank 0 hears.
    pub fn on_progress(self, callback: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        let settings = Settings { on_progress: Some(Arc::new(callback)), ..self.settings };
        Self { settings, ..self }
    }

    /// Ends jobs with [`ErrorKind::Cancelled`] once `flag` is set. It is read between replicates,
    /// and between the steps of a chain. A checkpoint is then saved at once, so set it on SIGINT and
    /// SIGTERM.
    pub fn cancel_flag(self, flag: Arc<AtomicBool>) -> Self {
        Self { settings: Settings { cancel: Some(flag), ..self.settings }, ..self }
    }

    /// The results of replicates `0..count`, in order.
    ///
    /// # Errors
    /// If `count` is zero, a replicate fails, or the job is cancelled.
    pub fn map<T: Partial>(
        &self,
        count: usize,
        replicate: impl Fn(usize) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        self.reduce(count, |index| Ok(vec![replicate(index)?]), concatenate)
    }

    /// The results of replicates `0..count`, merged along the fixed tree. `merge` receives the
    /// lower indices first, and need be neither commutative nor exactly associative.
    ///
    /// # Errors
    /// If `count` is zero, a replicate fails, or the job is cancelled.
    pub fn reduce<T: Partial>(
        &self,
        count: usize,
        replicate: impl Fn(usize) -> Result<T> + Sync,
        merge: impl Fn(T, T) -> T + Sync,
    ) -> Result<T> {
        let size = Size { count, per_leaf: 1 };
        self.run(&Job { size, leaf: &|index, _| replicate(index), merge: &merge, sketch: None })
    }

    /// A long replicate can call this now and then, so that it does not hold up the end of a job.
    ///
    /// # Errors
    /// [`ErrorKind::Cancelled`] if the job was cancelled, or has failed on another rank.
    #[inline]
    pub fn check_cancelled(&self) -> Result<()> {
        self.settings.check_cancelled()
    }

    /// As [`map`](Self::map), for parts of a replicate. They stay in this process, and are neither saved
    /// nor reported as progress.
    #[doc(hidden)]
    pub fn divide<T: Send + 'static>(
        &self,
        count: usize,
        part: impl Fn(usize) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        if count == 0 {
            return Ok(Vec::new());
        }
        let size = Size { count, per_leaf: 1 };
        let leaf = |index, _: Option<&Watch<'_>>| Ok(vec![part(index)?]);
        let settings = Settings { on_progress: None, ..self.settings.clone() };
        threads::run(&settings, &Job { size, leaf: &leaf, merge: &concatenate, sketch: None })
    }

    /// Whether a job of so many chains would leave threads idle. With ranks or a checkpoint, chains
    /// must be read in the way that can be paused.
    pub(crate) fn has_spare_threads(&self, chains: usize) -> bool {
        (self.session.is_none() || self.is_local) && chains < self.threads()
    }

    /// Runs later jobs in `session`, whose halting then cancels their replicates.
    fn in_session(mut self, session: Arc<Session>) -> Self {
        self.settings.halt = Some(session.halt_flag());
        Self { session: Some(session), ..self }
    }

    pub(crate) fn run<T: Partial>(&self, job: &Job<'_, T>) -> Result<T> {
        check::at_least("the number of replicates or chains", job.size.count, 1)?;
        check::at_most("the number of replicates or chains", job.size.count, MAX_REPLICATES)?;
        match &self.session {
            Some(session) if !self.is_local && !session.is_busy() => {
                session.run(&self.settings, self.checkpoint.as_deref(), job)
            }
            _ => threads::run(&self.settings, job),
        }
    }
}

pub(crate) fn concatenate<T>(mut first: Vec<T>, second: Vec<T>) -> Vec<T> {
    first.extend(second);
    first
}
