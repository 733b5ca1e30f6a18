//! Drawing increments, and tallying replicates that are made of them.

use std::collections::BTreeMap;

use lowvar_core::{LANES, Matrix, RandomStream, Result, Sobol};
use lowvar_diagnostics::Replicates;
use lowvar_runner::Runner;
use lowvar_samplers::{Coupling, Increment, SchrodingerFollmer, Solver};
use lowvar_targets::Preconditioner;
use serde::{Deserialize, Serialize};

use super::importance::importance_increment;
use super::law::Place;
use crate::TestFunctions;
use crate::pilot::Model;

/// Replicates go to threads in about so many batches, so that a costly one holds up few others.
const BATCHES: usize = 256;
const LARGEST_BATCH: usize = 256;
/// Inner chains fill a vector only with replicates of one batch and one cell, so they take fewer.
const BATCHES_OF_CHAINS: usize = 8;

/// The level and the number of inner points of the first cell.
pub(super) type Base = [usize; 2];

/// What draws increments.
#[derive(Clone)]
pub(super) struct Engine<'a> {
    /// The target in the preconditioner's coordinates.
    pub model: Model<'a>,
    pub sampler: SchrodingerFollmer<'a>,
    pub sobol: Option<Sobol>,
    pub preconditioner: Option<&'a Preconditioner>,
    pub functions: &'a TestFunctions<'a>,
    pub coupling: Coupling,
    pub is_importance: bool,
    pub has_inner_chains: bool,
    /// The constant `c` of each function.
    pub offsets: Vec<f64>,
    pub runner: &'a Runner,
}

/// One increment of a replicate.
#[derive(Clone, Copy)]
pub(super) struct Term {
    pub place: Place,
    pub increment: Increment,
    pub coefficient: f64,
}

/// Of each function's increments, in each cell that was drawn.
pub(super) type CellMoments = BTreeMap<Place, Vec<Replicates>>;

/// What some replicates came to. They are without the offsets.
#[derive(Serialize, Deserialize)]
pub(super) struct Tally {
    pub replicates: Vec<Replicates>,
    pub cells: CellMoments,
    pub evaluations: u64,
    /// How many of those found the density zero.
    pub outside: u64,
}

fn merge_each(first: &mut [Replicates], second: &[Replicates]) {
    first.iter_mut().zip(second).for_each(|(first, second)| *first = first.merge(*second));
}

pub(super) fn merge_cells(cells: &mut CellMoments, others: CellMoments) {
    for (place, moments) in others {
        cells.entry(place).and_modify(|own| merge_each(own, &moments)).or_insert(moments);
    }
}

impl Tally {
    fn merge(mut self, other: Self) -> Self {
        merge_each(&mut self.replicates, &other.replicates);
        merge_cells(&mut self.cells, other.cells);
        Self {
            evaluations: self.evaluations + other.evaluations,
            outside: self.outside + other.outside,
            ..self
        }
    }
}

