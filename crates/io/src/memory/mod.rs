//! Runs from a caller's arrays.

mod builder;
mod chain;
mod sampled;

pub use builder::RunBuilder;
pub use chain::Chain;
