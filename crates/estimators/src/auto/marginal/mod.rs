//! The whole marginal distribution of a quantity: its quantiles, probabilities and density.
//!
//! Polynomials cannot fit a step, so controls for the indicator of `f ≤ t` gain little. But if the
//! score of `f`'s own distribution is known, one integration by parts turns that step into something
//! smooth. `job.rs` takes each function through these steps, and each uses only those above it.
//!
//! | Step | Where | What it does |
//! |---|---|---|
//! | 1 | `plain/` | Makes the usual estimates from the sorted values |
//! | 2 | `formula/` | Finds a smooth function `u` of the coordinates that the values follow |
//! | 3 | `score/` | Builds a series `y` whose mean, given `u`, is the score of `u`'s distribution |
//! | 4 | `distribution/` | Turns the pairs `(u, y)` into the distribution function of `u` |
//! | 5 | `adjusted/` | Checks it against the plain one, and answers on the quantity's own scale |

mod adjusted;
mod distribution;
mod formula;
mod job;
mod plain;
mod request;
mod result;
mod score;
mod score_basis;

pub(super) use job::MarginalJob;
pub use request::MarginalRequest;
pub use result::{Density, Marginal};
