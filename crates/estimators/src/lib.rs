//! Control variates: far more precise expectations from the same MCMC draws.
//!
//! With nothing to tune, [`AutoMcmc`] takes a target, such as that of [`log_density_fn`], and [`AutoEstimator`] takes draws.
//!
//! An estimate is the average of `f + θ·G`, where the **controls** `G` have mean zero under the
//! target. To choose them yourself, a [`SteinEstimator`] pairs a family of controls with a
//! [`Criterion`] that picks θ.
//!
//! ```
//! use lowvar_estimators::{Criterion, SteinEstimator, Polynomial, Sampler, TestFunctions, target_fn};
//!
//! // eˣ has the Gamma(3) distribution, so the mean of x is ψ(3) = 0.92278….
//! let target = target_fn(1, |x, potential_gradient| {
//!     potential_gradient[0] = x[0].exp() - 3.0;
//!     x[0].exp() - 3.0 * x[0]
//! });
//! let chains = Sampler::mala(&target, 0.3).seed(1).build()?;
//! let estimator = SteinEstimator::new(Polynomial::new(1, 3)?, Criterion::LangevinInstrumental);
//! let mean = &estimator.estimate(&chains, &TestFunctions::scalar(|x| x[0]))?[0];
//! assert!((mean.estimate().mean() - 0.92278).abs() < 1e-3);
//! assert!(mean.variance_reduction().is_some_and(|factor| factor > 100.0));
//! # Ok::<(), lowvar_estimators::Error>(())
//! ```
//!
//! Draws from another program go in through [`Draws::builder`]. For an SDE or any other chain
//! without a density, see [`MartingaleEstimator`]. For unbiased estimates without a chain, see
//! [`SfsEstimator`].
//!
//! Stein controls have mean zero only if the scores are right and the density vanishes at the edge
//! of its support. Transform a bounded parameter to the whole line first.

mod adjusted;
mod auto;
mod checks;
mod comparison;
mod fingerprint;
mod folds;
mod frame;
mod functions;
mod martingale;
mod pilot;
mod repeated_chains;
mod rounding;
mod sfs;
mod signature;
mod stein;
mod warnings;
mod window_width;

pub use adjusted::Adjusted;
#[doc(hidden)]
pub use auto::{
    Allowance, CheckedRun, ErrorTerms, Hazards, deviation_from_squares, resampled_rows,
};
pub use auto::{
    AutoEstimate, AutoEstimator, AutoMcmc, AutoMethod, AutoResult, Density, EvidenceEstimator,
    Marginal, MarginalRequest, ScoreCheck, ScoresOf, check_scores,
};
#[doc(hidden)]
pub use comparison::variance_reduction;
pub use functions::TestFunctions;
pub use lowvar_bases::{Basis, Degrees, GaussianRbf, OrthonormalBasis, Polynomial};
pub use lowvar_core::{
    Block, BlockSink, ChainReport, DrawSource, Draws, DrawsBuilder, Error, ErrorKind, Estimand,
    Estimate, LANES, LagWindow, Lanes, Matrix, RandomStream, Result, Transitions, Warning,
    WarningKind,
};
pub use lowvar_diagnostics::Replicates;
pub use lowvar_runner::{ChainFold, Partial, Progress, Runner};
pub use lowvar_samplers::{Chains, Coupling, Drift, InnerPoints, Sampler, SchrodingerFollmer};
#[cfg(feature = "nuts")]
pub use lowvar_samplers::{Nuts, NutsChains};
pub use lowvar_targets::{
    Diffusion, Gaussian, Kernel, Points, Potential, Preconditioned, Preconditioner,
    RecordedDensity, Scalar, Scratch, Sde, Target, Variable, check_potential_gradient, find_mode,
    kernel_fn, log_density_fn, potential_fn, sde_fn, target_fn, try_potential_fn, try_target_fn,
};
pub use martingale::{
    Features, Innovation, Integration, MartingaleControl, MartingaleEstimator, MartingaleMethod,
    PathAverages, PathEnds,
};
pub use sfs::{CellLaw, Preconditioning, SfsEstimator, SfsMethod, SfsPlan, SfsResult};
pub use stein::{
    ChainAverage, ChainSummary, Criterion, FreeRbfField, NonlinearEstimator, NonlinearFit,
    ParametricField, SteinControl, SteinEstimator, SteinFamily, Survey, VectorFields,
};
