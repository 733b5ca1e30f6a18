//! Whether the scores belong to the draws, and which of them controls can be built on.

use lowvar_core::{Result, Warning, WarningKind};
use lowvar_runner::Runner;

use super::coordinate::{Coordinate, SIGNIFICANT_Z};
use super::doubts::Doubts;
use super::edges::{Edge, Evidence, clear_edge_warning, find_edges, possible_edge_warning};
use super::geometry::Geometry;
use super::log_density::contradicted_coordinates;
use super::names::list_coordinates;
use super::pooled::PooledIdentity;
use super::provenance::Provenance;
use super::refusal::refuse_wrong_scores;
use crate::auto::draws::{Sample, Standardised};

/// Chains with a larger R-hat have not explored the same distribution.
pub(crate) const MAX_RHAT: f64 = 1.5;
/// A normal statistic would make right scores suspect in under this share of runs.
const SUSPECT_LEVEL: f64 = 0.005;
/// The statistics of a short run are further from normal, so this over √ESS is added to the limit.
const SHORT_RUN_Z: f64 = 5.0;

/// The verdict of [`check_scores`](crate::check_scores) on scores that it does not refuse.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ScoreCheck {
    identity: Option<f64>,
    identity_error: Option<f64>,
    warnings: Vec<Warning>,
}

impl ScoreCheck {
    /// The average over the coordinates of `−Cov(xⱼ, sⱼ)`, which should be near 1. `None` if no
    /// coordinate varies.
    pub fn identity(&self) -> Option<f64> {
        self.identity
    }

    /// The standard error of the [`identity`](Self::identity). Scores that are off by a factor much
    /// nearer to 1 than this pass unseen, unless the log density is known.
    pub fn identity_error(&self) -> Option<f64> {
        self.identity_error
    }

    /// Doubts about the scores and the chains.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    pub(crate) fn with_warnings(&self, warnings: &[Warning]) -> Self {
        Self { warnings: warnings.to_vec(), ..*self }
    }
}

/// What the check found, for the user and for the fits.
pub(crate) struct ScoreFindings<'a> {
    pub check: ScoreCheck,
    /// Why no control is safe, in words that complete "this is the plain average, because …".
    pub(super) objection: Option<&'static str>,
    /// The coordinates that vary and whose scores have light enough tails.
    pub(super) usable: Vec<Coordinate>,
    /// The draws along those coordinates, and their second moments.
    pub(super) draws: Standardised<'a>,
    pub(super) geometry: Geometry,
    pub(super) doubts: Doubts,
}

