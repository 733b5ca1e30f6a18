//! Handing out replicates to threads.

use std::fmt;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use lowvar_core::{Error, ErrorKind, Result, check};
use rayon::{ThreadPool, ThreadPoolBuilder};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::tree::{Tree, merge_in_order};

const MAX_THREADS: usize = 4096;
/// Replicates are handed out in about this many chunks: enough to balance, few enough to be free.
const CHUNKS: usize = 4096;

/// The result of some replicates: anything that can be sent to another thread and serialised.
pub trait Partial: Send + Serialize + DeserializeOwned {}

impl<T: Send + Serialize + DeserializeOwned> Partial for T {}

/// How far one job has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// The number of replicates or chains that are finished.
    pub done: usize,
    /// Their number in all.
    pub total: usize,
}

/// Where work runs, who hears of its progress, and what cancels it. Clones share their threads.
///
/// If several replicates fail, the error is that of the first by index. See the
/// [crate's front page](crate) for an example.
#[derive(Clone, Default)]
#[must_use]
pub struct Runner {
    pool: Option<Arc<ThreadPool>>,
    on_progress: Option<Arc<dyn Fn(Progress) + Send + Sync>>,
    cancel: Option<Arc<AtomicBool>>,
}

impl fmt::Debug for Runner {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Runner").field("pool", &self.pool).finish_non_exhaustive()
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
        Ok(Self { pool: Some(Arc::new(pool)), ..Self::default() })
    }

    /// Calls `callback` as each job advances, one call at a time.
    pub fn on_progress(self, callback: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        Self { on_progress: Some(Arc::new(callback)), ..self }
    }

    /// Ends jobs with [`ErrorKind::Cancelled`] once `flag` is set. It is read between replicates,
    /// and between the blocks of a chain.
    pub fn cancel_flag(self, flag: Arc<AtomicBool>) -> Self {
        Self { cancel: Some(flag), ..self }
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
        let checked = |index| self.check_cancelled().and_then(|()| replicate(index));
        let chunk_size = count.div_ceil(CHUNKS).next_power_of_two();
        self.run_chunks(count, chunk_size, |chunk| Ok(chunk.map(&checked)), merge)
    }

    /// Fails if the job was cancelled. A long replicate calls this now and then.
    #[doc(hidden)]
    pub fn check_cancelled(&self) -> Result<()> {
        if self.cancel.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed)) {
            let remedy = "clear the flag and run it again";
            return Err(Error::new(ErrorKind::Cancelled, "the job was cancelled", remedy));
        }
        Ok(())
    }

    /// A chunk whose size is a power of two is a whole subtree, so its size changes no result.
    pub(crate) fn run_chunks<T: Send, I: Iterator<Item = Result<T>>>(
        &self,
        count: usize,
        chunk_size: usize,
        run: impl Fn(Range<usize>) -> Result<I> + Sync,
        merge: impl Fn(T, T) -> T + Sync,
    ) -> Result<T> {
        let chunks = count.div_ceil(chunk_size);
        let (tree, next) = (Tree::new(chunks), AtomicUsize::new(0));
        let (done, failures) = (Mutex::new(0), Mutex::new(Vec::new()));
        let work = || {
            loop {
                let chunk = next.fetch_add(1, Ordering::Relaxed);
                if chunk >= chunks {
                    return;
                }
                let start = chunk * chunk_size;
                let size = chunk_size.min(count - start);
                match run(start..start + size).and_then(|values| merge_in_order(values, &merge)) {
                    Ok(value) => value.into_iter().for_each(|v| tree.insert(chunk, v, &merge)),
                    Err(error) => {
                        // Earlier chunks have all been handed out, so the first failure is found.
                        next.fetch_max(chunks, Ordering::Relaxed);
                        failures
                            .lock()
                            .unwrap_or_else(PoisonError::into_inner)
                            .push((chunk, error));
                        return;
                    }
                }
                if let Some(callback) = &self.on_progress {
                    let mut done = done.lock().unwrap_or_else(PoisonError::into_inner);
                    *done += size;
                    callback(Progress { done: *done, total: count });
                }
            }
        };
        let on_all_threads = || {
            let threads = rayon::current_num_threads().min(chunks);
            tracing::debug!(count, chunks, threads, "starting a job");
            rayon::scope(|scope| (0..threads).for_each(|_| scope.spawn(|_| work())));
        };
        match &self.pool {
            Some(pool) => pool.install(on_all_threads),
            None => on_all_threads(),
        }
        let failures = failures.into_inner().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, error)) = failures.into_iter().min_by_key(|(chunk, _)| *chunk) {
            return Err(error);
        }
        tree.into_root().ok_or_else(|| {
            Error::new(
                ErrorKind::InvalidSetting,
                "there is no replicate to run",
                "ask for one or more",
            )
        })
    }
}

pub(crate) fn concatenate<T>(mut first: Vec<T>, second: Vec<T>) -> Vec<T> {
    first.extend(second);
    first
}
