//! Stein controls, which need the scores of the draws.
//!
//! A `family` gives the controls and a `criterion` picks their coefficients. One pass gathers the
//! `moments` that the fit needs, and `apply` makes another for the error bar. The formulas of the
//! Langevin and ESVM papers are in `coefficients`.

mod apply;
mod capped;
mod coefficients;
mod control;
mod criterion;
mod estimator;
mod family;
mod fields;
mod gather;
mod moments;
mod nonlinear;
mod stored;
mod survey;
mod table;

pub use control::SteinControl;
pub use criterion::Criterion;
pub use estimator::SteinEstimator;
pub use family::SteinFamily;
pub use fields::VectorFields;
pub use nonlinear::{FreeRbfField, NonlinearEstimator, NonlinearFit, ParametricField};
pub use survey::{ChainAverage, ChainSummary, Survey};
