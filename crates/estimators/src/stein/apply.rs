//! The pass that applies fitted controls, and the estimates that come of it.

use std::collections::BTreeSet;

use lowvar_core::{Block, ChainReport, DrawSource, Estimate, Matrix, Result, Warning, WarningKind};
use lowvar_diagnostics::RunningSeries;
use lowvar_runner::{ChainFold, Runner};
use serde::{Deserialize, Serialize};

use super::table::{Problem, Table};
use crate::Adjusted;
use crate::fingerprint::{fingerprint, repeated};
use crate::folds::{Folds, longest_chain};
use crate::rounding::{rounding_floor, widen};
use crate::warnings::{boundary_warning, exact_fit_warning};

#[derive(Clone, Serialize, Deserialize)]
struct FunctionSeries {
    plain: RunningSeries,
    adjusted: RunningSeries,
    /// The least and the greatest value of the function.
    range: [f64; 2],
}

#[derive(Serialize, Deserialize)]
pub(super) struct ChainSeries {
    functions: Vec<FunctionSeries>,
    fingerprint: Option<u64>,
    not_finite: u64,
}

/// What the pass needs of the fits that it applies.
pub(super) struct FoldFits<'a> {
    /// The θ for each fold of the draws.
    pub coefficients: Vec<&'a Matrix>,
    /// Warnings about the fit, which every estimate inherits.
    pub warnings: &'a [Warning],
    /// The fingerprints of chains that must not be among the draws, because θ was fitted on them.
    pub trained_on: &'a [u64],
}

/// Adjusts each fold of the draws with its own fit.
pub(super) struct Adjust<'a> {
    problem: Problem<'a>,
    folds: &'a Folds,
    fits: FoldFits<'a>,
    longest: usize,
}

impl<'a> Adjust<'a> {
    pub fn new(
        problem: Problem<'a>,
        source: &dyn DrawSource,
        folds: &'a Folds,
        fits: FoldFits<'a>,
    ) -> Self {
        Self { problem, folds, fits, longest: longest_chain(source) }
    }

    pub fn run(&self, source: &dyn DrawSource, runner: &Runner) -> Result<Vec<Adjusted>> {
        let chains = runner.map_chains(source, self)?;
        let (warnings, repeated) =
            (self.warnings(&chains), repeated(chains.iter().map(|chain| chain.fingerprint)));
        let pool = |function: usize| {
            let series: Vec<_> = chains.iter().map(|chain| &chain.functions[function]).collect();
            let mean = |part: fn(&FunctionSeries) -> &RunningSeries| {
                RunningSeries::estimate_mean(&series.iter().map(|s| part(s)).collect::<Vec<_>>())
            };
            let (plain, residual) = (mean(|s| &s.plain)?, mean(|s| &s.adjusted)?);
            let range = series.iter().map(|s| s.range).fold(series[0].range, widen);
            let floor = rounding_floor(range);
            let (error, own) = match residual.standard_error() {
                Some(error) if error >= floor => (Some(error), residual.warnings().to_vec()),
                // Warnings about a series of rounding errors mean nothing.
                _ => {
                    let error = plain.standard_error().map(|_| floor);
                    (error, error.map(|_| exact_fit_warning()).into_iter().collect())
                }
            };
            // Folds with different coefficients differ in spread, which R-hat takes for disagreement.
            let own = own.iter().filter(|warning| warning.kind() != WarningKind::ChainsDisagree);
            let estimate = Estimate::new(residual.mean(), error).with_warnings(own.cloned());
            let plain = plain.with_warnings(repeated.clone());
            let inherited = plain.warnings().iter().chain(&warnings).cloned();
            let inherited: Vec<_> = inherited.filter(|w| !estimate.warns_of(w.kind())).collect();
            Ok([estimate.with_warnings(inherited), plain]
                .map(|e| e.with_estimand(source.estimand())))
        };
        let pairs = runner.local().map(self.problem.functions.count(), pool)?.into_iter();
        Ok(pairs.map(|[estimate, plain]| Adjusted { estimate, plain }).collect())
    }

    fn warnings(&self, chains: &[ChainSeries]) -> Vec<Warning> {
        let mut warnings = self.fits.warnings.to_vec();
        warnings.extend(boundary_warning(chains.iter().map(|chain| chain.not_finite).sum()));
        let trained_on: BTreeSet<_> = self.fits.trained_on.iter().collect();
        if chains.iter().flat_map(|chain| &chain.fingerprint).any(|mark| trained_on.contains(mark))
        {
            warnings.push(Warning::new(
                WarningKind::FittedOnSameDraws,
                "the control was fitted on these draws, so the standard error may be too small; \
                 use another seed, or `SteinEstimator::estimate`",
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
        let series = FunctionSeries {
            plain: empty.clone(),
            adjusted: empty,
            range: [f64::INFINITY, f64::NEG_INFINITY],
        };
        let functions = vec![series; self.problem.functions.count()];
        Ok(ChainSeries { functions, fingerprint: None, not_finite: 0 })
    }

    fn push(&self, chain: &mut ChainSeries, block: &Block<'_>, table: &mut Table) -> Result<()> {
        if block.start() == 0 {
            chain.fingerprint = fingerprint(block);
        }
        table.fill(self.problem, block, false)?;
        for (function, series) in chain.functions.iter_mut().enumerate() {
            let values = table.values.column(function);
            series.plain.push(values);
            series.range = widen(series.range, lowvar_simd::extremes(values));
        }
        for (fold, rows) in self.folds.pieces(block) {
            let adjusted =
                table.adjusted(&self.problem.layout(), self.fits.coefficients[fold], rows);
            for (function, series) in chain.functions.iter_mut().enumerate() {
                series.adjusted.push(adjusted.column(function));
            }
        }
        Ok(())
    }

    fn finish(&self, chain: ChainSeries, report: ChainReport) -> Result<ChainSeries> {
        Ok(ChainSeries { not_finite: report.not_finite, ..chain })
    }
}
