//! The logarithm of a density's normalising constant, which for a posterior is the marginal likelihood.
//!
//! A normalised density `q` is fitted to the scores of each half of the draws, and used on the other half.
//! Scores are exact values of a function, so `q` comes far closer to the target than a fit to the draws
//! themselves could.
//!
//! | File | Its job |
//! |---|---|
//! | `estimator.rs` | The settings, and the order of the steps |
//! | `objections.rs` | Which findings of the checks in `guards/` rule an estimate out |
//! | `density/` | Fits `q`, evaluates it and draws from it |
//! | `halves.rs` | Holds the two fits, and the logarithm of each at every draw |
//! | `agreement.rs` | Whether the stored log density is the one that the scores belong to |
//! | `mean_score.rs` | A test for edges that involve many coordinates |
//! | `reciprocal.rs` | The estimate from the stored draws alone |
//! | `bridge.rs` | The estimate with new evaluations of the density |
//! | `controls.rs` | Stein controls for either, in few dimensions |

mod agreement;
mod bridge;
mod controls;
mod density;
mod estimator;
mod halves;
mod mean_score;
mod objections;
mod reciprocal;

pub use estimator::EvidenceEstimator;
