//! Runs independent replicates on threads or MPI ranks, with a result that depends neither on their
//! number nor on how often the run was killed and [resumed](Runner::checkpoint).
//!
//! Each replicate draws from the random stream of its own index, and partial results merge along
//! one fixed binary tree over the indices: 0 with 1, 2 with 3, then those pairs, and so on.
//!
//! ```
//! use lowvar_runner::{RandomStream, Runner};
//!
//! let square = |index| Ok(RandomStream::new(7, index as u64).normal().powi(2));
//! let sum_on = |threads| Runner::with_threads(threads)?.reduce(10_000, square, |a, b| a + b);
//! assert_eq!(sum_on(1)?, sum_on(3)?);
//! # Ok::<(), lowvar_runner::Error>(())
//! ```

mod chains;
mod job;
mod lock;
mod partial;
mod progress;
mod runner;
mod settings;
mod shared;
mod threads;
mod tree;
mod watch;

pub use chains::ChainFold;
#[doc(hidden)]
pub use chains::Group;
pub use lowvar_core::{
    Block, BlockSink, ChainReport, DrawSource, Draws, Error, ErrorKind, Matrix, RandomStream,
    Result, Warning, WarningKind,
};
pub use partial::Partial;
pub use progress::Progress;
pub use runner::Runner;