impl Engine<'_> {
    pub fn term(&self, [level, inner]: Base, place: Place, coefficient: f64) -> Term {
        let coupling = (place[1] > 0).then_some(self.coupling);
        let increment = Increment {
            level: level + place[0],
            has_coarse: place[0] > 0,
            inner: inner << place[1],
            coupling,
        };
        Term { place, increment, coefficient }
    }

    pub fn solver(&self) -> Solver<'_> {
        Solver::new(self.sampler, self.sobol.as_ref(), self.runner)
    }

    /// The functions, less their offsets, at `rows` of `dim` preconditioned coordinates.
    pub fn values(&self, rows: &[f64]) -> Result<Matrix> {
        let dim = self.model.potential.dim();
        let mut points = Matrix::zeros(rows.len() / dim, dim);
        for (i, row) in rows.chunks(dim).enumerate() {
            let moved = self.preconditioner.map(|change| change.original(row));
            moved
                .as_deref()
                .unwrap_or(row)
                .iter()
                .enumerate()
                .for_each(|(j, x)| points[(i, j)] = *x);
        }
        let mut values = Matrix::zeros(points.rows(), self.offsets.len());
        self.functions.evaluate_at(&points, values.as_mut_slice())?;
        for (function, offset) in self.offsets.iter().enumerate() {
            values.column_mut(function).iter_mut().for_each(|value| *value -= offset);
        }
        Ok(values)
    }

    /// Appends each function's increments for up to eight keys to its list.
    fn draw(
        &self,
        solver: &mut Solver<'_>,
        increment: Increment,
        keys: &[u64],
        out: &mut [Vec<f64>],
    ) -> Result<()> {
        if self.is_importance {
            let evaluate = |points: &[f64]| self.values(points);
            return keys
                .iter()
                .try_for_each(|&key| importance_increment(evaluate, solver, increment, key, out));
        }
        let mut ends = Vec::new();
        solver.ends(increment, keys, &mut ends)?;
        let values = self.values(&ends)?;
        for (function, out) in out.iter_mut().enumerate() {
            let paths = values.column(function).chunks(values.rows() / keys.len());
            out.extend(paths.map(|paths| {
                paths.iter().zip(increment.coefficients()).map(|(f, c)| c * f).sum::<f64>()
            }));
        }
        Ok(())
    }

    /// Runs `count` replicates, each the sum of the terms that `plan` draws for it.
    pub fn tally(
        &self,
        count: usize,
        seed: u64,
        plan: impl Fn(&mut RandomStream, &mut Vec<Term>) + Sync,
    ) -> Result<Tally> {
        let batches = if self.has_inner_chains { BATCHES_OF_CHAINS } else { BATCHES };
        let size = (count / batches).next_multiple_of(LANES).clamp(LANES, LARGEST_BATCH);
        let batch = |batch: usize| {
            let (first, mut terms, mut jobs) = (batch * size, Vec::new(), Vec::new());
            let mut sums = Matrix::zeros(size.min(count - first), self.offsets.len());
            for row in 0..sums.rows() {
                let mut stream = RandomStream::new(seed, (first + row) as u64);
                plan(&mut stream, &mut terms);
                jobs.extend(terms.drain(..).map(|term| (term, row, stream.bits())));
            }
            // Terms of one cell can share vectors.
            jobs.sort_by_key(|(term, ..)| term.place);
            let (mut solver, mut cells) = (self.solver(), CellMoments::new());
            for jobs in jobs.chunk_by(|a, b| a.0.place == b.0.place) {
                let (Term { place, increment, .. }, mut increments) =
                    (jobs[0].0, vec![Vec::new(); sums.columns()]);
                for keys in jobs.iter().map(|job| job.2).collect::<Vec<_>>().chunks(LANES) {
                    self.draw(&mut solver, increment, keys, &mut increments)?;
                }
                for (function, increments) in increments.iter().enumerate() {
                    for ((term, row, _), increment) in jobs.iter().zip(increments) {
                        sums[(*row, function)] += term.coefficient * increment;
                    }
                }
                cells.insert(
                    place,
                    increments
                        .iter()
                        .map(|values| Replicates::of(values))
                        .collect::<Result<_>>()?,
                );
            }
            let replicates =
                (0..sums.columns()).map(|function| Replicates::of(sums.column(function)));
            let [evaluations, outside] = solver.counts();
            Ok(Tally {
                replicates: replicates.collect::<Result<_>>()?,
                cells,
                evaluations,
                outside,
            })
        };
        self.runner.reduce(count.div_ceil(size), batch, Tally::merge)
    }

    /// `count` increments of one cell.
    pub fn sample_cell(&self, base: Base, place: Place, count: usize, seed: u64) -> Result<Tally> {
        let seed = RandomStream::derive_seed(seed, &format!("{base:?} {place:?}"));
        self.tally(count, seed, |_, terms| terms.push(self.term(base, place, 1.0)))
    }
}
