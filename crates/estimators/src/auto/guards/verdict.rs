//! All checks together, and whether they leave any control safe.

use lowvar_core::{Draws, Result, Warning, WarningKind};
use lowvar_runner::Runner;

use super::doubts::Doubts;
use super::edges::faint_edge_note;
use super::geometry::Geometry;
use super::names::list_coordinates;
use super::probes::Probes;
use super::provenance::Provenance;
use super::scores::{ScoreCheck, ScoreFindings, examine_scores};
use crate::auto::draws::{Batches, Sample, Standardised};
use crate::repeated_chains::repeated_chains;
use crate::warnings::boundary_warning;

/// Draws that passed the checks, with all that a family of controls may want to know about them.
pub(crate) struct CheckedDraws<'a> {
    /// The coordinates that controls may be built on.
    pub draws: Standardised<'a>,
    pub batches: &'a Batches,
    /// The weights that the controls need to have the mean zero. Their average is 1.
    pub weights: Option<&'a [f64]>,
    pub geometry: Geometry,
    pub probes: Probes,
    /// The longest integrated autocorrelation time of any of those coordinates.
    pub autocorrelation_time: f64,
    /// The highest degree that the user allows.
    pub max_degree: usize,
    /// The highest degree of polynomial controls that the tails of the states allow.
    pub safe_degree: usize,
    pub runner: &'a Runner,
}

impl CheckedDraws<'_> {
    /// The highest degree of polynomial controls that both the user and the tails allow.
    pub fn polynomial_degree(&self) -> usize {
        self.max_degree.min(self.safe_degree)
    }
}

/// Whether controls are used on this run.
pub(crate) enum Verdict<'a> {
    /// The user asked for plain averages, so the scores were not looked at.
    NotWanted,
    /// No control is safe, for a reason that completes "this is the plain average, because …".
    Unsafe(&'static str),
    Safe(Box<CheckedDraws<'a>>),
}

pub(crate) struct Findings<'a> {
    pub verdict: Verdict<'a>,
    pub score_check: ScoreCheck,
    pub doubts: Doubts,
    /// All warnings about the run as a whole.
    pub warnings: Vec<Warning>,
}

/// Checks `stored`, which `sample` was made from, for controls of up to `max_degree`. It ignores any weights.
pub(crate) fn check_draws<'a>(
    stored: &Draws,
    sample: &'a Sample<'a>,
    max_degree: usize,
    provenance: &Provenance,
    runner: &'a Runner,
) -> Result<Findings<'a>> {
    let report = sample.report;
    let sampler_warnings = [Warning::of_divergences(report.divergent), repeated_chains(stored)];
    let sampler_warnings = sampler_warnings.into_iter().flatten();
    if max_degree == 0 {
        return Ok(Findings {
            verdict: Verdict::NotWanted,
            score_check: ScoreCheck::default(),
            doubts: Doubts::default(),
            warnings: sampler_warnings.collect(),
        });
    }

    let ScoreFindings { check, objection, usable, draws, geometry, mut doubts } =
        examine_scores(sample, provenance, runner)?;
    let boundary = boundary_warning(report.not_finite);
    let mut warnings = check.warnings().to_vec();
    warnings.extend(boundary.clone());
    warnings.extend(sampler_warnings);

    let verdict = if let Some(reason) = objection {
        Verdict::Unsafe(reason)
    } else if boundary.is_some() {
        Verdict::Unsafe("the density has a boundary")
    } else if !geometry.dependent.is_empty() {
        warnings.push(dependence_warning(&geometry.dependent, &provenance.names));
        Verdict::Unsafe("some coordinates depend on the others")
    } else if let Some(safe_degree) = usable.iter().map(|c| c.safe_degree).min() {
        let times = usable.iter().map(|c| sample.count as f64 / c.effective_size);
        let probes = Probes::choose(&draws, &usable, &geometry, &provenance.names, runner)?;
        doubts.hazards = probes.hazards;
        warnings.extend(probes.neck_warning.clone());
        warnings.extend(faint_edge_note(&doubts.edges, &draws, &provenance.names));
        Verdict::Safe(Box::new(CheckedDraws {
            draws,
            batches: &sample.batches,
            weights: None,
            geometry,
            probes,
            autocorrelation_time: times.fold(1.0, f64::max),
            max_degree,
            safe_degree,
            runner,
        }))
    } else {
        Verdict::Unsafe("no coordinate both moves and has a score with light enough tails")
    };
    Ok(Findings { verdict, score_check: check, doubts, warnings })
}

fn dependence_warning(dependent: &[usize], names: &[String]) -> Warning {
    let message = format!(
        "the others determine {}, so the draws have no density; give free coordinates, with the \
         gradients along them, or run longer chains",
        list_coordinates(dependent, names)
    );
    Warning::new(WarningKind::RankDeficient, message)
}
