//! Families of smooth functions ψ, from which control variates are made.
//!
//! The Langevin generator turns each into a control `Lψ = s·∇ψ + Δψ`, where `s = ∇ log π` is the
//! score. Its mean under π is zero if `π∇ψ` vanishes at the edge of the support.
//!
//! Martingale controls expand ψ in an [`OrthonormalBasis`] of the noise of a step.
//!
//! ```
//! use lowvar_bases::{Basis, Polynomial};
//!
//! let basis = Polynomial::new(1, 2)?; // x and x²
//! let (mut values, mut gradients, mut laplacians) = ([0.0; 2], [0.0; 2], [0.0; 2]);
//! basis.evaluate(&[3.0], &mut values, &mut gradients, &mut laplacians);
//! assert_eq!((values, gradients, laplacians), ([3.0, 9.0], [1.0, 6.0], [0.0, 2.0]));
//! # Ok::<(), lowvar_bases::Error>(())
//! ```

mod basis;
mod gaussian_expansion;
mod orthonormal;
mod polynomial;
mod quadrature;
mod rbf;
mod rebuild;
mod recipe;

pub use basis::Basis;
#[doc(hidden)]
pub use gaussian_expansion::{GaussianExpansion, GaussianSteps};
pub use lowvar_core::{Error, ErrorKind, Matrix, Result};
pub use orthonormal::{Degrees, OrthonormalBasis};
pub use polynomial::Polynomial;
pub use quadrature::Quadrature;
pub use rbf::GaussianRbf;
#[doc(hidden)]
pub use recipe::Recipe;

/// The most functions that a built-in basis may have.
const MAX_SIZE: usize = 1_000_000;
