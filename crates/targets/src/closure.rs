//! Distributions written as closures.

use crate::{Potential, Target};

struct Valued<F>(usize, F);

impl<F: Fn(&[f64]) -> f64 + Sync> Potential for Valued<F> {
    fn dim(&self) -> usize {
        self.0
    }

    fn potential(&self, x: &[f64]) -> f64 {
        self.1(x)
    }
}

struct Differentiated<F>(usize, F);

impl<F: Fn(&[f64], &mut [f64]) -> f64 + Sync> Potential for Differentiated<F> {
    fn dim(&self) -> usize {
        self.0
    }

    fn potential(&self, x: &[f64]) -> f64 {
        self.1(x, &mut vec![0.0; self.0])
    }
}

impl<F: Fn(&[f64], &mut [f64]) -> f64 + Sync> Target for Differentiated<F> {
    fn potential_and_gradient(&self, x: &[f64], potential_gradient: &mut [f64]) -> f64 {
        potential_gradient.fill(0.0);
        self.1(x, potential_gradient)
    }
}

/// The distribution in `dim` dimensions whose potential `−log π` is `potential`.
///
/// ```
/// use lowvar_targets::{Potential, potential_fn};
///
/// let exponential = potential_fn(1, |x| if x[0] > 0.0 { x[0] } else { f64::INFINITY });
/// assert_eq!(exponential.potential(&[2.0]), 2.0);
/// ```
pub fn potential_fn(dim: usize, potential: impl Fn(&[f64]) -> f64 + Sync) -> impl Potential {
    Valued(dim, potential)
}

/// The distribution in `dim` dimensions for which `potential_and_gradient` returns `U = −log π`
/// and writes `∇U` to its second argument, which starts as zeros.
///
/// See the [crate's front page](crate) for an example.
pub fn target_fn(
    dim: usize,
    potential_and_gradient: impl Fn(&[f64], &mut [f64]) -> f64 + Sync,
) -> impl Target {
    Differentiated(dim, potential_and_gradient)
}
