//! The progress bar, which shows on a terminal once the work has lasted a while.

use std::io::IsTerminal;
use std::path::PathBuf;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle};
use lowvar_summary::Runner;

const DELAY: Duration = Duration::from_millis(500);

pub struct Progress(ProgressBar);

impl Progress {
    pub fn new<'a>(is_shown: bool, files: impl Iterator<Item = &'a PathBuf>) -> Self {
        let bytes = files.filter_map(|path| path.metadata().ok()).map(|file| file.len()).sum();
        let style = ProgressStyle::with_template("{msg:11}{bar:30} {elapsed:>4}")
            .expect("the template is fixed");
        let bar = ProgressBar::with_draw_target(Some(bytes), ProgressDrawTarget::hidden());
        let bar =
            bar.with_style(style).with_message("reading").with_finish(ProgressFinish::AndClear);
        // The delay takes a thread, and so address space, which a batch job may be short of.
        if is_shown && std::io::stderr().is_terminal() {
            show_after_delay(&bar);
        }
        Self(bar)
    }

    /// The callback that advances the bar by the bytes that were read.
    pub fn reading(&self) -> impl Fn(u64) + Send + Sync + 'static {
        let bar = self.0.clone();
        move |bytes| bar.inc(bytes)
    }

    /// A runner whose jobs each fill the bar.
    pub fn runner(&self) -> Runner {
        let bar = self.0.clone();
        bar.set_message("estimating");
        Runner::new().on_progress(move |job| {
            bar.set_length(job.total as u64);
            bar.set_position(job.done as u64);
        })
    }
}

fn show_after_delay(bar: &ProgressBar) {
    let bar = bar.downgrade();
    // If the thread cannot start, the work goes on without a bar.
    let _ = std::thread::Builder::new().spawn(move || {
        std::thread::sleep(DELAY);
        if let Some(bar) = bar.upgrade().filter(|bar| !bar.is_finished()) {
            bar.set_draw_target(ProgressDrawTarget::stderr());
            bar.enable_steady_tick(DELAY);
        }
    });
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.0.finish_and_clear();
    }
}
