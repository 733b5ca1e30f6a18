//! How a running task learns that a report is due, and saves or restores chains in mid-run.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

use lowvar_core::Result;
use serde::{Deserialize, Serialize};
use serde_bytes::ByteBuf;

/// The states of groups of chains that are under way, by leaf.
pub(crate) type States = BTreeMap<usize, ByteBuf>;

/// A group of chains in mid-run.
#[derive(Serialize, Deserialize)]
pub(crate) struct State {
    pub leaf: usize,
    pub bytes: ByteBuf,
    /// How long it took to serialise.
    pub seconds: f64,
}

/// A running task's view of the polls, which are the manager's requests for a report.
pub(crate) struct Watch<'a> {
    /// The number of polls so far.
    polls: &'a AtomicU64,
    polls_at_start: u64,
    polls_at_last_save: Cell<u64>,
    /// The states to resume from. `None` if there is no checkpoint, so that none is saved either.
    states: Option<States>,
    send: &'a dyn Fn(State),
}

impl<'a> Watch<'a> {
    /// `send` receives each state that the task saves.
    pub fn new(
        polls: &'a AtomicU64,
        polls_at_start: u64,
        states: Option<States>,
        send: &'a dyn Fn(State),
    ) -> Self {
        Self { polls, polls_at_start, polls_at_last_save: Cell::new(polls_at_start), states, send }
    }
}

impl Watch<'_> {
    /// Whether a poll has come since the task began, so that it should end after this leaf.
    #[inline]
    pub fn is_overdue(&self) -> bool {
        self.polls.load(Ordering::Relaxed) != self.polls_at_start
    }

    /// Whether a poll has come since the chains last saved their state.
    #[inline]
    pub fn wants_state(&self) -> bool {
        self.states.is_some() && self.polls.load(Ordering::Relaxed) != self.polls_at_last_save.get()
    }

    /// The state that the chains of this leaf resume from, if they were under way.
    pub fn saved(&self, leaf: usize) -> Option<&[u8]> {
        Some(self.states.as_ref()?.get(&leaf)?)
    }

    /// Sends the state of this leaf's chains to the checkpoint, if there is one.
    pub fn save(&self, leaf: usize, state: &dyn Fn() -> Result<Vec<u8>>) -> Result<()> {
        if self.states.is_some() {
            let started = Instant::now();
            let bytes = state()?.into();
            self.polls_at_last_save.set(self.polls.load(Ordering::Relaxed));
            (self.send)(State { leaf, bytes, seconds: started.elapsed().as_secs_f64() });
        }
        Ok(())
    }
}
