//! Long work that leaves Python free, reports its progress, and stops on Ctrl-C.

use lowvar_scores::in_background;
use lowvar_summary::{Result, Runner};
use pyo3::prelude::*;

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
    pub fn run<T: Send>(
        &self,
        task: impl FnOnce(&Runner) -> Result<T> + Send,
    ) -> PyResult<Result<T>> {
        let py = self.report.py();
        let threads = self.threads;
        let report = self.report.clone().unbind();
        let poll = |done: usize, total: usize| {
            Python::attach(|py| {
                py.check_signals()?;
                report.call1(py, (done, total)).map(drop)
            })
        };
        let result = py.detach(|| in_background(threads, poll, task))?;
        // Ctrl-C also ends a Stan model that is running, which must not pass for a fault of the model.
        py.check_signals()?;
        Ok(result)
    }
}
