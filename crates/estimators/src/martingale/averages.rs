//! The averages of single paths, for comparing controls.

use lowvar_core::{Matrix, Result};
use lowvar_runner::Runner;
use lowvar_samplers::Chains;

use super::MartingaleControl;
use super::apply::{PathResult, apply};
use crate::TestFunctions;

/// The average over each single path, plain and with each of some controls.
///
/// Use it to compare methods. One pass over the paths serves all the controls, and consecutive
/// controls that differ only in their coefficients share the work of computing the increments. With
/// decreasing steps the averages are weighted.
///
/// ```
/// use lowvar_estimators::{MartingaleEstimator, PathAverages, Polynomial, Runner, Sampler, TestFunctions};
///
/// let target = lowvar_estimators::Gaussian::isotropic(&[3.0], 1.0)?;
/// let paths = |seed| Sampler::ula(&target, 0.1).draws(500).seed(seed).build();
/// let mean = TestFunctions::powers(1, 1);
/// let control = MartingaleEstimator::new(Polynomial::new(1, 1)?).fit(&paths(1)?, &mean)?;
/// let averages = PathAverages::of(&paths(2)?, &mean, &[&control], &Runner::new())?;
/// assert!(averages.adjusted()[0].column(0).iter().all(|average| (average - 3.0).abs() < 0.1));
/// # Ok::<(), lowvar_estimators::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct PathAverages {
    plain: Matrix,
    adjusted: Vec<Matrix>,
}

impl PathAverages {
    /// The averages of `functions` over each path of `chains`. `controls` may be empty.
    ///
    /// # Errors
    /// As for [`MartingaleControl::estimate`].
    pub fn of(
        chains: &Chains<'_>,
        functions: &TestFunctions<'_>,
        controls: &[&MartingaleControl],
        runner: &Runner,
    ) -> Result<Self> {
        let paths = apply(chains, functions, controls, 0, runner)?;
        let table = |averages: &dyn Fn(&PathResult) -> &[f64]| {
            Matrix::from_fn(paths.len(), functions.count(), |path, function| {
                averages(&paths[path])[function]
            })
        };
        let adjusted = (0..controls.len()).map(|index| table(&|path| &path.adjusted[index]));
        Ok(Self { plain: table(&|path| &path.plain), adjusted: adjusted.collect() })
    }

    /// The plain averages, with a row for each path and a column for each function.
    pub fn plain(&self) -> &Matrix {
        &self.plain
    }

    /// The adjusted averages: one matrix like [`plain`](Self::plain) for each control.
    pub fn adjusted(&self) -> &[Matrix] {
        &self.adjusted
    }
}
