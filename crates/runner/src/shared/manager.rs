//! A job as rank 0 sees it.

use std::collections::{BTreeSet, VecDeque};
use std::sync::Mutex;
use std::time::{Duration, Instant};

use lowvar_core::{Error, ErrorKind, Result};

use super::checkpoint::{Checkpoint, Resumed, Underway, Witness};
use super::crew::{Crew, News};
use super::message::{Identity, Message, Report, Task};
use super::schedule::{Schedule, task_seconds};
use crate::job::Value;
use crate::lock::lock;
use crate::settings::cancelled;
use crate::tree::{Node, Tree};
use crate::watch::{State, States};

const INTERVAL: Duration = Duration::from_secs(2);
/// Unless the user chose the interval, it is at least so many times what saving costs.
const PATIENCE: f64 = 100.0;
/// A halted job saves this often, since a kill may follow at any moment.
const HALTED_INTERVAL: Duration = Duration::from_millis(50);
/// How long ranks wait for running replicates after a failure.
const GRACE: Duration = Duration::from_secs(10);

struct Manager<'a, 'b> {
    crew: &'a mut Crew<'b>,
    checkpoint: Option<&'a mut Checkpoint>,
    identity: Identity,
    tree: Tree<Value>,
    schedule: Schedule,
    states: States,
    witness: Option<Witness>,
    /// The rank of each thread that has no task.
    idle: VecDeque<usize>,
    /// The ranks that have not reached the job.
    absent: BTreeSet<usize>,
    running: usize,
    finished: usize,
    halt: Option<Halt>,
    has_news: bool,
    last_poll: Instant,
    /// The longest that a group has taken to give its state, and what the last save took.
    costs: [f64; 2],
}

struct Halt {
    error: Error,
    /// The leaf that failed, if one did.
    leaf: Option<usize>,
    since: Instant,
}

pub(super) fn run(
    crew: &mut Crew<'_>,
    identity: Identity,
    checkpoint: Option<&Mutex<Checkpoint>>,
) -> Result<Value> {
    let leaves = identity.size().leaves();
    let mut checkpoint = checkpoint.map(lock);
    let mut manager = Manager {
        checkpoint: checkpoint.as_deref_mut(),
        identity,
        tree: Tree::new(leaves),
        schedule: Schedule::new(leaves, [].into_iter()),
        states: States::new(),
        witness: None,
        idle: vec![0; crew.settings.threads()].into(),
        absent: crew.ranks.peers().into_iter().collect(),
        running: 0,
        finished: 0,
        halt: None,
        has_news: false,
        last_poll: Instant::now(),
        costs: [0.0; 2],
        crew,
    };
    if let Err(error) = manager.resume() {
        manager.stop(error, None);
    }
    while manager.advance() {}
    manager.conclude()
}

impl Manager<'_, '_> {
    fn resume(&mut self) -> Result<()> {
        let Some(checkpoint) = &mut self.checkpoint else { return Ok(()) };
        let (work, leaves) = (self.crew.work, self.identity.size().leaves());
        let subtrees = match checkpoint.begin(self.identity, work, self.crew.settings)? {
            Resumed::New => return Ok(()),
            Resumed::Finished(Ok(bytes)) => vec![(Node::root(leaves), bytes)],
            Resumed::Finished(Err(error)) => {
                self.stop(error, Some(0));
                return Ok(());
            }
            Resumed::Underway(Underway { witness, subtrees, states, .. }) => {
                (self.witness, self.states) = (witness, states);
                subtrees
            }
        };
        let subtrees = work
            .decode_all(&subtrees)
            .map_err(|_| checkpoint.other_job("its results have another type"))?;
        self.schedule = Schedule::new(leaves, subtrees.iter().map(|(node, _)| node.span(leaves)));
        self.accept(leaves - self.schedule.left(), subtrees);
        Ok(())
    }

