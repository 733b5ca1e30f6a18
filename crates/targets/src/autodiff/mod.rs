//! A log density that is written once, and gives its gradient at one point or at eight.
//!
//! ```text
//! the user's closure ─ variable.rs ─→ Graph ─ compile.rs ─→ RecordedDensity (program.rs)
//! ```
//!
//! The closure runs once, on variables that record what is done to them. They cannot be compared, so
//! the record holds at every point.

mod compile;
mod formulas;
mod functions;
mod graph;
mod program;
mod scalar;
mod sparse;
mod variable;

use std::cell::RefCell;

use lowvar_core::{Result, check};

use graph::Graph;
pub use program::RecordedDensity;
pub use scalar::Scalar;
pub use variable::Variable;

/// The distribution in `dim` dimensions whose **log density** is `log_density`, up to a constant. Its
/// gradient is found by reverse-mode differentiation (Griewank and Walther 2008, chapter 3).
///
/// The closure is called once, here, and the target keeps a copy of all data that it read. The target
/// evaluates eight chains at once, and a gradient costs about twice what the density does. Where
/// the log density is NaN, as it is after the logarithm of a negative number, the density is zero.
///
/// [`Scalar`] has the functions that it may use. It cannot compare parameters or branch on them, so a
/// bounded parameter must be transformed to the whole line, with the Jacobian added by you.
///
/// ```
/// use lowvar_targets::{Scalar, find_mode, log_density_fn};
///
/// // Poisson counts with the rate exp(a + b t), and a standard normal prior.
/// fn log_posterior<T: Scalar>(x: &[T], data: &[(f64, f64)]) -> T {
///     let prior = x.iter().map(|x| x.powi(2)).sum::<T>() * -0.5;
///     let term = |&(time, count): &(f64, f64)| {
///         let log_rate = T::dot(x, &[1.0, time]);
///         log_rate * count - log_rate.exp()
///     };
///     prior + data.iter().map(term).sum::<T>()
/// }
///
/// let data = [(0.0, 2.0), (1.0, 3.0), (2.0, 9.0)];
/// let target = log_density_fn(2, |x| log_posterior(x, &data))?;
/// let mode = find_mode(&target, &[0.0, 0.0])?;
/// // The same function also takes plain numbers.
/// assert!(log_posterior(&mode, &data) > log_posterior(&[0.5, 0.8], &data));
/// # Ok::<(), lowvar_targets::Error>(())
/// ```
///
/// # Errors
/// If the log density ignores a coordinate, holds a constant that is not finite, such as a missing
/// observation, or takes over 2²⁵ operations.
pub fn log_density_fn(
    dim: usize,
    log_density: impl for<'a> FnOnce(&[Variable<'a>]) -> Variable<'a>,
) -> Result<RecordedDensity> {
    check::at_least("the dimension", dim, 1)?;
    check::at_most("the dimension", dim, graph::MAX_NODES)?;
    let graph = RefCell::new(Graph::new(dim));
    let coordinates: Vec<_> = (0..dim).map(|j| Variable::coordinate(&graph, j)).collect();
    let potential = (-log_density(&coordinates)).operand();
    compile::compile(&graph.borrow(), potential)
}
