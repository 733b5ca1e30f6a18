//! Long work that leaves Python free, reports its progress, and stops on Ctrl-C.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use lowvar_summary::{Progress, Runner};
use pyo3::exceptions::PyOSError;
use pyo3::prelude::*;

/// How often the calling thread looks for signals and reports progress.
const POLLING_INTERVAL: Duration = Duration::from_millis(50);

/// How a call is to work.
#[derive(FromPyObject)]
pub struct Work<'py> {
    /// `None` stands for all cores.
    threads: Option<usize>,
    /// It is called with the finished and the total parts of the current job.
    report: Bound<'py, PyAny>,
}

impl Work<'_> {
    /// Runs `task` on other threads, while this one waits without the global interpreter lock.
    ///
    /// Python handles signals only on its main thread, and only when asked to. So this thread asks now and
    /// then. If a handler raises an exception, the task is cancelled, and the exception is passed on.
    pub fn run<T: Send>(&self, task: impl FnOnce(&Runner) -> T + Send) -> PyResult<T> {
        let py = self.report.py();
        // Each call has threads of its own. A pool that outlived it would hang a process that was forked.
        let pool = rayon::ThreadPoolBuilder::new().num_threads(self.threads.unwrap_or(0)).build();
        let pool =
            pool.map_err(|error| PyOSError::new_err(format!("cannot start threads: {error}")))?;
        let is_cancelled = Arc::new(AtomicBool::new(false));
        let latest: Arc<Mutex<Option<Progress>>> = Arc::default();
        let runner = Runner::new().cancel_flag(is_cancelled.clone()).on_progress({
            let latest = latest.clone();
            move |progress| *latest.lock().expect("no holder panics") = Some(progress)
        });
        let report = self.report.clone().unbind();
        let poll = || {
            let progress = *latest.lock().expect("no holder panics");
            Python::attach(|py| {
                py.check_signals()?;
                let parts = progress.map_or((0, 1), |own| (own.done, own.total));
                report.call1(py, parts).map(drop)
            })
        };

        let mut result = None;
        py.detach(|| {
            pool.in_place_scope(|scope| {
                // Nothing is sent. The sender is dropped when the task ends, even by a panic.
                let (sender, receiver) = mpsc::channel::<()>();
                scope.spawn(|_| {
                    let _sender = sender;
                    result = Some(task(&runner));
                });
                while receiver.recv_timeout(POLLING_INTERVAL) == Err(RecvTimeoutError::Timeout) {
                    poll().inspect_err(|_| is_cancelled.store(true, Ordering::Relaxed))?;
                }
                PyResult::Ok(())
            })
        })?;
        // Ctrl-C also ends a Stan model that is running, which must not pass for a fault of the model.
        py.check_signals()?;
        Ok(result.expect("the scope waits for the task"))
    }
}
