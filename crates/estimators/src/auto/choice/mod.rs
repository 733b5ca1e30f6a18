//! The choice of one estimate for each quantity.
//!
//! A `job` is the means of some functions, and perhaps their `spread`. The `search` offers each
//! quantity the candidates of each family, as far as the `budget` and the `patience` allow. The
//! `quantity` keeps the one with the least error, and falls back on its `plain` average if none wins
//! clearly or the winner looks biased.

mod budget;
mod job;
mod patience;
mod plain;
mod quantity;
mod search;
mod spread;

pub(super) use job::{Estimates, Job};
pub(super) use plain::{plain_average, reason_against_controls};
pub(super) use quantity::{MAX_EDGE_BIAS, max_shift};
pub(super) use search::Search;
pub use spread::deviation_from_squares;
