//! The mean likelihood of held-out observations.

use lowvar_core::{Matrix, Result};
use lowvar_simd::{dispatch, load_padded, prelude::*, store_partial};

use super::design::Design;
use super::link::{Link, with_link};

/// The test function `f(x) = (1/K) Σᵢ P(yᵢ | zᵢ, x)` over `K` held-out observations. Its posterior
/// mean measures how well a [`BinaryRegression`](crate::BinaryRegression) predicts.
///
/// ```
/// use lowvar_targets::{Link, MeanLikelihood};
///
/// let likelihood = MeanLikelihood::new(Link::Logistic, 1, &[2.0, -1.0], &[true, false])?;
/// assert_eq!(likelihood.at(&[0.0]), 0.5);
/// # Ok::<(), lowvar_targets::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct MeanLikelihood {
    link: Link,
    design: Design,
}

impl MeanLikelihood {
    /// The function for `design`, one row of `dim` covariates after another, and their responses.
    ///
    /// # Errors
    /// If there is no observation, the lengths do not match, or a covariate is not finite.
    pub fn new(link: Link, dim: usize, design: &[f64], responses: &[bool]) -> Result<Self> {
        Ok(Self { link, design: Design::new(dim, design, responses)? })
    }

    /// Its value at the coefficients `x`.
    ///
    /// # Panics
    /// If there is not one coefficient for each covariate.
    pub fn at(&self, x: &[f64]) -> f64 {
        let mut value = [0.0];
        self.at_rows(&Matrix::from_fn(1, x.len(), |_, j| x[j]), &mut value);
        value[0]
    }

    /// Writes its value at each row of `states`, eight rows at a time.
    ///
    /// # Panics
    /// If there is not one column for each covariate, and one place in `out` for each row.
    pub fn at_rows(&self, states: &Matrix, out: &mut [f64]) {
        assert_eq!((states.rows(), states.columns()), (out.len(), self.design.dim()));
        let mut x = vec![[0.0; 8]; states.columns()];
        with_link!(self.link, link => dispatch!(isa => {
            for (chunk, out) in out.chunks_mut(8).enumerate() {
                for (j, x) in x.iter_mut().enumerate() {
                    load_padded(isa, &states.column(j)[8 * chunk..], 0.0).store_array(x);
                }
                store_partial(self.design.mean_likelihood(isa, link, &x), out);
            }
        }));
    }
}
