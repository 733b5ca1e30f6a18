//! The pass that applies fitted controls, and the estimates that come of it.

use std::collections::BTreeSet;

use lowvar_core::{
    BLOCK_DRAWS, Block, ChainReport, DrawSource, Estimate, Matrix, Result, Warning, WarningKind,
};
use lowvar_diagnostics::RunningSeries;
use lowvar_runner::{ChainFold, Runner};
use serde::{Deserialize, Serialize};

use super::table::{Problem, Table};
use crate::Adjusted;
use crate::fingerprint::{fingerprint, repeated};
use crate::folds::{Folds, longest_chain};
use crate::rounding::{rounding_floor, widen};
use crate::warnings::{boundary_warning, exact_fit_warning};

/// A thread evaluates about so many numbers before they enter the series.
const STRETCH_NUMBERS: usize = 1 << 18;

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

#[derive(Clone, Copy)]
enum Part {
    Plain,
    Adjusted,
}

impl ChainSeries {
    /// `values` holds equally many of each function.
    fn push(&mut self, part: Part, values: &[f64]) {
        let columns = values.chunks((values.len() / self.functions.len()).max(1));
        for (series, values) in self.functions.iter_mut().zip(columns) {
            match part {
                Part::Plain => {
                    series.plain.push(values);
                    series.range = widen(series.range, lowvar_simd::extremes(values));
                }
                Part::Adjusted => series.adjusted.push(values),
            }
        }
    }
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
            let plain: Vec<_> = series.iter().map(|s| &s.plain).collect();
            let plain = RunningSeries::estimate_mean(&plain)?;
            // Folds with different coefficients differ in spread, which R-hat would take for disagreement.
            let residual: Vec<_> = series.iter().map(|s| &s.adjusted).collect();
            let residual = RunningSeries::estimate_mean_without_rhat(&residual)?;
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
            // Whether the chains agree is judged by their plain values.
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

    /// Hands the block's plain and adjusted values to `visit`, with one function after another.
    fn evaluate(
        &self,
        block: &Block<'_>,
        table: &mut Table,
        mut visit: impl FnMut(Part, &[f64]),
    ) -> Result<()> {
        let layout = self.problem.layout();
        table.fill(self.problem, block, false)?;
        visit(Part::Plain, table.values.columns_mut(layout.functions.clone()));
        for (fold, rows) in self.folds.pieces(block) {
            visit(
                Part::Adjusted,
                table.adjusted(&layout, self.fits.coefficients[fold], block, rows)?.as_slice(),
            );
        }
        Ok(())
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
        self.evaluate(block, table, |part, values| chain.push(part, values))
    }

    /// The threads evaluate stretches of blocks, whose values then enter the series in order.
    fn push_stored(
        &self,
        chain: &mut ChainSeries,
        blocks: &[Block<'_>],
        runner: &Runner,
    ) -> Result<()> {
        chain.fingerprint = blocks.first().and_then(fingerprint);
        let stretch_length = STRETCH_NUMBERS.div_ceil(2 * BLOCK_DRAWS * chain.functions.len());
        for round in blocks.chunks(stretch_length * runner.threads()) {
            let stretches: Vec<_> = round.chunks(round.len().div_ceil(runner.threads())).collect();
            let evaluate_stretch = |stretch: usize| {
                let (mut table, mut parts) = (Table::default(), Vec::new());
                for block in stretches[stretch] {
                    runner.check_cancelled()?;
                    self.evaluate(block, &mut table, |part, values| {
                        parts.push((part, values.to_vec()))
                    })?;
                }
                Ok(parts)
            };
            let parts = runner.divide(stretches.len(), evaluate_stretch)?;
            parts.iter().flatten().for_each(|(part, values)| chain.push(*part, values));
        }
        Ok(())
    }

    fn finish(&self, chain: ChainSeries, report: ChainReport) -> Result<ChainSeries> {
        Ok(ChainSeries { not_finite: report.not_finite, ..chain })
    }
}
