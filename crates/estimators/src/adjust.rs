//! The pass that applies fitted controls, and the estimates that come of it.

use lowvar_core::scale::largest;
use lowvar_core::{Block, ChainReport, DrawSource, Estimate, Result, Warning, WarningKind};
use lowvar_diagnostics::RunningSeries;
use lowvar_runner::{ChainFold, Runner};
use serde::{Deserialize, Serialize};

use crate::FittedControl;
use crate::fitted::fingerprint;
use crate::folds::{Folds, longest_chain};
use crate::table::{Problem, Table};

/// No standard error is below this share of the largest value. An exact fit leaves only rounding,
/// which does not average out as noise does.
const ROUNDING: f64 = 1e-12;
/// A standard error this many times the plain one is more than chance.
const CLEAR_LOSS: f64 = 1.1;

/// One expectation, estimated with and without control variates.
///
/// See the [crate's front page](crate) for an example.
#[derive(Clone, Debug, PartialEq)]
pub struct Adjusted {
    pub(crate) estimate: Estimate,
    plain: Estimate,
}

impl Adjusted {
    /// The estimate with control variates. It also carries the warnings of the plain one.
    pub fn estimate(&self) -> &Estimate {
        &self.estimate
    }

    /// The plain average of the same draws.
    pub fn plain(&self) -> &Estimate {
        &self.plain
    }

    /// The squared ratio of the two standard errors: how many times more draws the plain average
    /// would need to be as precise.
    pub fn variance_reduction(&self) -> Option<f64> {
        Some((self.plain.standard_error()? / self.estimate.standard_error()?).powi(2))
    }

    /// Warns if the controls did harm.
    pub(crate) fn checked_for_loss(mut self) -> Self {
        if self.variance_reduction().is_some_and(|factor| factor < CLEAR_LOSS.powi(-2)) {
            self.estimate = self.estimate.with_warnings([Warning::new(
                WarningKind::NoGain,
                "the controls made this estimate less precise; use the plain average, fewer \
                 controls or more draws",
            )]);
        }
        self
    }
}

#[derive(Clone, Serialize, Deserialize)]
struct FunctionSeries {
    plain: RunningSeries,
    adjusted: RunningSeries,
    largest: f64,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct ChainSeries {
    functions: Vec<FunctionSeries>,
    seen_before: bool,
    not_finite: u64,
}

/// Adjusts each fold of the draws with its own fit.
pub(crate) struct Adjust<'a> {
    problem: Problem<'a>,
    folds: &'a Folds,
    fits: &'a [FittedControl],
    longest: usize,
}

impl<'a> Adjust<'a> {
    pub fn new(
        problem: Problem<'a>,
        source: &dyn DrawSource,
        folds: &'a Folds,
        fits: &'a [FittedControl],
    ) -> Self {
        Self { problem, folds, fits, longest: longest_chain(source) }
    }

    pub fn run(&self, source: &dyn DrawSource, runner: &Runner) -> Result<Vec<Adjusted>> {
        let chains = runner.map_chains(source, self)?;
        let warnings = self.warnings(&chains);
        let pool = |function: usize| {
            let series: Vec<_> = chains.iter().map(|chain| &chain.functions[function]).collect();
            let mean = |part: fn(&FunctionSeries) -> &RunningSeries| {
                RunningSeries::estimate_mean(&series.iter().map(|s| part(s)).collect::<Vec<_>>())
            };
            let (plain, mut estimate) = (mean(|s| &s.plain)?, mean(|s| &s.adjusted)?);
            let floor = ROUNDING * largest(series.iter().map(|s| &s.largest));
            if estimate.standard_error().is_none_or(|error| error < floor) {
                // Warnings about a series of rounding errors mean nothing.
                estimate = Estimate::new(estimate.mean(), plain.standard_error().map(|_| floor));
            }
            let warnings = plain.warnings().iter().chain(&warnings).cloned();
            let warnings: Vec<_> = warnings.filter(|w| !estimate.warns_of(w.kind())).collect();
            Ok([estimate.with_warnings(warnings), plain].map(|e| e.of(source.estimand())))
        };
        let pairs = runner.map(self.problem.functions.count(), pool)?.into_iter();
        Ok(pairs.map(|[estimate, plain]| Adjusted { estimate, plain }.checked_for_loss()).collect())
    }

    fn warnings(&self, chains: &[ChainSeries]) -> Vec<Warning> {
        let mut warnings = self.fits[0].warnings.clone();
        let not_finite: u64 = chains.iter().map(|chain| chain.not_finite).sum();
        if not_finite > 0 {
            let message = format!(
                "{not_finite} proposals fell where the density is zero or undefined; unless it \
                 falls smoothly to zero there, the controls are biased, so transform the \
                 parameters to the whole line"
            );
            warnings.push(Warning::new(WarningKind::Boundary, message));
        }
        if chains.iter().any(|chain| chain.seen_before) {
            warnings.push(Warning::new(
                WarningKind::FittedOnSameDraws,
                "the control was fitted on these draws, so the standard error may be too small; \
                 use another seed, or `Estimator::estimate`",
            ));
        }
        warnings
    }
}

impl ChainFold for Adjust<'_> {
    type State = ChainSeries;
    type Workspace = Table;
    type Output = ChainSeries;

    fn start(&self, _: usize) -> Result<ChainSeries> {
        let empty = RunningSeries::new(self.longest);
        let series = FunctionSeries { plain: empty.clone(), adjusted: empty, largest: 0.0 };
        let functions = vec![series; self.problem.functions.count()];
        Ok(ChainSeries { functions, seen_before: false, not_finite: 0 })
    }

    fn push(&self, chain: &mut ChainSeries, block: &Block<'_>, table: &mut Table) -> Result<()> {
        if block.start() == 0 {
            chain.seen_before = self.fits[0].fingerprints.contains(&fingerprint(block));
        }
        table.fill(self.problem, block)?;
        let layout = self.problem.layout();
        for (function, series) in chain.functions.iter_mut().enumerate() {
            let values = table.values.column(function);
            series.plain.push(values);
            series.largest = series.largest.max(largest(values));
            for (fold, rows) in self.folds.pieces(block) {
                let theta = self.fits[fold].coefficients().column(function);
                series.adjusted.push(table.adjust(&layout, function, theta, rows));
            }
        }
        Ok(())
    }

    fn finish(&self, chain: ChainSeries, report: ChainReport) -> Result<ChainSeries> {
        Ok(ChainSeries { not_finite: report.not_finite, ..chain })
    }
}
