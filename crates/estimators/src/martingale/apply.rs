//! The pass that applies martingale controls along paths.

use std::borrow::Cow;

use lowvar_core::{Block, ChainReport, DrawSource, Matrix, Result, check};
use lowvar_runner::{ChainFold, Runner};
use lowvar_samplers::Chains;
use lowvar_simd::{add_scaled, sum};
use serde::{Deserialize, Serialize};

use super::formula::{ControlSums, FunctionSums, boundary_term_estimate, mad_cv_estimate};
use super::increments::{Origins, Paths, StepTable, transitions_of};
use super::schedule::{Schedule, check_tail_size, combine_columns};
use super::series::PathSeries;
use super::{MartingaleControl, PathEnds};
use crate::TestFunctions;

/// The results of one path. Each list of numbers has an entry for each test function.
#[derive(Serialize, Deserialize)]
pub(super) struct PathResult {
    pub plain: Vec<f64>,
    /// The estimates with each control.
    pub adjusted: Vec<Vec<f64>>,
    /// The first control's estimate minus its estimate with the boundary term. The mean of this
    /// over paths is the bias from the starting point, if the steps and coefficients are constant.
    pub start_effects: Vec<f64>,
    /// The number of steps that began outside a control's region.
    pub steps_outside: usize,
    pub series: Option<PathSeries>,
}

/// Applies all `controls` to each path. The first `paths_with_series` paths also keep what an error
/// bar from within a path needs, which is possible only if there is exactly one control.
pub(super) fn apply(
    chains: &Chains<'_>,
    functions: &TestFunctions<'_>,
    controls: &[&MartingaleControl],
    paths_with_series: usize,
    runner: &Runner,
) -> Result<Vec<PathResult>> {
    functions.check(chains)?;
    let mut applied: Vec<AppliedControl<'_>> = Vec::new();
    for &control in controls {
        control.check(chains, functions)?;
        let schedule = schedule_for(control, chains)?;
        let reuses_table = applied.last().is_some_and(|previous| {
            previous.control.increments.is_same_as(&control.increments)
                && previous.schedule.steady.rows() == schedule.steady.rows()
        });
        applied.push(AppliedControl { control, schedule, reuses_table });
    }
    let chains = &chains.recording(!controls.is_empty());
    let pass = Apply {
        paths: Paths { chains, functions },
        controls: applied,
        length: chains.chain_length(0),
        paths_with_series,
    };
    runner.map_chains(chains, &pass)
}

/// The coefficients of `control` on these chains. If their draws have weights, a lagged fit must
/// be weighted too, whereas a per-time fit was made with the weights.
fn schedule_for<'a>(
    control: &'a MartingaleControl,
    chains: &Chains<'_>,
) -> Result<Cow<'a, Schedule>> {
    if chains.weight(0).is_none() || control.method.is_per_time() {
        return Ok(Cow::Borrowed(&control.schedule));
    }
    let length = chains.chain_length(0);
    check_tail_size(length, control.schedule.tail.columns())?;
    let weights: Vec<f64> = (0..length).filter_map(|draw| chains.weight(draw)).collect();
    Ok(Cow::Owned(control.schedule.weighted(&weights)))
}

struct AppliedControl<'a> {
    control: &'a MartingaleControl,
    schedule: Cow<'a, Schedule>,
    /// Whether the previous control has the same increments, so that they are already computed.
    reuses_table: bool,
}

struct Apply<'a> {
    paths: Paths<'a>,
    controls: Vec<AppliedControl<'a>>,
    /// The number of draws in each path.
    length: usize,
    paths_with_series: usize,
}

/// The state of one path while it is read.
#[derive(Serialize, Deserialize)]
struct PathSums {
    total_weight: f64,
    steps_outside: usize,
    functions: Vec<FunctionSums>,
    /// For each control, the sums for each test function.
    controls: Vec<Vec<ControlSums>>,
    series: Option<PathSeries>,
}

/// Buffers for one block. Each matrix has a row for each step and a column for each test function.
#[derive(Default)]
struct Workspace {
    table: StepTable,
    /// `f(Xₗ)`.
    values: Matrix,
    /// `θₗ·Dₗ`.
    martingale_terms: Matrix,
    /// `g(Xₗ) = θ·ψ(Xₗ)`, the fitted solution of the Poisson equation.
    poisson_solution: Matrix,
}

