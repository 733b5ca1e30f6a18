//! The unconstrained draws and the scores of a CmdStan run that saved neither.
//!
//! CmdStan has no method that unconstrains a draw. But its sampler unconstrains its initial values, and
//! its diagnostic file holds positions and gradients. So each draw starts a chain of its own, which takes
//! one step of size zero. That needs the compiled model and its data, but no compiler.

mod constraints;
mod digits;
mod initial_values;
mod output;
mod program;
mod scored;

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};

use lowvar_core::{Error, ErrorKind, Result, check};
use lowvar_runner::Runner;
use serde_json::json;

use crate::density::Points;
use constraints::Constraints;
pub use digits::stored_precision;
use initial_values::{Column, initial_values, variable_of};
use output::Table;
use program::{Folder, file_error};
pub use scored::ScoredDraws;

/// One start of the model takes so many draws. Each keeps two files open, and some systems allow only 256.
const DRAWS_PER_START: usize = 100;
/// One start of `log_prob` takes at most so many points, since it must start again after each rejection.
const POINTS_PER_START: usize = 256;
/// The arguments that make the sampler write its initial values unchanged, with all their digits.
const ZERO_STEP: &str = "sample num_warmup=0 num_samples=1 adapt engaged=0 algorithm=hmc engine=nuts \
                         max_depth=1 stepsize=1e-300";
const ZERO_STEP_FILES: &str = "init=init.json random seed=1 output file=sample.csv \
                               diagnostic_file=diagnostic.csv sig_figs=18 refresh=0";
const LOG_PROB: &str = "log_prob unconstrained_params=points.json jacobian=1 output file=values.csv \
                        sig_figs=18";

/// A compiled Stan model with its data.
#[derive(Clone, Debug)]
pub struct StanModel {
    executable: PathBuf,
    data: Option<PathBuf>,
}

impl StanModel {
    /// The model that this program is, with a file of data if it needs any.
    ///
    /// # Errors
    /// If either file does not exist.
    pub fn new(executable: &Path, data: Option<&Path>) -> Result<Self> {
        // The program runs in a folder of its own, where a relative path would mean something else.
        let absolute = |path: &Path| {
            fs::metadata(path).and_then(|_| std::path::absolute(path)).map_err(file_error(path))
        };
        Ok(Self { executable: absolute(executable)?, data: data.map(absolute).transpose()? })
    }

    /// Unconstrains and scores draws that have a value for each of the `columns`, which are named as
    /// Stan prints them. Columns that are no parameters are passed over.
    ///
    /// # Errors
    /// If the model lacks its data or refuses a draw, if one of its parameters has no column, or if the
    /// runner is cancelled.
    pub fn score_draws(
        &self,
        columns: &[String],
        draws: &[f64],
        runner: &Runner,
    ) -> Result<ScoredDraws> {
        check::at_least("the number of Stan's variables", columns.len(), 1)?;
        check::at_least("the number of draws", check::rows("the draws", draws, columns.len())?, 1)?;
        let rows: Vec<&[f64]> = draws.chunks(columns.len()).collect();
        let all: Vec<Column> =
            columns.iter().enumerate().map(Column::parse).collect::<Result<_>>()?;

        // Only the model knows which variables are its parameters, so a first draw offers all of them.
        let first = self.zero_steps(&all, &Constraints::infer(&all, &rows), &rows[..1], runner)?;
        let coordinates = first[0].coordinates()?;
        let parameters = parameters(all, &coordinates)?;
        let constraints = Constraints::infer(&parameters, &rows);

        let batches: Vec<&[&[f64]]> = rows.chunks(DRAWS_PER_START).collect();
        let states = runner.map(batches.len(), |batch| {
            let tables = self.zero_steps(&parameters, &constraints, batches[batch], runner)?;
            tables.iter().map(Table::first_state).collect::<Result<Vec<_>>>()
        })?;
        let mut scored = ScoredDraws::default();
        for (log_density, position, potential_gradient) in states.into_iter().flatten() {
            scored.log_densities.push(log_density);
            scored.positions.extend(position);
            scored.scores.extend(potential_gradient.iter().map(|slope| -slope));
        }
        scored.unit_vector_coordinates = constraints.unit_vector_coordinates(&coordinates);
        Ok(ScoredDraws { coordinates, ..scored })
    }

