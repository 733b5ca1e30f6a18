//! Long work that leaves an interpreter's own thread free to look for interrupts.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use lowvar_core::{Error, ErrorKind, Result};
use lowvar_runner::Runner;

const POLLING_INTERVAL: Duration = Duration::from_millis(50);

/// Runs `task` on so many other threads, or on all cores. Meanwhile this thread calls `poll` now and then, with the
/// finished and the total parts of the current job.
///
/// If `poll` fails, the task is cancelled, and that failure is the outer result.
pub fn in_background<T: Send, E>(
    threads: Option<usize>,
    mut poll: impl FnMut(usize, usize) -> std::result::Result<(), E>,
    task: impl FnOnce(&Runner) -> Result<T> + Send,
) -> std::result::Result<Result<T>, E> {
    // Each call has threads of its own. A pool that outlived it would hang a process that was forked.
    let pool = match rayon::ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0)).build() {
        Ok(pool) => pool,
        Err(error) => {
            return Ok(Err(Error::new(
                ErrorKind::System,
                format!("cannot start threads: {error}"),
                "ask for fewer",
            )));
        }
    };
    let is_cancelled = Arc::new(AtomicBool::new(false));
    let latest = Arc::new(Mutex::new((0, 1)));
    let runner = Runner::new().cancel_flag(is_cancelled.clone()).on_progress({
        let latest = latest.clone();
        move |progress| *latest.lock().expect("no holder panics") = (progress.done, progress.total)
    });

    let mut result = None;
    pool.in_place_scope(|scope| {
        // Nothing is sent. The sender is dropped when the task ends, even by a panic.
        let (sender, receiver) = mpsc::channel::<()>();
        scope.spawn(|_| {
            let _sender = sender;
            result = Some(task(&runner));
        });
        while receiver.recv_timeout(POLLING_INTERVAL) == Err(RecvTimeoutError::Timeout) {
            let (done, total) = *latest.lock().expect("no holder panics");
            poll(done, total).inspect_err(|_| is_cancelled.store(true, Ordering::Relaxed))?;
        }
        Ok(())
    })?;
    Ok(result.expect("the scope waits for the task"))
}
