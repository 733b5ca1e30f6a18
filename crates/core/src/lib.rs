//! The words that the lowvar crates share: draws, random streams, estimates and errors.
//!
//! Each crate re-exports the types that it uses from here, so programs seldom name this crate.
//!
//! ```
//! use lowvar_core::{DrawSource, Draws};
//!
//! // Three draws in two dimensions, with the gradient of the log density at each.
//! let states = [0.1, 1.0, -0.4, 0.7, 0.9, 0.2];
//! let scores = states.map(|x| -x);
//! let draws = Draws::builder(2).chain_from_rows(&states, &scores).build()?;
//! assert_eq!(draws.chain_length(0), 3);
//! # Ok::<(), lowvar_core::Error>(())
//! ```

mod block;
mod draws;
mod error;
mod estimate;
mod matrix;
mod normal_quantile;
mod numbers;
mod random;
mod report;
mod sobol;
mod source;
mod warning;
mod window;

#[doc(hidden)]
pub mod check;
#[doc(hidden)]
pub mod memory;
#[doc(hidden)]
pub mod scale;
#[doc(hidden)]
pub mod stored;

pub use block::{Block, Transitions};
pub use draws::{Draws, DrawsBuilder};
pub use error::{Error, ErrorKind, Result};
pub use estimate::{Estimand, Estimate};
pub use matrix::Matrix;
pub use random::RandomStream;
pub use report::ChainReport;
pub use source::{BlockSink, DrawSource};
pub use warning::{Warning, WarningKind};
pub use window::LagWindow;
#[doc(hidden)]
pub use {
    block::BLOCK_DRAWS, draws::StoredChain, normal_quantile::normal_quantile, sobol::Sobol,
    source::Pausable, window::Recurrence,
};

/// How many chains advance together in one vector.
pub const LANES: usize = 8;

/// One number for each of eight chains.
pub type Lanes = [f64; LANES];
