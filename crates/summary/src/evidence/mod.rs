//! A run's marginal likelihood, and Bayes factors between runs.

mod bayes_factor;
mod estimation;
mod json;
mod request;
mod result;

pub use bayes_factor::BayesFactor;
pub use request::EvidenceRequest;
pub use result::Evidence;
