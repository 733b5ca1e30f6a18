//! One rank's threads, and the news that reaches the thread which directs them.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, Instant};

use super::message::{Message, Report, Task};
use super::ranks::Ranks;
use super::work::Work;
use crate::job::Value;
use crate::settings::Settings;
use crate::tree::Node;
use crate::watch::{State, Watch};

/// MPI can only be asked for news. The wait between questions doubles from the first of these to the
/// second while there is none, so that it costs the working threads little.
const WAITS: [Duration; 2] = [Duration::from_micros(25), Duration::from_millis(1)];
/// With no other rank, only the clock and the cancel flag need a look.
const WAIT_ALONE: Duration = Duration::from_millis(20);

pub(super) enum News {
    Done(Report, Vec<(Node, Value)>),
    Paused(State),
    From(usize, Message),
}

pub(super) struct Crew<'a> {
    pub settings: &'a Settings,
    pub work: &'a dyn Work,
    pub ranks: &'a mut Ranks,
    halt: &'a AtomicBool,
    polls: &'a AtomicU64,
    spawn: &'a dyn Fn(Task, u64),
    news: Receiver<News>,
    wait: Duration,
}

impl Crew<'_> {
    /// Calls `direct` on this thread, and then waits for any task that is still running.
    pub fn with<T>(
        settings: &Settings,
        halt: &AtomicBool,
        work: &dyn Work,
        ranks: &mut Ranks,
        direct: impl FnOnce(&mut Crew<'_>) -> T,
    ) -> T {
        let polls = &AtomicU64::new(0);
        let (sender, news) = mpsc::channel();
        let run = &|Task { leaves, states }: Task, began: u64| {
            let send_state = |state| drop(sender.send(News::Paused(state)));
            let watch = Watch::new(polls, began, states, &send_state);
            let end = leaves.end;
            let started = Instant::now();
            let stretch = work.run(leaves, Some(&watch), settings);
            let seconds = started.elapsed().as_secs_f64();
            let report =
                Report { finished: stretch.leaves, end, seconds, failure: stretch.failure };
            let _ = sender.send(News::Done(report, stretch.subtrees));
        };
        let lead = move |spawn: &dyn Fn(Task, u64)| {
            direct(&mut Crew { settings, work, ranks, halt, polls, spawn, news, wait: WAITS[0] })
        };
        match &settings.pool {
            Some(pool) => pool.in_place_scope(|scope| {
                lead(&|task, began| scope.spawn(move |_| run(task, began)))
            }),
            None => rayon::in_place_scope(|scope| {
                lead(&|task, began| scope.spawn(move |_| run(task, began)))
            }),
        }
    }

    pub fn start(&self, task: Task) {
        (self.spawn)(task, self.polls.load(Ordering::Relaxed));
    }

    /// Has running tasks report after their present leaf, and chains give their state.
    pub fn poll(&self) {
        self.polls.fetch_add(1, Ordering::Relaxed);
    }

    pub fn halt(&self) {
        self.halt.store(true, Ordering::SeqCst);
    }

    /// The next news, or `None` after a short wait.
    pub fn next(&mut self, patience: Duration) -> Option<News> {
        let wait = if self.ranks.count > 1 { self.wait } else { WAIT_ALONE };
        let news = self.news.try_recv().inspect_err(|_| self.ranks.flush()).ok();
        let news =
            news.or_else(|| self.ranks.receive().map(|(from, message)| News::From(from, message)));
        let news = news.or_else(|| self.news.recv_timeout(wait.min(patience)).ok());
        self.wait = if news.is_some() { WAITS[0] } else { WAITS[1].min(2 * self.wait) };
        news
    }
}

impl Drop for Crew<'_> {
    /// After a panic on this thread, the tasks and the other ranks must not go on.
    fn drop(&mut self) {
        self.halt();
        self.ranks.abort_on_panic();
    }
}
