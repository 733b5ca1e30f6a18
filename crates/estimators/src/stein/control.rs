//! Controls with their coefficients.

use lowvar_core::{Block, ChainReport, DrawSource, Matrix, Result, Warning, check};
use lowvar_runner::{ChainFold, Runner};

use super::apply::{Adjust, FoldFits};
use super::coefficients;
use super::moments::Moments;
use super::table::{Layout, Problem, Table};
use crate::folds::Folds;
use crate::warnings::rank_warning;
use crate::{Adjusted, Criterion, SteinFamily, TestFunctions};

/// Controls and the coefficients θ that some test functions take of them.
///
/// ```
/// use lowvar_estimators::{Criterion, SteinEstimator, Polynomial, Sampler, TestFunctions};
///
/// let target = lowvar_estimators::Gaussian::new(&[1.0, -2.0], &[2.0, 0.6, 0.6, 1.0])?;
/// let chains = |seed| Sampler::rwm(&target, 1.0).draws(500).seed(seed).build();
/// let product = TestFunctions::scalar(|x| x[0] * x[1]);
/// let estimator = SteinEstimator::new(Polynomial::new(2, 2)?, Criterion::SampleVariance);
/// let control = estimator.fit(&chains(1)?, &product)?;
/// let results = control.estimate(&chains(2)?, &product)?;
/// assert!((results[0].estimate().mean() - (0.6 - 2.0)).abs() < 1e-12);
/// # Ok::<(), lowvar_estimators::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct SteinControl {
    controls: SteinFamily,
    coefficients: Matrix,
    pub(super) rank: usize,
    pub(super) dropped: Vec<usize>,
    pub(super) criteria: Vec<Criterion>,
    pub(super) warnings: Vec<Warning>,
    /// Marks of the chains that it was fitted on.
    pub(super) fingerprints: Vec<u64>,
    pub(super) runner: Runner,
}

impl SteinControl {
    /// Controls with coefficients found elsewhere, for instance by quadrature: one row for each
    /// control and one column for each test function.
    ///
    /// # Errors
    /// If the number of rows is wrong, or a coefficient is not finite.
    pub fn new(controls: impl Into<SteinFamily>, coefficients: Matrix) -> Result<Self> {
        let controls = controls.into();
        let (rank, runner) = (controls.size(), Runner::new());
        check::same_dim(("the controls", rank), ("a column of coefficients", coefficients.rows()))?;
        check::finite("the coefficients", coefficients.as_slice())?;
        let (dropped, criteria, warnings, fingerprints) = Default::default();
        Ok(Self { controls, coefficients, rank, dropped, criteria, warnings, fingerprints, runner })
    }

    /// Fits each function by its own criterion.
    pub(super) fn solve(
        controls: &SteinFamily,
        moments: &Moments,
        criteria: &[Criterion],
    ) -> Result<Self> {
        let (layout, size) = (Layout::new(criteria.len(), controls), controls.size());
        let mut fit = Self::new(controls.clone(), Matrix::zeros(size, criteria.len()))?;
        fit.criteria = criteria.to_vec();
        for (first, &criterion) in criteria.iter().enumerate() {
            if criteria[..first].contains(&criterion) {
                continue;
            }
            let (solution, sign) = coefficients::solve(criterion, moments, &layout)?;
            for function in (first..criteria.len()).filter(|&f| criteria[f] == criterion) {
                let slopes = solution.coefficients().column(function);
                lowvar_simd::add_scaled(fit.coefficients.column_mut(function), sign, slopes);
            }
            (fit.rank, fit.dropped) = (solution.rank(), solution.dropped().to_vec());
        }
        let has_constant = controls.basis().is_some_and(|basis| basis.has_constant());
        fit.warnings.extend(rank_warning(fit.rank, size - usize::from(has_constant)));
        Ok(fit)
    }

