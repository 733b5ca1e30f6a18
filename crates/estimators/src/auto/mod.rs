//! The estimator that chooses its own controls, fit and error bar.
//!
//! `estimator.rs` takes the draws through these steps, and each uses only those above it.
//!
//! | Step | Where | What it does |
//! |---|---|---|
//! | 1 | `draws/` | Stores the draws, and hands out any stretch of them in standardised units |
//! | 2 | `guards/` | Tests the scores and the chains, and decides whether any control is safe |
//! | 3 | `families/` | Lists the families of controls, which fit themselves with the help of `fit/` |
//! | 4 | `choice/` | Spends the work budget on them, and keeps the best candidate for each quantity |
//!
//! `error_bar/` has the standard error of a candidate. `marginal/` takes the place of the last two steps
//! for quantiles and densities, and `evidence/` for the marginal likelihood. `mcmc/` makes the draws as well.

mod checked_run;
mod choice;
mod cholesky;
mod draws;
mod error_bar;
mod estimator;
mod evidence;
mod families;
mod fit;
mod guards;
mod marginal;
mod mcmc;
mod method;
mod nodes;
mod result;

pub use checked_run::CheckedRun;
pub use choice::deviation_from_squares;
pub use draws::resampled_rows;
pub use error_bar::{Allowance, ErrorTerms, Hazards};
pub use estimator::{AutoEstimator, check_scores};
pub use evidence::EvidenceEstimator;
pub use guards::{ScoreCheck, ScoresOf};
pub use marginal::{Density, Marginal, MarginalRequest};
pub use mcmc::AutoMcmc;
pub use method::AutoMethod;
pub use result::{AutoEstimate, AutoResult};
