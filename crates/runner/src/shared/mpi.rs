//! The link between ranks, over MPI.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use lowvar_core::{Error, ErrorKind, Result, Warning, WarningKind};
use mpi::environment::{Universe, is_finalized, threading_support};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, Destination, Root, Source};
use mpi::{Rank, Tag, Threading};

use super::ranks::{Link, Ranks};

/// MPI counts in 32 bits, so long messages go in pieces.
const PIECE: usize = 1 << 22;
const LAST: Tag = 0;
const MORE: Tag = 1;
/// A send that has waited so long stops keeping a core busy.
const SPIN: Duration = Duration::from_millis(5);

/// Whether a runner started MPI, and so will end it.
static IS_OWNED: AtomicBool = AtomicBool::new(false);

struct Mpi {
    /// A duplicate of the world, on which no message can be taken for one of the program's own. It is
    /// `None` only while it is dropped.
    communicator: Option<SimpleCommunicator>,
    /// `None` if the program started MPI itself. Dropping it ends MPI.
    _universe: Option<Universe>,
    inbox: Inbox,
}

struct Inbox {
    whole: VecDeque<(usize, Vec<u8>)>,
    /// From each rank, the pieces of a message that is still coming.
    unfinished: Vec<Vec<u8>>,
}

/// Starts MPI, or joins it if the program has. Only this thread will call it.
pub(super) fn start() -> Result<(Ranks, Option<Warning>)> {
    if IS_OWNED.load(Ordering::SeqCst) || is_finalized() {
        let cause = "MPI has ended, or another runner started it and will end it";
        let remedy = "make one runner with MPI in each process, and clone it";
        return Err(Error::new(ErrorKind::InvalidSetting, cause, remedy));
    }
    let universe =
        mpi::initialize_with_threading(Threading::Funneled).map(|(universe, _)| universe);
    IS_OWNED.store(universe.is_some(), Ordering::SeqCst);
    let warning = (threading_support() < Threading::Funneled).then(|| {
        let message = "MPI allows this process only one thread, and the runner has more; start MPI with \
                       at least MPI_THREAD_FUNNELED";
        Warning::new(WarningKind::System, message)
    });
    let communicator = SimpleCommunicator::world().duplicate();
    let (rank, count) = (communicator.rank() as usize, communicator.size() as usize);
    let inbox = Inbox { whole: VecDeque::new(), unfinished: vec![Vec::new(); count] };
    let link = Mpi { communicator: Some(communicator), _universe: universe, inbox };
    Ok((Ranks::new(rank, count, Some(Box::new(link))), warning))
}

impl Mpi {
    fn parts(&mut self) -> (&SimpleCommunicator, &mut Inbox) {
        (self.communicator.as_ref().expect("it is not being dropped"), &mut self.inbox)
    }
}

impl Drop for Mpi {
    fn drop(&mut self) {
        // Nothing may be freed once the program has ended MPI.
        if is_finalized() {
            std::mem::forget(self.communicator.take());
        }
    }
}

impl Inbox {
    /// Takes in one piece, if one has come.
    fn collect(&mut self, world: &SimpleCommunicator) -> bool {
        // Open MPI looks for news only after a probe has failed, so a second one may succeed.
        let probe = || world.any_process().immediate_matched_probe();
        let Some(found) = probe().or_else(probe) else { return false };
        let (piece, status) = mpi::traits::MatchedReceiveVec::matched_receive_vec::<u8>(found);
        let from = status.source_rank() as usize;
        self.unfinished[from].extend(piece);
        if status.tag() == LAST {
            self.whole.push_back((from, std::mem::take(&mut self.unfinished[from])));
        }
        true
    }
}

impl Link for Mpi {
    fn send(&mut self, to: usize, bytes: &[u8]) {
        let (world, inbox) = self.parts();
        let pieces = bytes.len().div_ceil(PIECE);
        for (index, piece) in bytes.chunks(PIECE).enumerate() {
            let (tag, started) = (if index + 1 == pieces { LAST } else { MORE }, Instant::now());
            mpi::request::scope(|scope| {
                let mut request =
                    world.process_at_rank(to as Rank).immediate_send_with_tag(scope, piece, tag);
                // The receiver may be sending too, and would wait for ever if nothing were taken in.
                while let Err(unsent) = request.test() {
                    request = unsent;
                    if !inbox.collect(world) && started.elapsed() > SPIN {
                        std::thread::sleep(SPIN / 50);
                    }
                }
            });
        }
    }

    fn receive(&mut self) -> Option<(usize, Vec<u8>)> {
        let (world, inbox) = self.parts();
        while inbox.whole.is_empty() && inbox.collect(world) {}
        inbox.whole.pop_front()
    }

    fn broadcast(&mut self, bytes: &mut [u8]) {
        let (world, _) = self.parts();
        bytes.chunks_mut(PIECE).for_each(|piece| world.process_at_rank(0).broadcast_into(piece));
    }

    fn abort(&mut self, status: i32) {
        SimpleCommunicator::world().abort(status)
    }

    fn is_closed(&self) -> bool {
        is_finalized()
    }
}
