//! Estimates from the Schrödinger-Föllmer sampler, with its bias removed by randomisation.
//!
//! The expectation is a double telescoping sum over **cells**, one for each level and number of
//! inner points. The paper's estimator (equation 7) is `single_term` in `replicate.rs`.
//!
//! `cells` draws the increment of a cell, and `law` gives each cell its probability. `prepare` runs
//! the pilot, in which `precondition` chooses the coordinates, `screening` tests the method's
//! assumptions and `tune` chooses the law. `plan` then runs the replicates.

mod cells;
mod decay;
mod estimator;
mod importance;
mod law;
mod method;
mod plan;
mod precondition;
mod prepare;
mod replicate;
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
