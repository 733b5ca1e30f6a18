//! The experiments of the papers, with their tables, figures and report.
//!
//! `cargo xtask reproduce` runs them. To add one, write a module with an [`Experiment`] and put it
//! in [`EXPERIMENTS`].

mod auto;
mod catalogue;
mod context;
mod data;
mod esvm;
mod experiment;
mod langevin;
mod mad;
#[cfg(doctest)]
mod manual;
mod method;
mod outcome;
mod plot;
mod quadrature;
mod report;
mod sfs;
mod statistics;
mod survey;
mod verdict;

pub use auto::{
    Case, Normalised, fit_allowance, hierarchy, linear_hierarchy, log_gammas, logistic_regression,
    regression,
};
pub use catalogue::EXPERIMENTS;
pub use context::{Context, Size};
pub use data::banknote_design;
pub use experiment::Experiment;
pub use lowvar_estimators::Runner;
pub use mad::{SineRing, power_sums, two_modes};
pub use outcome::{Outcome, Row};
pub use report::Report;
pub use sfs::elliptic_posterior;
pub use survey::{Findings, MAX_RUNS, POSTERIORS, Survey, survey_csv, survey_table};