pub(crate) fn examine_scores<'a>(
    sample: &'a Sample<'a>,
    provenance: &Provenance,
    runner: &Runner,
) -> Result<ScoreFindings<'a>> {
    let names = &provenance.names;
    let examined = runner.map(sample.dim, |index| Coordinate::examine(sample, index))?;
    let constant: Vec<usize> = (0..sample.dim).filter(|&index| examined[index].is_none()).collect();
    let coordinates: Vec<Coordinate> = examined.into_iter().flatten().collect();
    let disagreeing = indices(&coordinates, |c| c.rhat > MAX_RHAT);
    let heavy = indices(&coordinates, |c| c.has_heavy_score);

    let usable: Vec<_> = coordinates.iter().filter(|c| !c.has_heavy_score).cloned().collect();
    let draws = Standardised { sample, axes: usable.iter().map(|c| c.axis).collect() };
    let geometry = if usable.is_empty() { Geometry::default() } else { Geometry::measure(&draws)? };
    // The tails and the shape of the density mean little while the chains disagree.
    let has_shape = !usable.is_empty() && disagreeing.is_empty() && geometry.dependent.is_empty();
    let may_hide_an_edge = may_hide_an_edge(sample, provenance);
    let mut edges = if has_shape && may_hide_an_edge {
        find_edges(&draws, &usable, &geometry, &runner.local())?
    } else {
        Vec::new()
    };

    // With a heavy-tailed score, the identity usually comes out below 1 and its standard error too
    // small. Such coordinates are pooled only if there are no others.
    let overall = pool(sample, &coordinates, |c| usable.is_empty() || !c.has_heavy_score)?;
    let well_behaved = if coordinates.iter().all(|c| c.is_well_behaved) {
        overall
    } else {
        pool(sample, &coordinates, |c| c.is_well_behaved)?
    };
    let refusal = refuse_wrong_scores(&coordinates, overall, well_behaved, names);
    let mut doubtful = with_doubtful_scores(&coordinates, overall);
    // An edge breaks the identities although the scores are right, and is then no longer in doubt.
    let explains = |edge: &Edge| edge.scores_match && !edge.is_faint();
    if (refusal.is_err() || !doubtful.is_empty()) && edges.iter().any(explains) {
        for edge in edges.iter_mut().filter(|edge| explains(edge)) {
            edge.evidence = Evidence::Clear;
        }
        doubtful.clear();
    } else {
        refusal?;
    }
    let has_clear_edge = edges.iter().any(Edge::is_clear);
    let contradicted = match &provenance.log_densities {
        Some(log_densities) if has_shape && !has_clear_edge => {
            contradicted_by_either(&draws, log_densities, provenance.log_weights.as_deref())?
        }
        _ => Vec::new(),
    };

    let objection = if !disagreeing.is_empty() || !doubtful.is_empty() {
        Some("the scores or the chains failed a check")
    } else if !contradicted.is_empty() {
        Some("the scores contradict the log density")
    } else {
        has_clear_edge.then_some("the density has a hard edge")
    };
    let suspect = if objection.is_none() { with_suspect_scores(&usable) } else { Vec::new() };

    let list = |found: &[usize]| (!found.is_empty()).then(|| list_coordinates(found, names));
    let warnings = [
        list(&disagreeing).map(disagreement_warning),
        list(&doubtful).map(doubtful_scores_warning),
        list(&contradicted).map(contradiction_warning),
        clear_edge_warning(&edges, &draws, names),
        possible_edge_warning(&edges, &draws, names).filter(|_| objection.is_none()),
        list(&suspect).filter(|_| edges.iter().all(Edge::is_faint)).map(suspect_scores_warning),
        list(&heavy).map(heavy_scores_warning),
        list(&constant).map(constant_warning),
    ];
    let check = ScoreCheck {
        identity: overall.map(|pooled| pooled.value),
        identity_error: overall.map(|pooled| pooled.error),
        warnings: warnings.into_iter().flatten().collect(),
    };
    let doubts = Doubts {
        edges,
        may_hide_an_edge,
        scores_are_suspect: !suspect.is_empty(),
        ..Doubts::default()
    };
    Ok(ScoreFindings { check, objection, usable, draws, geometry, doubts })
}

/// Beside the scores of a weighted target, the stored log density may be that target's or the sampler's.
fn contradicted_by_either(
    draws: &Standardised<'_>,
    log_densities: &[f64],
    log_weights: Option<&[f64]>,
) -> Result<Vec<usize>> {
    let contradicted = contradicted_coordinates(draws, log_densities)?;
    let Some(log_weights) = log_weights.filter(|_| !contradicted.is_empty()) else {
        return Ok(contradicted);
    };
    let of_target: Vec<f64> =
        log_densities.iter().zip(log_weights).map(|(own, weight)| own + weight).collect();
    contradicted_coordinates(draws, &of_target)
}

/// A sampler that reports on its proposals would have met an edge, and said so. But a wall that is smooth and
/// too steep for any draw to land on does the same harm, and shows only as divergences or as steep proposals.
fn may_hide_an_edge(sample: &Sample<'_>, provenance: &Provenance) -> bool {
    let report = sample.report;
    (report.proposed == 0 || report.divergent > 0 || report.met_steep_rise)
        && !provenance.is_unbounded
}

