//! The survey: true gain, coverage and time on real posteriors, from repeated runs of CmdStan.

mod answers;
mod cmdstan;
mod findings;
mod posterior;
mod report;

use std::path::PathBuf;

use lowvar_core::Result;
use lowvar_estimators::Runner;

use answers::Answers;
use cmdstan::Workshop;
pub use findings::Findings;
use findings::RunRecord;
pub use posterior::POSTERIORS;
use posterior::Posterior;
pub use report::{survey_csv, survey_table};

/// The runs of a posterior that has exact answers. One without them gets a single run, since more
/// would only repeat its claims.
const DEFAULT_RUNS: usize = 20;
/// Run `r` of the seed `s` has CmdStan's seed `s × MAX_RUNS + r`, counting from one.
pub const MAX_RUNS: usize = 1000;

/// The settings of a survey.
pub struct Survey {
    /// A clone of posteriordb.
    pub database: PathBuf,
    /// CmdStan's folder. It is needed only for runs that are not in `folder` yet.
    pub cmdstan: Option<PathBuf>,
    /// Compiled models and their runs are kept here, and used again.
    pub folder: PathBuf,
    /// A table of further exact answers.
    pub answers: Option<PathBuf>,
    /// The number of runs of each posterior, if not the default.
    pub runs: Option<usize>,
    /// Whether to estimate quantiles, besides means and standard deviations.
    pub has_quantiles: bool,
    /// The seed of all runs.
    pub seed: usize,
    /// Each of its threads makes one run at a time, so that the times are those of one core.
    pub runner: Runner,
}

impl Survey {
    /// Refuses a name that the database does not have, before any slow work.
    ///
    /// # Errors
    /// If the posterior's description, model or data cannot be read.
    pub fn check(&self, name: &str) -> Result<()> {
        Posterior::read(&self.database, name).map(drop)
    }

    /// Samples one posterior repeatedly, and estimates the means, standard deviations and quantiles
    /// of its parameters from each run.
    ///
    /// # Errors
    /// If a file cannot be read or written, or CmdStan is missing or fails.
    pub fn of(&self, name: &str) -> Result<Findings> {
        let posterior = Posterior::read(&self.database, name)?;
        let answers = Answers::read(name, self.answers.as_deref())?;
        let count = self.runs.unwrap_or(if answers.is_empty() { 1 } else { DEFAULT_RUNS });
        let seeds: Vec<usize> = (1..=count).map(|run| self.seed * MAX_RUNS + run).collect();
        let workshop = Workshop::prepare(&self.folder.join(name), &posterior)?;
        if !seeds.iter().all(|&seed| workshop.has_run(seed)) {
            workshop.compile(self.cmdstan.as_deref())?;
        }
        let record = |run: usize| {
            RunRecord::measure(&workshop.run(seeds[run])?, &answers, self.has_quantiles)
        };
        let records = self.runner.map(count, record).map_err(|error| error.context(name))?;
        Ok(Findings::new(name, records))
    }
}
