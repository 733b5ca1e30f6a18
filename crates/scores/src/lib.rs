//! What a package can do that files cannot: evaluate the model again after its run.
//!
//! This crate is internal. It holds what the packages for other languages share, and has no stable API.
//!
//! | Step | Function |
//! |---|---|
//! | All of the next three, and what a package makes of them | [`safe_scores`] |
//! | Is this the model that was sampled? | [`check_log_densities`] |
//! | Along which coordinates does Stein's identity hold? | [`find_support`] |
//! | The scores of a model that has no gradient | [`central_differences`] |
//! | The unconstrained draws and scores of a CmdStan run | [`StanModel::score_draws`], [`ScoredDraws::from_files`] |
//! | Long work that the user can interrupt | [`in_background`] |
//!
//! ```
//! use lowvar_scores::{Precision, Range, Sample, find_support, pointwise};
//!
//! // The exponential distribution, which is cut off at zero.
//! let mut density = pointwise(|x| if x[0] > 0.0 { -x[0] } else { f64::NEG_INFINITY });
//! let sample = Sample::new(&[0.3, 1.9, 0.1, 0.8], 1, Precision::Double)?;
//! let support = find_support(&mut density, &sample)?;
//! assert_eq!(support.ranges, [Range::Bounded { lower: 0.0, upper: f64::INFINITY }]);
//! # Ok::<(), lowvar_core::Error>(())
//! ```

mod agreement;
mod background;
mod cmdstan;
mod density;
mod differences;
mod noise;
mod precision;
mod safety;
mod sample;
mod support;

pub use agreement::{StoredDensities, check_log_densities};
pub use background::in_background;
pub use cmdstan::{
    ScoredDraws, StanModel, UNIT_VECTOR_WARNING, stored_precision, unit_vector_coordinates,
};
pub use density::{LogDensity, Points, pointwise};
pub use differences::{Differences, central_differences};
pub use lowvar_io::Precision;
pub use precision::{precision_name, precision_of_name};
pub use safety::{SafeScores, Stage, Target, check_is_whole, safe_scores};
pub use sample::Sample;
pub use support::{Range, Support, find_support};
