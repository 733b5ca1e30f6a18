//! The experiments on the automatic estimator, which is ours.

mod allowance;
pub(crate) mod banknotes;
mod case;
pub(crate) mod coverage;
mod distribution_coverage;
mod distributions;
mod drawing;
pub(crate) mod evidence;
mod exact;
pub(crate) mod gains;
mod groups;
mod hazards;
mod held_out;
mod hierarchies;
mod margin;
mod marginal;
mod mixed;
mod one_way;
mod poisson_groups;
pub(crate) mod quantiles;
mod settling;
mod trials;
pub(crate) mod weights;

pub use allowance::fit_allowance;
pub use case::Case;
pub use evidence::targets::{Normalised, hierarchy, log_gammas, regression};
pub use hierarchies::linear_hierarchy;
pub use quantiles::logistic_regression;

const PAPER: &str = "Beyond the papers: lowvar's automatic estimator";
