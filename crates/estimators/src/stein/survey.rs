//! Comparing many methods on each of many chains, in one pass.

use lowvar_core::{ChainReport, DrawSource, Error, ErrorKind, LagWindow, Result};
use lowvar_runner::Runner;

use super::gather::{Gather, Gathered};
use super::moments::{Moments, Needs};
use super::table::{Layout, Problem};
use crate::checks::check_enough;
use crate::folds::Folds;
use crate::{Criterion, SteinControl, SteinFamily, TestFunctions};

/// One pass over some chains that leaves, for each, enough to fit and judge many methods.
///
/// The spectral variance of any `f + θ·G` is a quadratic form in the lag-window matrix of
/// `(f, G)`, so no chain is read twice. This is the tool for studies of methods. Its variances are
/// no error bars: [`SteinEstimator`](crate::SteinEstimator) gives those.
///
/// ```
/// use lowvar_estimators::{Criterion, LagWindow, Polynomial, Sampler, Survey, TestFunctions};
///
/// let target = lowvar_estimators::Gaussian::isotropic(&[1.0], 2.0)?;
/// let chains = Sampler::ula(&target, 0.1).build()?;
/// let window = LagWindow::tukey_hanning(100)?;
/// let survey = Survey::new(Polynomial::new(1, 2)?).criterion(Criterion::LangevinDirichlet).window(window);
/// for chain in survey.run(&chains, &TestFunctions::powers(1, 2))? {
///     let fit = chain.fit(Criterion::LangevinDirichlet, 2)?;
///     let (plain, adjusted) = (chain.plain(window)?, chain.adjusted(&fit, window)?);
///     assert!(adjusted[1].spectral_variance < plain[1].spectral_variance);
/// }
/// # Ok::<(), lowvar_estimators::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Survey {
    controls: SteinFamily,
    needs: Needs,
    runner: Runner,
}

impl Survey {
    /// A survey of these controls that is prepared for [`Criterion::SampleVariance`] only.
    pub fn new(controls: impl Into<SteinFamily>) -> Self {
        Self { controls: controls.into(), needs: Needs::default(), runner: Runner::new() }
    }

    /// Also gathers what this criterion needs.
    pub fn criterion(mut self, criterion: Criterion) -> Self {
        self.needs.add(criterion);
        self
    }

    /// Also gathers what spectral variances with this window need.
    pub fn window(self, window: LagWindow) -> Self {
        self.criterion(Criterion::SpectralVariance(window))
    }

    /// Works on the threads of `runner`. The default is all cores. It changes no result.
    pub fn runner(self, runner: &Runner) -> Self {
        Self { runner: runner.clone(), ..self }
    }

    /// A summary of each chain of `source`.
    ///
    /// # Errors
    /// If the draws have no scores or do not match the controls, a value is not finite, or a
    /// chain fails.
    pub fn run(
        &self,
        source: &dyn DrawSource,
        functions: &TestFunctions<'_>,
    ) -> Result<Vec<ChainSummary>> {
        let runner = &self.runner;
        self.needs.check(Problem { functions, controls: &self.controls }, source)?;
        let controls = self.controls.centred_on(source, runner)?;
        let problem = Problem { functions, controls: &controls };
        let gather = Gather { problem, needs: &self.needs, folds: &Folds::new(source, 1) };
        let summarise = |chain: Gathered| {
            Ok(ChainSummary {
                controls: controls.clone(),
                function_count: functions.count(),
                moments: chain.without(None)?,
                report: chain.reports[0],
                fingerprints: chain.fingerprints,
            })
        };
        runner.map_chains(source, &gather)?.into_iter().map(summarise).collect()
    }
}

/// What a [`Survey`] keeps of one chain.
#[derive(Clone, Debug)]
pub struct ChainSummary {
    controls: SteinFamily,
    function_count: usize,
    moments: Moments,
    report: ChainReport,
    fingerprints: Vec<u64>,
}

/// The average of one series over one chain.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ChainAverage {
    /// The average.
    pub mean: f64,
    /// The spectral variance of the series, which estimates `n` times that of the average.
    pub spectral_variance: f64,
}

impl ChainSummary {
    /// What happened to the chain's proposals.
    pub fn report(&self) -> ChainReport {
        self.report
    }

    /// Fits the first `size` controls on this chain.
    ///
    /// # Errors
    /// If the survey was not prepared for the criterion, the chain is too short, or the criterion
    /// has no minimum.
    pub fn fit(&self, criterion: Criterion, size: usize) -> Result<SteinControl> {
        let (controls, criteria) =
            (self.controls.leading(size)?, vec![criterion; self.function_count]);
        check_enough(self.moments.plain.count(), size)?;
        let mut fit = SteinControl::solve(&controls, &self.moments, &criteria)?;
        fit.fingerprints.clone_from(&self.fingerprints);
        Ok(fit)
    }

    /// The average of each function.
    ///
    /// # Errors
    /// If the survey was not prepared for the window.
    pub fn plain(&self, window: LagWindow) -> Result<Vec<ChainAverage>> {
        self.averages(window, |_| &[])
    }

    /// The average of `f + θ·G` for each function.
    ///
    /// # Errors
    /// If the survey was not prepared for the window, or `fit` is not of the survey's functions
    /// and leading controls, [centred](SteinFamily::centred_on) alike.
    pub fn adjusted(&self, fit: &SteinControl, window: LagWindow) -> Result<Vec<ChainAverage>> {
        if !fit.controls().lead(&self.controls)
            || fit.coefficients().columns() != self.function_count
        {
            return Err(Error::new(
                ErrorKind::ShapeMismatch,
                "the fit is not of this survey's controls and functions",
                "centre one `SteinFamily` with `centred_on`, and give clones of it to both",
            ));
        }
        self.averages(window, |function| fit.coefficients().column(function))
    }

    fn averages<'a>(
        &self,
        window: LagWindow,
        theta: impl Fn(usize) -> &'a [f64],
    ) -> Result<Vec<ChainAverage>> {
        let windowed = self.moments.windowed(window)?;
        let layout = Layout::new(self.function_count, &self.controls);
        let average = |function| {
            let weights = layout.controls.clone().zip(theta(function).iter().copied());
            ChainAverage {
                mean: layout.adjusted_mean(self.moments.plain.means(), function, theta(function)),
                spectral_variance: windowed.variance_of(weights.chain([(function, 1.0)])),
            }
        };
        Ok(layout.functions.clone().map(average).collect())
    }
}