    /// The log density at unconstrained points, which is −∞ where the model rejects one.
    ///
    /// # Errors
    /// If the model cannot start, or the runner is cancelled.
    pub fn log_densities(&self, points: &Points, runner: &Runner) -> Result<Vec<f64>> {
        let dim = points.positions.len() / points.draws.len().max(1);
        let rows: Vec<&[f64]> = points.positions.chunks(dim.max(1)).collect();
        let mut values = Vec::new();
        while values.len() < rows.len() {
            let end = rows.len().min(values.len() + POINTS_PER_START);
            let folder = Folder::new()?;
            folder.write("points.json", &json!({ "params_r": rows[values.len()..end] }))?;
            let failure = folder.run(&self.executable, LOG_PROB, self.data.as_deref(), runner)?;
            // The method writes its header once it has read the data, and stops at the first rejection.
            let table = Table::read(&folder.path("values.csv")).ok().filter(Table::has_header);
            match (table, failure) {
                (None, failure) => return Err(refusal(failure.unwrap_or_default())),
                (Some(table), _) => values.extend(table.first_column()),
            }
            if values.len() < end {
                values.push(f64::NEG_INFINITY);
            }
        }
        Ok(values)
    }

    /// The diagnostic file of a step of size zero from each row.
    fn zero_steps(
        &self,
        columns: &[Column],
        constraints: &Constraints,
        rows: &[&[f64]],
        runner: &Runner,
    ) -> Result<Vec<Table>> {
        // CmdStan numbers its files only if there are several chains.
        let suffix =
            |chain: usize| if rows.len() > 1 { format!("_{}", chain + 1) } else { String::new() };
        let folder = Folder::new()?;
        for (chain, row) in rows.iter().enumerate() {
            let values = initial_values(columns, &constraints.restore(row));
            folder.write(&format!("init{}.json", suffix(chain)), &values)?;
        }
        let arguments = format!("{ZERO_STEP} num_chains={} {ZERO_STEP_FILES}", rows.len());
        if let Some(message) =
            folder.run(&self.executable, &arguments, self.data.as_deref(), runner)?
        {
            return Err(refusal(message));
        }
        let read = |chain| Table::read(&folder.path(&format!("diagnostic{}.csv", suffix(chain))));
        (0..rows.len()).map(read).collect()
    }
}

/// What a run with [unit vectors](unit_vector_coordinates) is told.
pub const UNIT_VECTOR_WARNING: &str = "Stan does not save the length of a unit vector, so the model could not be \
                                       checked against the run's lp__; sample with diagnostic files to have that";

/// Which of a Stan model's `coordinates` belong to unit vectors, by draws that have a value for each of the `columns`.
///
/// # Errors
/// If a column's name is not Stan's, or a parameter has no column.
pub fn unit_vector_coordinates(
    columns: &[String],
    draws: &[f64],
    coordinates: &[String],
) -> Result<Vec<usize>> {
    check::at_least("the number of Stan's variables", columns.len(), 1)?;
    let all = columns.iter().enumerate().map(Column::parse).collect::<Result<_>>()?;
    let rows: Vec<&[f64]> = draws.chunks_exact(columns.len()).collect();
    Ok(Constraints::infer(&parameters(all, coordinates)?, &rows)
        .unit_vector_coordinates(coordinates))
}

/// The columns of the variables that have coordinates. Stan would make up a value for one that is missing.
fn parameters(mut columns: Vec<Column>, coordinates: &[String]) -> Result<Vec<Column>> {
    let needed: HashSet<&str> = coordinates.iter().map(|name| variable_of(name)).collect();
    columns.retain(|column| needed.contains(column.variable.as_str()));
    let given: HashSet<&str> = columns.iter().map(|column| column.variable.as_str()).collect();
    match coordinates.iter().map(|name| variable_of(name)).find(|name| !given.contains(name)) {
        Some(name) => Err(Error::new(
            ErrorKind::WrongGradient,
            format!("the draws lack the model's parameter {name:?}"),
            "give the model that was sampled, and keep all its parameters",
        )),
        None => Ok(columns),
    }
}

fn refusal(message: String) -> Error {
    let cause = format!("the Stan model cannot evaluate the draws: {message}");
    let remedy = "give the model and the data that were sampled; if a draw was rounded onto a bound, \
                  sample with more digits (sig_figs) or with diagnostic files";
    Error::new(ErrorKind::WrongGradient, cause, remedy)
}
