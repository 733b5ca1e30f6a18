//! What the runs of one posterior showed.

use std::time::Instant;

use lowvar_core::{ErrorKind, Result};
use lowvar_estimators::Runner;
use lowvar_summary::{
    Estimate, Evidence, EvidenceRequest, Reader, Request, Row, Run, Statistic, Summary,
};
use serde::{Deserialize, Serialize};

use super::answers::{Answers, LEVELS, STATISTICS};
use super::cmdstan::RunFiles;
use crate::verdict::{Attempt, Trial};

/// One run, and its summary on one thread.
#[derive(Serialize, Deserialize)]
pub(super) struct RunRecord {
    pub dim: usize,
    pub divergences: usize,
    pub sampler_seconds: Option<f64>,
    /// Without the reading of the files.
    pub own_seconds: f64,
    /// Whether the run as a whole has a warning.
    pub is_warned: bool,
    /// There are none if the run was refused.
    pub rows: Vec<RowRecord>,
    /// If the exact evidence is known, its estimate. The inner `None` is a refusal.
    pub evidence: Option<Option<Attempt>>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct RowRecord {
    pub name: String,
    pub is_warned: bool,
    pub statistics: [StatisticRecord; STATISTICS.len()],
}

#[derive(Serialize, Deserialize)]
pub(super) struct StatisticRecord {
    pub reported_gain: Option<f64>,
    /// If the exact answer is known.
    pub trial: Option<Trial>,
}

impl RunRecord {
    pub fn measure(files: &RunFiles, answers: &Answers, has_quantiles: bool) -> Result<Self> {
        let run = Reader::new(files.samples.iter().chain(&files.diagnostics).cloned()).read()?;
        let request = Request::new()
            .variables(parameters(&run))
            .standard_deviations(true)
            .quantiles(LEVELS.into_iter().filter(|_| has_quantiles))
            .runner(&Runner::with_threads(1)?);
        let started = Instant::now();
        let summary = match Summary::new(&run, &request) {
            Ok(summary) => Some(summary),
            Err(error) if error.kind() == ErrorKind::WrongGradient => None,
            Err(error) => return Err(error),
        };
        Ok(Self {
            dim: run.coordinates().len(),
            divergences: run.divergences(),
            sampler_seconds: files.seconds(),
            own_seconds: started.elapsed().as_secs_f64(),
            is_warned: summary.as_ref().is_none_or(|summary| !summary.run_warnings().is_empty()),
            rows: summary.iter().flat_map(Summary::rows).map(|row| record(row, answers)).collect(),
            evidence: answers.log_normaliser.map(|truth| evidence(&run, truth)).transpose()?,
        })
    }
}

fn evidence(run: &Run, truth: f64) -> Result<Option<Attempt>> {
    match Evidence::new(run, &EvidenceRequest::new().runner(&Runner::with_threads(1)?)) {
        Ok(own) => Ok(Some(Attempt::of(
            &Estimate::new(own.log_evidence(), Some(own.standard_error())),
            truth,
        ))),
        Err(error) if matches!(error.kind(), ErrorKind::Unreliable | ErrorKind::WrongGradient) => {
            Ok(None)
        }
        Err(error) => Err(error),
    }
}

/// The variables of the block `parameters`, which are those that the coordinates are named after.
fn parameters(run: &Run) -> Vec<&str> {
    let names = run.coordinates().iter().map(|name| name.split('[').next().unwrap_or(name));
    let mut variables: Vec<&str> = names.collect();
    variables.dedup();
    variables
}

fn record(row: &Row, answers: &Answers) -> RowRecord {
    let truths = answers.of(row.name()).map(|answer| answer.values()).unwrap_or_default();
    let quantile = |k: usize| row.quantiles().get(k).map(|own| own.value());
    let statistics = [row.mean(), row.standard_deviation(), quantile(0), quantile(1), quantile(2)];
    let record = |statistic: Option<&Statistic>, truth: Option<f64>| StatisticRecord {
        reported_gain: statistic.and_then(Statistic::variance_reduction),
        trial: statistic
            .zip(truth)
            .map(|(own, truth)| Trial::of(own.plain(), own.estimate(), truth)),
    };
    RowRecord {
        name: row.name().into(),
        is_warned: !row.warnings().is_empty(),
        statistics: std::array::from_fn(|k| record(statistics[k], truths[k])),
    }
}

/// The runs of one posterior.
pub struct Findings {
    pub(super) name: String,
    pub(super) refused: usize,
    /// Those that were not refused. They all have the same rows.
    pub(super) runs: Vec<RunRecord>,
}

impl Findings {
    pub(super) fn new(name: &str, mut runs: Vec<RunRecord>) -> Self {
        let refused = runs.extract_if(.., |run| run.rows.is_empty()).count();
        Self { name: name.into(), refused, runs }
    }

    pub(super) fn row_names(&self) -> impl Iterator<Item = &str> {
        self.runs.iter().take(1).flat_map(|run| &run.rows).map(|row| row.name.as_str())
    }

    /// One statistic of one row, in each run.
    pub(super) fn across_runs(
        &self,
        row: usize,
        statistic: usize,
    ) -> impl Iterator<Item = &StatisticRecord> {
        self.runs.iter().map(move |run| &run.rows[row].statistics[statistic])
    }
}