    /// Hands out tasks and handles one piece of news. Returns whether the job goes on.
    fn advance(&mut self) -> bool {
        if let Err(error) =
            self.crew.ranks.check_present().and_then(|()| self.crew.settings.check_cancelled())
        {
            self.stop(error, None);
        }
        self.hand_out();
        if self.running == 0 && self.absent.is_empty() {
            return false;
        }
        let interval = if self.halt.is_some() { HALTED_INTERVAL } else { self.interval() };
        match self.crew.next(interval) {
            Some(News::Done(report, subtrees)) => self.receive(0, report, subtrees),
            Some(News::Paused(state)) => self.keep(state),
            Some(News::From(rank, message)) => self.hear(rank, message),
            None => {}
        }
        if self.last_poll.elapsed() >= interval {
            self.crew.poll();
            self.crew.ranks.tell_peers_but(&self.absent, &Message::Poll);
            self.save();
            self.last_poll = Instant::now();
            self.give_up_waiting();
        }
        true
    }

    /// A poll ends every task, so with thousands of threads it must be as rare as their reports.
    fn interval(&self) -> Duration {
        let thrifty = task_seconds(self.threads()).max(PATIENCE * (self.costs[0] + self.costs[1]));
        self.crew.settings.interval.unwrap_or(INTERVAL.max(Duration::from_secs_f64(thrifty)))
    }

    /// Of all ranks, with a guess for those that have not joined.
    fn threads(&self) -> usize {
        self.idle.len() + self.running + self.absent.len() * self.crew.settings.threads()
    }

    fn hand_out(&mut self) {
        let threads = self.threads();
        while self.halt.is_none()
            && let Some(&rank) = self.idle.front()
            && let Some(leaves) = self.schedule.take(threads)
        {
            let saved =
                self.states.range(leaves.clone()).map(|(leaf, state)| (*leaf, state.clone()));
            let task = Task { states: self.checkpoint.is_some().then(|| saved.collect()), leaves };
            match rank {
                0 => self.crew.start(task),
                _ => self.crew.ranks.send(rank, &Message::Task(task)),
            }
            self.idle.pop_front();
            self.running += 1;
        }
    }

    fn hear(&mut self, rank: usize, message: Message) {
        match message {
            Message::Join(identity, threads) => {
                self.absent.remove(&rank);
                self.idle.extend(std::iter::repeat_n(rank, threads));
                if let Some(difference) =
                    self.identity.difference(identity, self.crew.settings.trusts_jobs)
                {
                    let cause = format!("rank {rank} has another job than rank 0: {difference}");
                    let remedy = "give all ranks the same program, data and seed";
                    self.stop(Error::new(ErrorKind::OtherJob, cause, remedy), None);
                }
            }
            Message::Done(report, subtrees) => match self.crew.work.decode_all(&subtrees) {
                Ok(subtrees) => self.receive(rank, report, subtrees),
                Err(error) => {
                    self.running -= 1;
                    self.stop(error, None);
                }
            },
            Message::Paused(state) => self.keep(state),
            // From a rank that has not joined, it was meant for the job before.
            Message::Halt if !self.absent.contains(&rank) => self.stop(cancelled(), None),
            Message::Leave => drop(self.absent.remove(&rank)),
            _ => {}
        }
    }

    fn keep(&mut self, State { leaf, bytes, seconds }: State) {
        self.states.insert(leaf, bytes);
        (self.costs[0], self.has_news) = (self.costs[0].max(seconds), true);
    }

    fn receive(&mut self, rank: usize, report: Report, subtrees: Vec<(Node, Value)>) {
        let Report { finished, end, seconds, failure } = report;
        self.running -= 1;
        self.idle.push_back(rank);
        self.schedule.put_back(finished.end..end);
        self.schedule.record(finished.len(), seconds);
        self.states.extract_if(finished.clone(), |_, _| true).for_each(drop);
        if self.checkpoint.is_some()
            && self.identity.sketch.is_none()
            && Witness::is_better(&finished, seconds, self.witness.as_ref())
        {
            self.witness = Witness::of(finished.clone(), seconds, &subtrees, self.crew.work).ok();
        }
        if self.checkpoint.is_some() && self.finished == 0 {
            // A type that cannot be read back must be refused now, and not when it is needed.
            let written =
                self.crew.work.encode_all(&mut subtrees.iter().map(|(node, value)| (*node, value)));
            if let Err(error) = written.and_then(|bytes| self.crew.work.decode_all(&bytes)) {
                return self.stop(error, None);
            }
        }
        self.has_news |= !finished.is_empty();
        self.accept(finished.len(), subtrees);
        if let Some(error) = failure {
            let leaf = (error.kind() != ErrorKind::Cancelled).then_some(finished.end);
            self.stop(error, leaf);
        }
    }