fn pool(
    sample: &Sample<'_>,
    coordinates: &[Coordinate],
    is_included: impl Fn(&Coordinate) -> bool,
) -> Result<Option<PooledIdentity>> {
    let included: Vec<&Coordinate> = coordinates.iter().filter(|c| is_included(c)).collect();
    PooledIdentity::over(sample, &included)
}

fn indices(coordinates: &[Coordinate], is_included: impl Fn(&Coordinate) -> bool) -> Vec<usize> {
    coordinates.iter().filter(|c| is_included(c)).map(|c| c.axis.index).collect()
}

/// The coordinates that fail an identity by themselves. If only the pooled identity fails, all that
/// went into it are in doubt.
fn with_doubtful_scores(coordinates: &[Coordinate], overall: Option<PooledIdentity>) -> Vec<usize> {
    let fails = |c: &Coordinate| c.fails_identity() || c.mean_score_z.abs() > SIGNIFICANT_Z;
    let failing = indices(coordinates, |c| !c.has_heavy_score && fails(c));
    let pool_fails = overall.is_some_and(|pooled| {
        pooled.value < 0.0 || pooled.fails_by(0.0) || pooled.rows_are_shifted
    });
    if failing.is_empty() && pool_fails {
        return indices(coordinates, |c| !c.has_heavy_score);
    }
    failing
}

/// The coordinates that come so near to failing an identity that few sound runs have one.
fn with_suspect_scores(usable: &[Coordinate]) -> Vec<usize> {
    indices(usable, |c| {
        let identity_z = (c.identity - 1.0) / c.identity_error;
        c.mean_score_z.abs().max(identity_z.abs()) > suspect_z(2 * usable.len(), c.effective_size)
    })
}

/// The size that the largest of so many standardised statistics seldom reaches by chance.
pub(super) fn suspect_z(tests: usize, effective_size: f64) -> f64 {
    // A normal variable exceeds `z` in size with a chance below exp(−z²/2).
    (2.0 * (tests as f64 / SUSPECT_LEVEL).ln()).sqrt() + SHORT_RUN_Z / effective_size.sqrt()
}

fn disagreement_warning(list: String) -> Warning {
    let message = format!(
        "the chains disagree widely in {list} (R-hat above {MAX_RHAT}), which control variates \
         cannot repair; run longer chains, or look for several modes"
    );
    Warning::new(WarningKind::ChainsDisagree, message)
}

fn doubtful_scores_warning(list: String) -> Warning {
    let message = format!(
        "the scores fail a Stein identity in {list}; look for a missing Jacobian, a hard boundary, \
         or chains that have not converged"
    );
    Warning::new(WarningKind::DoubtfulScores, message)
}

fn suspect_scores_warning(list: String) -> Warning {
    let message = format!(
        "the gradients nearly fail a Stein identity in {list}, which chance seldom does; look for a \
         missing Jacobian or prior, or a hard boundary, and trust the plain averages until then"
    );
    Warning::new(WarningKind::DoubtfulScores, message)
}

fn contradiction_warning(list: String) -> Warning {
    let message = format!(
        "the gradients are not those of the stored log density in {list}; look for a Jacobian, a \
         prior or a factor that only one of the two has, and leave out a log density that is of \
         another scale or sign"
    );
    Warning::new(WarningKind::DoubtfulScores, message)
}

fn heavy_scores_warning(list: String) -> Warning {
    let message = format!(
        "the scores have very heavy tails in {list}, so no control uses them, and the other controls \
         are biased if a constraint ties their coordinates to these; if they are bounded, declare \
         the bounds or transform to the whole line"
    );
    Warning::new(WarningKind::HeavyScores, message)
}

fn constant_warning(list: String) -> Warning {
    let message =
        format!("the draws never move in {list}; unless that is meant, the chains are stuck");
    Warning::new(WarningKind::Constant, message)
}
