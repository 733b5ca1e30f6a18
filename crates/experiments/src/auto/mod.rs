//! The experiments on the automatic estimator, which is ours.

pub(crate) mod banknotes;
mod case;
pub(crate) mod coverage;
mod drawing;
mod held_out;
mod hierarchies;
mod marginal;
mod settling;
mod verdict;

pub use case::Case;
pub use hierarchies::linear_hierarchy;

const PAPER: &str = "Beyond the papers: lowvar's automatic estimator";