    fn accept(&mut self, leaves: usize, subtrees: Vec<(Node, Value)>) {
        let merge = |left, right| self.crew.work.merge(left, right);
        subtrees.into_iter().for_each(|(node, value)| self.tree.insert(node, value, &merge));
        self.finished += leaves;
        if let Some(callback) = self.crew.settings.on_progress.as_ref().filter(|_| leaves > 0) {
            callback(self.identity.size().progress(self.finished));
        }
    }

    /// Halts all tasks. Any other error outranks a cancellation, and an earlier leaf a later one.
    fn stop(&mut self, error: Error, leaf: Option<usize>) {
        let rank = |error: &Error, leaf| (error.kind() == ErrorKind::Cancelled, leaf);
        let is_first = self.halt.is_none();
        if self.halt.as_ref().is_none_or(|halt| rank(&error, leaf) < rank(&halt.error, halt.leaf)) {
            self.halt = Some(Halt { error, leaf, since: Instant::now() });
        }
        if is_first {
            self.crew.halt();
            self.crew.ranks.tell_peers_but(&self.absent, &Message::Halt);
            self.save();
        }
    }

    fn give_up_waiting(&mut self) {
        if let Some(Halt { error, since, .. }) = &self.halt
            && error.kind() != ErrorKind::Cancelled
            && self.running > 0
            && since.elapsed() > GRACE
        {
            self.crew.ranks.abort(error);
        }
    }

    fn save(&mut self) {
        let Some(checkpoint) = &mut self.checkpoint else { return };
        let started = Instant::now();
        let underway = std::mem::take(&mut self.has_news).then(|| {
            let waiting = lock(&self.tree.waiting);
            let subtrees = self
                .crew
                .work
                .encode_all(&mut waiting.iter().map(|(node, value)| (*node, value)))?;
            Ok(Underway {
                identity: self.identity,
                witness: self.witness.clone(),
                subtrees,
                states: self.states.clone(),
            })
        });
        match underway.transpose().and_then(|underway| checkpoint.save(underway)) {
            Ok(()) => self.costs[1] = started.elapsed().as_secs_f64(),
            Err(error) => self.stop(error, None),
        }
    }

    fn conclude(mut self) -> Result<Value> {
        if self.halt.is_some() {
            self.save();
        }
        let is_of_leaf = self.halt.as_ref().is_some_and(|halt| halt.leaf.is_some());
        let outcome = self.halt.take().map_or_else(|| self.finish(), |halt| Err(halt.error));
        if let (Err(error), Some(checkpoint)) = (&outcome, &mut self.checkpoint) {
            checkpoint.fail(self.identity, error, is_of_leaf);
        }
        let length = outcome.as_ref().map(|(_, bytes)| bytes.len()).map_err(Error::clone);
        self.crew.ranks.tell_peers(&Message::End(length));
        let (value, mut bytes) = outcome?;
        self.crew.ranks.broadcast(&mut bytes);
        Ok(value)
    }

    fn finish(&mut self) -> Result<(Value, Vec<u8>)> {
        let (value, interval) =
            (self.tree.take_root().expect("every leaf was run"), self.crew.settings.interval);
        let bytes = self.crew.work.encode(&value)?;
        if let Some(checkpoint) = &mut self.checkpoint {
            checkpoint.finish(
                self.identity,
                self.witness.take(),
                serde_bytes::Bytes::new(&bytes),
            )?;
            if checkpoint.unsaved_for() >= interval.unwrap_or(INTERVAL) {
                checkpoint.save(None)?;
            }
        }
        Ok((value, bytes.into_vec()))
    }
}