impl Apply<'_> {
    /// Adds one block to the sums of the control with this index.
    fn add_control(
        &self,
        index: usize,
        sums: &mut PathSums,
        block: &Block<'_>,
        work: &mut Workspace,
    ) -> Result<()> {
        let AppliedControl { control, schedule, reuses_table } = &self.controls[index];
        let Workspace { table, values, martingale_terms, poisson_solution } = work;
        let theta = &schedule.steady;
        let rows = block.rows();
        let draws_left = self.length - block.start();
        if !reuses_table {
            table.fill(&control.increments, self.paths, block, theta.rows(), Origins::IfNeeded)?;
        }

        // Whether a step begins outside the region is known before its noise is drawn. So the
        // control can be switched off there, and still has mean zero.
        let outside = match &control.region {
            Some(region) => region.rows_outside(&transitions_of(block).origins),
            None => Vec::new(),
        };
        sums.steps_outside += outside.len();

        // The boundary term and the error bar use the steady θ at every step.
        combine_columns(&table.increments, theta.rows(), theta, martingale_terms);
        zero_rows(martingale_terms, &outside);
        let is_first_block = block.start() == 0;
        let is_last_block = draws_left == rows;
        if is_first_block || is_last_block || sums.series.is_some() {
            let features = control.increments.features.count();
            combine_columns(&table.at_states, features, theta, poisson_solution);
        }
        // The changes in g telescope to g(Xₙ) − g(X₁), and the first step is left out.
        for (function, control_sums) in sums.controls[index].iter_mut().enumerate() {
            let terms = martingale_terms.column(function);
            control_sums.compensator -= sum(terms);
            if is_first_block {
                control_sums.compensator -= poisson_solution[(0, function)] - terms[0];
            }
            if is_last_block {
                control_sums.compensator += poisson_solution[(rows - 1, function)];
            }
        }
        if let Some(series) = &mut sums.series {
            series.push(values, poisson_solution, martingale_terms)?;
        }

        // The martingale Σ θₗ·Dₗ itself takes other coefficients at the last steps.
        if control.ends == PathEnds::Corrected && !schedule.tail_rows(rows, draws_left).is_empty() {
            schedule.write_tail_terms(&table.increments, draws_left, martingale_terms);
            zero_rows(martingale_terms, &outside);
        }
        for (function, control_sums) in sums.controls[index].iter_mut().enumerate() {
            control_sums.martingale += sum(martingale_terms.column(function));
        }
        Ok(())
    }

    /// The estimate of each test function from one control's sums.
    fn estimates(
        &self,
        sums: &PathSums,
        control: &[ControlSums],
        ends: PathEnds,
    ) -> Result<Vec<f64>> {
        let estimate = |(function, control)| match ends {
            PathEnds::Corrected | PathEnds::Uncorrected => {
                mad_cv_estimate(function, control, sums.total_weight)
            }
            PathEnds::BoundaryTerm => boundary_term_estimate(function, control, self.length),
        };
        let estimates: Vec<f64> = sums.functions.iter().zip(control).map(estimate).collect();
        check::finite("a path's averages", &estimates)?;
        Ok(estimates)
    }
}

fn zero_rows(matrix: &mut Matrix, rows: &[usize]) {
    for column in 0..matrix.columns() {
        rows.iter().for_each(|&row| matrix[(row, column)] = 0.0);
    }
}

impl ChainFold for Apply<'_> {
    type State = PathSums;
    type Workspace = Workspace;
    type Output = PathResult;

    fn start(&self, path: usize) -> Result<PathSums> {
        let functions = self.paths.functions.count();
        Ok(PathSums {
            total_weight: 0.0,
            steps_outside: 0,
            functions: vec![FunctionSums::default(); functions],
            controls: vec![vec![ControlSums::default(); functions]; self.controls.len()],
            series: (path < self.paths_with_series)
                .then(|| PathSeries::new(self.length, functions)),
        })
    }

    fn push(&self, sums: &mut PathSums, block: &Block<'_>, work: &mut Workspace) -> Result<()> {
        work.values.reshape(block.rows(), sums.functions.len());
        self.paths.functions.evaluate_weighted(block, work.values.as_mut_slice())?;
        let block_weight = block.weights().map_or(block.rows() as f64, sum);
        sums.total_weight += block_weight;
        for (function, function_sums) in sums.functions.iter_mut().enumerate() {
            function_sums.add(block, block_weight, work.values.column(function));
        }
        (0..self.controls.len()).try_for_each(|index| self.add_control(index, sums, block, work))
    }

    fn finish(&self, sums: PathSums, _: ChainReport) -> Result<PathResult> {
        let no_control = vec![ControlSums::default(); sums.functions.len()];
        let first_control = sums.controls.first().unwrap_or(&no_control);
        let mut start_effects = self.estimates(&sums, first_control, PathEnds::Corrected)?;
        let stationary = self.estimates(&sums, first_control, PathEnds::BoundaryTerm)?;
        add_scaled(&mut start_effects, -1.0, &stationary);

        let plain = self.estimates(&sums, &no_control, PathEnds::Corrected)?;
        let mut adjusted = Vec::new();
        for (control_sums, applied) in sums.controls.iter().zip(&self.controls) {
            adjusted.push(self.estimates(&sums, control_sums, applied.control.ends)?);
        }
        let PathSums { steps_outside, series, .. } = sums;
        Ok(PathResult { plain, adjusted, start_effects, steps_outside, series })
    }
}
