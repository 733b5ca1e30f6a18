//! What the ranks tell each other.

use std::ops::Range;

use lowvar_core::{Error, Result};
use serde::{Deserialize, Serialize};
use serde_bytes::ByteBuf;

use crate::job::Size;
use crate::tree::Node;
use crate::watch::{State, States};

pub(super) type Subtrees = Vec<(Node, ByteBuf)>;

/// What tells a job from another, without running it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Identity {
    pub count: usize,
    pub per_leaf: usize,
    pub sketch: Option<u64>,
}

impl Identity {
    pub fn size(self) -> Size {
        Size { count: self.count, per_leaf: self.per_leaf }
    }

    /// How `other` differs, if it does.
    pub fn difference(self, other: Self, is_trusted: bool) -> Option<String> {
        let words = |job: Self| {
            format!("{} {}", job.count, if job.sketch.is_some() { "chains" } else { "replicates" })
        };
        if words(self) != words(other) {
            return Some(format!("it has {}, and this has {}", words(other), words(self)));
        }
        let differs = self.per_leaf != other.per_leaf || !is_trusted && self.sketch != other.sketch;
        differs.then(|| {
            "its chains have other settings, draws or functions, or were rounded otherwise".into()
        })
    }
}

/// Leaves for one thread to run.
#[derive(Serialize, Deserialize)]
pub(super) struct Task {
    pub leaves: Range<usize>,
    /// `None` if there is no checkpoint, so that no state is wanted back.
    pub states: Option<States>,
}

/// What became of a task.
#[derive(Serialize, Deserialize)]
pub(super) struct Report {
    pub finished: Range<usize>,
    /// The leaves from the end of `finished` to here are handed back.
    pub end: usize,
    pub seconds: f64,
    pub failure: Option<Error>,
}

#[derive(Serialize, Deserialize)]
pub(super) enum Message {
    /// To rank 0: the sender has reached a job, with so many threads.
    Join(Identity, usize),
    /// To rank 0.
    Done(Report, Subtrees),
    /// To rank 0.
    Paused(State),
    /// From rank 0.
    Task(Task),
    /// From rank 0: running tasks are to report.
    Poll,
    /// Either way: the job is to stop.
    Halt,
    /// From rank 0: the job is over. A result of this length is then broadcast.
    End(Result<usize>),
    /// Either way: the sender will take part in nothing more.
    Leave,
    /// To be read in turn.
    Several(Vec<Message>),
}
