//! Minimisation of smooth functions whose gradient is known.
//!
//! ```
//! use lowvar_optimize::Lbfgs;
//!
//! let rosenbrock = |x: &[f64], gradient: &mut [f64]| {
//!     let (along, across) = (x[0] - 1.0, x[1] - x[0] * x[0]);
//!     gradient[0] = 2.0 * along - 400.0 * x[0] * across;
//!     gradient[1] = 200.0 * across;
//!     along * along + 100.0 * across * across
//! };
//! let minimum = Lbfgs::new().minimise(rosenbrock, &[-1.2, 1.0])?;
//! assert!(minimum.converged() && (minimum.point()[0] - 1.0).abs() < 1e-8);
//! # Ok::<(), lowvar_optimize::Error>(())
//! ```

mod lbfgs;
mod line_search;

pub use lbfgs::{Lbfgs, Minimum};
pub use lowvar_core::{Error, ErrorKind, Result};

fn dot(first: &[f64], second: &[f64]) -> f64 {
    first.iter().zip(second).map(|(a, b)| a * b).sum()
}
