//! The threads that both read and estimate.

use std::hint::black_box;
use std::num::NonZero;

use lowvar_summary::{Error, ErrorKind, Result};

/// The address space that a thread takes on Linux: an arena of glibc's allocator, and a stack.
const BYTES_PER_THREAD: usize = (64 + 2) << 20;
/// Threads may take one part in so many of the address space that is left.
const PARTS_OF_ADDRESS_SPACE: usize = 8;

/// Sizes the global pool. By default it has a thread for each core.
///
/// Under a limit on the address space, such as `ulimit -v` or a batch system sets, it has fewer. That
/// changes no result, and leaves the space to the draws.
pub fn start(count: Option<u16>) -> Result<()> {
    let mut pool = rayon::ThreadPoolBuilder::new().num_threads(count.map_or(0, usize::from));
    let cores = || std::thread::available_parallelism().map_or(1, NonZero::get);
    let wanted = count.map_or_else(cores, usize::from);
    let affordable = affordable(wanted);
    if affordable < wanted {
        tracing::debug!(wanted, affordable, "the address space is too small for all threads");
        pool = pool.num_threads(affordable.max(1));
        if affordable <= 1 {
            pool = pool.use_current_thread();
        }
    }
    pool.build_global().map_err(|error| {
        Error::new(ErrorKind::System, format!("cannot start the threads: {error}"), "ask for fewer")
    })
}

/// For how many of the `wanted` threads there is room. Their shares are reserved and never touched.
fn affordable(wanted: usize) -> usize {
    if !cfg!(target_os = "linux") {
        return wanted;
    }
    let reserve_share = |_| {
        let mut share = Vec::<u8>::new();
        share.try_reserve_exact(PARTS_OF_ADDRESS_SPACE * BYTES_PER_THREAD).ok().map(|()| share)
    };
    let shares: Vec<Vec<u8>> = (0..wanted).map_while(reserve_share).collect();
    // The compiler may remove an allocation that nothing uses, and assume that it succeeded.
    black_box(&shares).len()
}
