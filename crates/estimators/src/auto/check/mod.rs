//! The checks that come before any fit.
//!
//! Stein controls have mean zero only if the scores are right, the chains have converged, and the
//! density falls to zero at the edge of its support. A clear fault in the scores is an error. Any
//! other doubt is a warning, and a serious one leaves only plain averages.

mod coordinate;
mod geometry;
mod names;
mod pooled;
mod refusal;
mod scores;
mod tails;
mod verdict;

pub(super) use scores::MAX_RHAT;
pub use scores::{ScoreCheck, check_scores};
pub(super) use verdict::{CheckedDraws, Findings, Verdict, check_draws};
