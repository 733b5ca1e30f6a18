//! How precise an average over Markov chains is, and whether the chains agree.
//!
//! Functions of several chains take one slice for each, of any lengths. No lag reaches from one
//! chain into another, and no result depends on the units of the values.
//!
//! ```
//! use lowvar_diagnostics::{effective_sample_size, estimate_mean, split_rhat};
//!
//! let mut stream = lowvar_core::RandomStream::new(1, 0);
//! let chains = [1000, 613].map(|n| (0..n).map(|_| stream.normal()).collect::<Vec<_>>());
//! println!("mean {}", estimate_mean(&chains)?);
//! assert!(effective_sample_size(&chains)?.is_some_and(|size| size > 1000.0));
//! assert!(split_rhat(&chains)?.is_some_and(|rhat| rhat < 1.01));
//! # Ok::<(), lowvar_diagnostics::Error>(())
//! ```

mod autocovariance;
mod bulk_and_tail;
mod effective_size;
mod halves;
mod mean;
mod ranks;
mod replicates;
mod rhat;
mod running;

pub use autocovariance::{autocovariances, spectral_variance};
pub use bulk_and_tail::{bulk_effective_sample_size, tail_effective_sample_size};
pub use effective_size::{autocorrelation_time, effective_sample_size, standard_error};
pub use lowvar_core::{
    Error, ErrorKind, Estimand, Estimate, LagWindow, Result, Warning, WarningKind,
};
pub use mean::estimate_mean;
pub use replicates::Replicates;
pub use rhat::split_rhat;
pub use running::RunningSeries;
#[doc(hidden)]
pub use {
    autocovariance::spectral_variance_with_gradient, effective_size::Precision, mean::Summary,
    mean::summarise,
};
