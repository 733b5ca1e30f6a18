//! Runs from a caller's arrays.

mod builder;
mod chain;

pub use builder::RunBuilder;
pub use chain::Chain;
