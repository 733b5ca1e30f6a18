//! A candidate estimate, and its error bar.
//!
//! The error bar has two parts. The first, in `candidate.rs`, is the standard error on held-out draws:
//! by the jackknife for a fit on all draws, or that of the adjusted series for a cross-fit.
//!
//! The second, in `allowance.rs`, is for what the draws did not reach. Good controls leave most of
//! their residual in the tails, which a typical run visits too seldom, so even the held-out error is
//! usually too small.

mod allowance;
mod candidate;

pub use allowance::{Allowance, ErrorTerms, Hazards};
pub(super) use candidate::{Candidate, TailShifts, concentration};
