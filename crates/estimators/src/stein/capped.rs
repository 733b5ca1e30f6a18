//! The width of the default lag window, chosen from the draws.

use lowvar_core::{Block, ChainReport, DrawSource, LagWindow, Matrix, Result};
use lowvar_diagnostics::RunningSeries;
use lowvar_regression::{CrossProductStream, CrossProducts};
use lowvar_runner::{ChainFold, Runner};

use crate::TestFunctions;
use crate::folds::longest_chain;
use crate::window_width::{capped_width, max_width};

/// For each function, the Bartlett window for a fit of so many coefficients. Makes one pass.
pub(crate) fn capped_windows(
    source: &dyn DrawSource,
    functions: &TestFunctions<'_>,
    coefficients: usize,
    runner: &Runner,
) -> Result<Vec<LagWindow>> {
    let draws = source.total_draws();
    let longest = longest_chain(source);
    // Chains of under four draws have no autocorrelation time.
    if max_width(draws, coefficients) < 2.0 || longest < 4 {
        return Ok(vec![LagWindow::bartlett(1)?; functions.count()]);
    }
    let chains = runner.map_chains(source, &AutocorrelationPass { functions, longest })?;
    let window = |function: usize| {
        let series: Vec<_> = chains.iter().map(|chain| &chain[function].0).collect();
        let mut spreads = chains.iter().map(|chain| chain[function].1.clone());
        let first = spreads.next().expect("a source has a chain");
        let deviation = spreads.try_fold(first, CrossProducts::merge)?.standard_deviation(0);
        let error = RunningSeries::estimate_mean(&series)?.standard_error();
        let time = error.map_or(0.0, |error| draws as f64 * (error / deviation).powi(2));
        let width = capped_width(time, draws, coefficients) as usize;
        LagWindow::bartlett(two_leading_bits(width.clamp(1, longest.min(LagWindow::MAX_WIDTH))))
    };
    runner.local().map(functions.count(), window)
}

/// Rounds down to 1, 2, 3, 4, 6, 8, 12, …, so that many functions share a few windows.
fn two_leading_bits(width: usize) -> usize {
    let dropped = width.ilog2().saturating_sub(1);
    width >> dropped << dropped
}

/// Gathers what each function's autocorrelation time follows from.
struct AutocorrelationPass<'a> {
    functions: &'a TestFunctions<'a>,
    longest: usize,
}

impl ChainFold for AutocorrelationPass<'_> {
    type State = Vec<(RunningSeries, CrossProductStream)>;
    type Workspace = [Matrix; 2];
    type Output = Vec<(RunningSeries, CrossProducts)>;

    fn start(&self, _: usize) -> Result<Self::State> {
        Ok(vec![
            (RunningSeries::new(self.longest), CrossProductStream::new(1));
            self.functions.count()
        ])
    }

    fn push(
        &self,
        state: &mut Self::State,
        block: &Block<'_>,
        [all, one]: &mut [Matrix; 2],
    ) -> Result<()> {
        all.reshape(block.rows(), self.functions.count());
        one.reshape(block.rows(), 1);
        self.functions.evaluate(block, all.as_mut_slice())?;
        for (function, (series, spread)) in state.iter_mut().enumerate() {
            one.as_mut_slice().copy_from_slice(all.column(function));
            series.push(one.as_slice());
            spread.push(one, 0..block.rows())?;
        }
        Ok(())
    }

    fn finish(&self, state: Self::State, _: ChainReport) -> Result<Self::Output> {
        state.into_iter().map(|(series, spread)| Ok((series, spread.finish()?))).collect()
    }
}
