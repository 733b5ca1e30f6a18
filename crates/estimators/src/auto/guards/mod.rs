//! The checks that come before any fit.
//!
//! Stein controls have mean zero only if the scores are right, the chains have converged, and the
//! density falls to zero at the edge of its support. A clear fault in the scores is an error. Any
//! other fault is a warning, and a serious one leaves only plain averages. A sign that may be chance
//! widens the standard errors. No check depends on which quantities were asked for.

mod coordinate;
mod doubts;
mod edges;
mod geometry;
mod log_density;
mod names;
mod outward;
mod own_controls;
mod pooled;
mod probes;
mod provenance;
mod refusal;
mod scores;
mod stiffness;
mod tails;
mod verdict;
mod weighted;
mod weights;

pub(super) use coordinate::{SIGNIFICANT_Z, standardising_axis};
pub(super) use doubts::Doubts;
pub(super) use names::{coordinate_name, list_coordinates};
pub(super) use own_controls::{OwnControls, check_own_controls};
pub use provenance::ScoresOf;
pub(super) use provenance::{OwnControl, Provenance};
pub use scores::ScoreCheck;
pub(super) use scores::{MAX_RHAT, examine_scores};
pub(super) use verdict::{CheckedDraws, Findings, Verdict, check_draws};
pub(super) use weighted::check_weighted_draws;
