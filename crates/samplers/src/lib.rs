//! Markov chain samplers that advance eight chains in each vector, and the
//! [Schrödinger-Föllmer sampler](SchrodingerFollmer).
//!
//! ULA, MALA and RWM share one convention for the step size `h`: the noise of a proposal is
//! `√(2h) Z`, and a Langevin step is `x − h∇U(x) + √(2h) Z`.
//!
//! A built sampler is a [`DrawSource`]. It stores nothing, and regenerates its draws from the seed
//! whenever they are needed; [`Runner::store`] keeps them.
//!
//! ```
//! use lowvar_samplers::{Runner, Sampler};
//! use lowvar_targets::Gaussian;
//!
//! let target = Gaussian::new(&[1.0, -2.0], &[2.0, 0.6, 0.6, 1.0])?;
//! let chains = Sampler::mala(&target, 0.5).chains(4).burn_in(200).draws(1000).seed(7).build()?;
//! let draws = Runner::new().store(&chains)?;
//! let first_chain = draws.states(0).expect("there are four chains");
//! assert_eq!((first_chain.rows(), first_chain.columns()), (1000, 2));
//! # Ok::<(), lowvar_samplers::Error>(())
//! ```

mod chains;
mod euler;
mod kernel;
mod mala;
mod method;
mod noise;
#[cfg(feature = "nuts")]
mod nuts;
mod pcn;
mod proposal;
mod recorder;
mod rerun;
mod rwm;
mod sampler;
mod sfs;
mod ula;
mod validation;
mod walkers;

pub use chains::Chains;
pub use lowvar_core::{
    Block, BlockSink, ChainReport, DrawSource, Draws, Error, ErrorKind, Estimand, Matrix, Result,
    Transitions,
};
pub use lowvar_runner::{Progress, Runner};
pub use lowvar_targets::{
    Diffusion, Kernel, LANES, Lanes, Points, Potential, Preconditioned, Preconditioner,
    RecordedDensity, Scalar, Scratch, Sde, Target, Variable, kernel_fn, log_density_fn,
    potential_fn, sde_fn, target_fn, try_potential_fn, try_target_fn,
};
#[cfg(feature = "nuts")]
pub use nuts::{Nuts, NutsChains};
pub use sampler::Sampler;
pub use sfs::{Coupling, Drift, InnerPoints, SchrodingerFollmer};
#[doc(hidden)]
pub use {method::Dynamics, rerun::Rerun, sfs::Increment, sfs::Solver};
