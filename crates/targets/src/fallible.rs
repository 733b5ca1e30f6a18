//! Distributions whose evaluation can fail with an error.

use std::fmt::Display;
use std::sync::OnceLock;

use lowvar_core::{Error, ErrorKind, Result};

use crate::{Potential, Target};

/// So many coordinates of the failing point are named.
const SHOWN_COORDINATES: usize = 10;

/// The first error of a closure, after which it is called no more.
#[derive(Default)]
struct FirstError(OnceLock<Error>);

impl FirstError {
    fn evaluate<E: Display>(&self, x: &[f64], potential: impl FnOnce() -> Result<f64, E>) -> f64 {
        if self.0.get().is_some() {
            return f64::INFINITY;
        }
        potential().unwrap_or_else(|error| {
            let shown = &x[..x.len().min(SHOWN_COORDINATES)];
            let more = if shown.len() < x.len() { " and further coordinates" } else { "" };
            let cause = format!("the target failed at {shown:?}{more}: {error}");
            let remedy = "mend that; or return an infinite potential if the density is zero there";
            self.0.get_or_init(|| Error::new(ErrorKind::TargetFailed, cause, remedy));
            f64::INFINITY
        })
    }

    fn check(&self) -> Result<()> {
        self.0.get().cloned().map_or(Ok(()), Err)
    }
}

struct Valued<F>(usize, F, FirstError);

impl<E: Display, F: Fn(&[f64]) -> Result<f64, E> + Sync> Potential for Valued<F> {
    fn dim(&self) -> usize {
        self.0
    }

    fn potential(&self, x: &[f64]) -> f64 {
        self.2.evaluate(x, || self.1(x))
    }

    fn check_evaluations(&self) -> Result<()> {
        self.2.check()
    }
}

struct Differentiated<F>(usize, F, FirstError);

impl<E, F> Potential for Differentiated<F>
where
    E: Display,
    F: Fn(&[f64], &mut [f64]) -> Result<f64, E> + Sync,
{
    fn dim(&self) -> usize {
        self.0
    }

    fn potential(&self, x: &[f64]) -> f64 {
        self.potential_and_gradient(x, &mut vec![0.0; self.0])
    }

    fn check_evaluations(&self) -> Result<()> {
        self.2.check()
    }
}

impl<E, F> Target for Differentiated<F>
where
    E: Display,
    F: Fn(&[f64], &mut [f64]) -> Result<f64, E> + Sync,
{
    fn potential_and_gradient(&self, x: &[f64], potential_gradient: &mut [f64]) -> f64 {
        potential_gradient.fill(0.0);
        self.2.evaluate(x, || self.1(x, potential_gradient))
    }
}

/// As [`potential_fn`](crate::potential_fn), for a closure that can fail. See [`try_target_fn`].
pub fn try_potential_fn<E: Display>(
    dim: usize,
    potential: impl Fn(&[f64]) -> Result<f64, E> + Sync,
) -> impl Potential {
    Valued(dim, potential, FirstError::default())
}

/// As [`target_fn`](crate::target_fn), for a closure that can fail, such as one that calls a solver.
///
/// An error ends the work with [`ErrorKind::TargetFailed`], which names the point and has the error's
/// text. An infinite potential would instead be taken for a density of zero, and so cut a piece out of
/// the distribution. The target stays failed, so make a new one to try again.
///
/// ```
/// use lowvar_targets::{ErrorKind, find_mode, try_target_fn};
///
/// let target = try_target_fn(1, |x, potential_gradient| {
///     if x[0] > 2.0 {
///         return Err("the solver did not converge");
///     }
///     potential_gradient[0] = x[0] - 5.0;
///     Ok(0.5 * (x[0] - 5.0).powi(2))
/// });
/// let error = find_mode(&target, &[0.0]).unwrap_err();
/// assert_eq!(error.kind(), ErrorKind::TargetFailed);
/// assert!(error.to_string().contains("the solver did not converge"));
/// ```
pub fn try_target_fn<E: Display>(
    dim: usize,
    potential_and_gradient: impl Fn(&[f64], &mut [f64]) -> Result<f64, E> + Sync,
) -> impl Target {
    Differentiated(dim, potential_and_gradient, FirstError::default())
}

/// The `outcome` of work on a potential, unless one of its evaluations has failed. That failure is
/// then the cause of any other error, and makes any result void.
pub fn unless_failed<T>(potential: &dyn Potential, outcome: Result<T>) -> Result<T> {
    potential.check_evaluations().and(outcome)
}
