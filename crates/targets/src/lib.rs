//! Distributions to sample from, and equations and chains to simulate.
//!
//! A distribution π is given by its **potential** `U = −log π`, up to a constant. [`Potential`]
//! gives the value and [`Target`] adds the gradient of the potential. For your own distribution,
//! give its log density to [`log_density_fn`], which finds the gradient. Or write both in one closure:
//!
//! ```
//! use lowvar_targets::{check_potential_gradient, find_mode, target_fn};
//!
//! // The logarithm of a Gamma(3) variable: U(x) = eˣ − 3x.
//! let target = target_fn(1, |x, potential_gradient| {
//!     potential_gradient[0] = x[0].exp() - 3.0;
//!     x[0].exp() - 3.0 * x[0]
//! });
//! check_potential_gradient(&target, &[0.2])?;
//! let mode = find_mode(&target, &[0.0])?;
//! assert!((mode[0] - 3f64.ln()).abs() < 1e-9);
//! # Ok::<(), lowvar_targets::Error>(())
//! ```

mod autodiff;
mod banana;
mod closure;
mod double_well;
mod elliptic;
mod fallible;
mod gaussian;
mod gradient_check;
mod kernel;
mod lane_matrix;
mod lanes;
mod length_scale;
mod mixture;
mod mode;
mod ode;
mod preconditioner;
mod regression;
mod sde;
mod traits;

pub use autodiff::{RecordedDensity, Scalar, Variable, log_density_fn};
pub use banana::Banana;
pub use closure::{potential_fn, target_fn};
pub use double_well::DoubleWell;
pub use elliptic::{EllipticMesh, EllipticPosterior};
#[doc(hidden)]
pub use fallible::unless_failed;
pub use fallible::{try_potential_fn, try_target_fn};
pub use gaussian::Gaussian;
pub use gradient_check::check_potential_gradient;
pub use kernel::{Kernel, kernel_fn};
pub use lanes::{Points, Scratch};
pub use lowvar_core::{Error, ErrorKind, LANES, Lanes, Matrix, Result};
pub use mixture::GaussianMixture;
pub use mode::find_mode;
pub use ode::{LotkaVolterra, Noise, Ode, OdePosterior, OdePosteriorBuilder, Real, VanDerPol};
pub use preconditioner::{Preconditioned, Preconditioner};
pub use regression::{BinaryRegression, Link, MeanLikelihood, Zellner};
pub use sde::{Diffusion, Sde, sde_fn};
pub use traits::{Potential, Target};
