//! The state of an estimation that is under way.

use lowvar_core::BLOCK_DRAWS;
use lowvar_estimators::{AutoEstimator, ScoreCheck, TestFunctions};
use lowvar_io::{Block, DrawSource, Run, Warning};

use crate::auxiliary::Auxiliary;
use crate::bounds::Coordinates;
use crate::integrand::Integrand;
use crate::request::{MAX_AUTO_DEGREE, Request};
use crate::row::Row;

/// What is being estimated.
#[derive(Clone, Copy)]
pub(super) struct Job<'a> {
    pub run: &'a Run,
    pub request: &'a Request,
    pub coordinates: &'a Coordinates<'a>,
    pub integrands: &'a [Integrand],
    pub auxiliary: &'a Auxiliary,
}

impl<'a> Job<'a> {
    /// The automatic estimator, told all that is known of the run.
    pub fn estimator(self) -> AutoEstimator {
        let estimator = AutoEstimator::new()
            .runner(&self.request.runner)
            .spreads(self.request.has_standard_deviations)
            .coordinate_names(&self.coordinates.names)
            .unbounded(self.coordinates.are_unbounded);
        let estimator = self.auxiliary.attach(estimator);
        match &self.coordinates.log_densities {
            Some(log_densities) => estimator.log_densities(log_densities),
            None => estimator,
        }
    }

    /// The same, with the request's limits on its search.
    pub fn automatic_estimator(self) -> AutoEstimator {
        self.estimator()
            .max_degree(self.request.degree.unwrap_or(MAX_AUTO_DEGREE))
            .effort(self.request.effort.unwrap_or(1.0))
    }

    /// The integrands that have these indices, as an estimator takes them.
    pub fn functions(self, group: &'a [usize]) -> TestFunctions<'a> {
        self.transformed_functions(group, |_, value| value)
    }

    /// The same, with each value of the group's `k`-th integrand replaced by `transform(k, value)`.
    pub fn transformed_functions(
        self,
        group: &'a [usize],
        transform: impl Fn(usize, f64) -> f64 + Send + Sync + 'a,
    ) -> TestFunctions<'a> {
        self.functions_of(group.iter().map(|&index| &self.integrands[index]).collect(), transform)
    }

    /// The same for any integrands, which need not have rows.
    pub fn functions_of(
        self,
        group: Vec<&'a Integrand>,
        transform: impl Fn(usize, f64) -> f64 + Send + Sync + 'a,
    ) -> TestFunctions<'a> {
        // An estimator's blocks may be transformed, so the values come from the run's own.
        let draws = self.run.draws();
        let own_blocks: Vec<Vec<Block<'a>>> =
            (0..draws.chain_count()).map(|chain| draws.blocks(chain).collect()).collect();
        TestFunctions::from_blocks(group.len(), move |block, columns| {
            let block = &own_blocks[block.chain()][block.start() / BLOCK_DRAWS];
            for (k, values) in columns.chunks_mut(block.rows()).enumerate() {
                group[k].evaluate(self.run, block, values);
                values.iter_mut().for_each(|value| *value = transform(k, *value));
            }
        })
    }
}

/// What has been found so far.
pub(crate) struct Estimates {
    /// A row for each integrand.
    pub rows: Vec<Row>,
    /// The estimators' warnings about the run as a whole.
    pub warnings: Vec<Warning>,
    pub score_check: ScoreCheck,
}

impl Estimates {
    /// Adds the warnings that no earlier call of an estimator has given.
    pub(super) fn warn(&mut self, warnings: &[Warning]) {
        let is_new = |warning: &&Warning| !self.warnings.contains(warning);
        let new: Vec<Warning> = warnings.iter().filter(is_new).cloned().collect();
        self.warnings.extend(new);
    }
}
