//! Estimates from the Schrödinger-Föllmer sampler, with its bias removed by randomisation.
//!
//! The expectation is a double telescoping sum over **cells**, one for each level and number of
//! inner points. `cells` draws their increments, `law` says how often, `tune` and `precondition`
//! choose that from a pilot, `screening` looks for what would spoil it, and `plan` runs the
//! replicates.

mod cells;
mod decay;
mod estimator;
mod importance;
mod law;
mod method;
mod plan;
mod precondition;
mod result;
mod screening;
mod smoothness;
mod tails;
mod tune;

pub use estimator::SfsEstimator;
pub use law::CellLaw;
pub use method::SfsMethod;
pub use plan::SfsPlan;
pub use precondition::Preconditioning;
pub use result::SfsResult;
