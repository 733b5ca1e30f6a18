//! The other processes of a run. Rank 0 talks to each, and they only to it.

use std::collections::{BTreeSet, VecDeque};
use std::io::Write;
use std::thread;
use std::time::Duration;

use lowvar_core::stored::{decode, encode};
use lowvar_core::{Error, ErrorKind, Result};

use super::message::Message;

/// The exit status of a Rust program that panics.
const PANIC_STATUS: i32 = 101;

/// Carries bytes between ranks. Those from one sender arrive in order.
pub(super) trait Link {
    fn send(&mut self, to: usize, bytes: &[u8]);
    /// Does not wait for a message to come.
    fn receive(&mut self) -> Option<(usize, Vec<u8>)>;
    /// Copies rank 0's bytes to all others.
    fn broadcast(&mut self, bytes: &mut [u8]);
    fn abort(&mut self, status: i32);
    /// Whether the program has ended MPI, so that no other method may be called.
    fn is_closed(&self) -> bool;
}

pub(super) struct Ranks {
    pub rank: usize,
    pub count: usize,
    link: Option<Box<dyn Link>>,
    departed: BTreeSet<usize>,
    /// For rank 0.
    outbox: Vec<Message>,
    inbox: VecDeque<(usize, Message)>,
}

impl Ranks {
    pub fn new(rank: usize, count: usize, link: Option<Box<dyn Link>>) -> Self {
        Self {
            rank,
            count,
            link,
            departed: BTreeSet::new(),
            outbox: Vec::new(),
            inbox: VecDeque::new(),
        }
    }

    /// Those that this rank talks to, and that have not left.
    pub fn peers(&self) -> Vec<usize> {
        let all = if self.rank == 0 { 1..self.count } else { 0..1 };
        all.filter(|rank| !self.departed.contains(rank)).collect()
    }

    pub fn is_closed(&self) -> bool {
        self.link.as_ref().is_some_and(|link| link.is_closed())
    }

    /// Fails if one has left.
    pub fn check_present(&self) -> Result<()> {
        self.departed.first().map_or(Ok(()), |rank| {
            let remedy = "see its own message, and make all ranks start the same jobs";
            Err(Error::new(
                ErrorKind::RankEnded,
                format!("rank {rank} ended before this job"),
                remedy,
            ))
        })
    }

    pub fn send(&mut self, to: usize, message: &Message) {
        match (encode(message), &mut self.link) {
            (Ok(bytes), Some(link)) => link.send(to, &bytes),
            (Err(error), _) => self.abort(&error),
            (_, None) => {}
        }
    }

    /// Keeps a message for rank 0 until the next flush. A send can wait a millisecond for its receiver,
    /// so the reports of threads that finish together go as one.
    pub fn post(&mut self, message: Message) {
        self.outbox.push(message);
    }

    pub fn flush(&mut self) {
        if !self.outbox.is_empty() {
            let messages = std::mem::take(&mut self.outbox);
            self.send(0, &Message::Several(messages));
        }
    }

    pub fn tell_peers(&mut self, message: &Message) {
        self.tell_peers_but(&BTreeSet::new(), message);
    }

    pub fn tell_peers_but(&mut self, absent: &BTreeSet<usize>, message: &Message) {
        self.peers()
            .into_iter()
            .filter(|rank| !absent.contains(rank))
            .for_each(|rank| self.send(rank, message));
    }

    pub fn receive(&mut self) -> Option<(usize, Message)> {
        if self.inbox.is_empty() {
            let (from, bytes) = self.link.as_mut()?.receive()?;
            match decode(&bytes).inspect_err(|error| self.abort(error)).ok()? {
                Message::Several(all) => self.inbox.extend(all.into_iter().map(|one| (from, one))),
                one => self.inbox.push_back((from, one)),
            }
        }
        let (from, message) = self.inbox.pop_front()?;
        if let Message::Leave = message {
            self.departed.insert(from);
        }
        Some((from, message))
    }

    pub fn broadcast(&mut self, bytes: &mut [u8]) {
        self.link.iter_mut().for_each(|link| link.broadcast(bytes));
    }

    /// Ends all processes, if there are others. No caller is then left to show the error.
    pub fn abort(&mut self, error: &Error) {
        if let Some(link) = self.link.as_mut().filter(|_| self.count > 1) {
            let _ = writeln!(std::io::stderr(), "error: {error}");
            link.abort(2);
        }
    }

    /// Ends all processes if this thread is unwinding. The panic has been printed.
    pub fn abort_on_panic(&mut self) {
        if let Some(link) = self.link.as_mut().filter(|_| self.count > 1 && thread::panicking()) {
            link.abort(PANIC_STATUS);
        }
    }
}

impl Drop for Ranks {
    /// MPI's own end would wait for ever for ranks that are waiting for this one.
    fn drop(&mut self) {
        if self.is_closed() {
            return;
        }
        self.abort_on_panic();
        let all = if self.rank == 0 { 1..self.count } else { 0..1 };
        let peers = all.len();
        all.for_each(|rank| self.send(rank, &Message::Leave));
        while self.departed.len() < peers {
            if self.receive().is_none() {
                thread::sleep(Duration::from_millis(1));
            }
        }
    }
}