    /// Runs later passes on `runner`. A fit starts with that of its estimator.
    #[must_use]
    pub fn runner(self, runner: &Runner) -> Self {
        Self { runner: runner.clone(), ..self }
    }

    /// The controls, in the [coordinates](SteinFamily::centring) that the coefficients refer to.
    pub fn controls(&self) -> &SteinFamily {
        &self.controls
    }

    /// θ, with one row for each control and one column for each test function.
    pub fn coefficients(&self) -> &Matrix {
        &self.coefficients
    }

    /// The criterion of each test function's fit, with any window that was chosen from the draws.
    /// Empty if the coefficients were given.
    pub fn criteria(&self) -> &[Criterion] {
        &self.criteria
    }

    /// The number of independent controls that were fitted.
    pub fn rank(&self) -> usize {
        self.rank
    }

    /// The controls that were constant or combinations of others, and have coefficient zero.
    pub fn dropped(&self) -> &[usize] {
        &self.dropped
    }

    /// Doubts about the fit. Every estimate made with it carries them too.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// The average of `f + θ·G` over **other** draws than it was fitted on, for each function.
    ///
    /// On its own draws the standard error would be optimistic: use
    /// [`SteinEstimator::estimate`](crate::SteinEstimator::estimate) for those. A warning says if a chain
    /// begins as a training chain did, but other overlaps go unseen. What that method says of
    /// tails holds here too.
    ///
    /// # Errors
    /// If the draws or the functions do not match the control, a value is not finite, or a chain
    /// fails.
    pub fn estimate(
        &self,
        source: &dyn DrawSource,
        functions: &TestFunctions<'_>,
    ) -> Result<Vec<Adjusted>> {
        let problem = self.problem(source, functions)?;
        let folds = Folds::new(source, 1);
        let fits = FoldFits {
            coefficients: vec![&self.coefficients],
            warnings: &self.warnings,
            trained_on: &self.fingerprints,
        };
        let pass = Adjust::new(problem, source, &folds, fits);
        Ok(pass.run(source, &self.runner)?.into_iter().map(Adjusted::compared).collect())
    }

    /// The values of `f + θ·G`: for each chain, a row for each draw and a column for each function.
    ///
    /// # Errors
    /// As for [`estimate`](Self::estimate).
    pub fn adjusted_series(
        &self,
        source: &dyn DrawSource,
        functions: &TestFunctions<'_>,
    ) -> Result<Vec<Matrix>> {
        let problem = self.problem(source, functions)?;
        self.runner.map_chains(source, &KeepSeries { problem, source, theta: &self.coefficients })
    }

    fn problem<'a>(
        &'a self,
        source: &dyn DrawSource,
        functions: &'a TestFunctions<'a>,
    ) -> Result<Problem<'a>> {
        functions.check_same_count(self.coefficients.columns())?;
        let problem = Problem { functions, controls: &self.controls };
        problem.check(source).map(|()| problem)
    }
}

struct KeepSeries<'a> {
    problem: Problem<'a>,
    source: &'a dyn DrawSource,
    theta: &'a Matrix,
}

impl ChainFold for KeepSeries<'_> {
    type State = Matrix;
    type Workspace = Table;
    type Output = Matrix;

    fn start(&self, chain: usize) -> Result<Matrix> {
        Ok(Matrix::zeros(self.source.chain_length(chain), self.theta.columns()))
    }

    fn push(&self, series: &mut Matrix, block: &Block<'_>, table: &mut Table) -> Result<()> {
        table.fill(self.problem, block, false)?;
        let adjusted =
            table.adjusted(&self.problem.layout(), self.theta, block, 0..block.rows())?;
        for function in 0..adjusted.columns() {
            series.column_mut(function)[block.start()..][..block.rows()]
                .copy_from_slice(adjusted.column(function));
        }
        Ok(())
    }

    fn finish(&self, series: Matrix, _: ChainReport) -> Result<Matrix> {
        Ok(series)
    }
}
