//! What the checks of a run mean for its evidence.
//!
//! A mean can fall back on the plain average. The evidence has nothing to fall back on, so what rules out the
//! controls of a mean is mostly a refusal here.

use lowvar_core::{Error, ErrorKind, Result, Warning, WarningKind};

use crate::auto::draws::Sample;
use crate::auto::guards::{Findings, Verdict};

/// A larger share of divergent draws is refused.
const MAX_DIVERGENT_SHARE: f64 = 0.0025;
/// Up to that, the chains may have missed this multiple of that share of the mass.
const MISSED_MASS_PER_DIVERGENCE: f64 = 4.0;

/// What is left to allow for in a run that is not refused.
pub(super) struct Reservations {
    pub has_edge: bool,
    /// The highest degree of controls that have the mean zero and a finite variance. It may be zero.
    pub control_degree: usize,
    /// That of the slowest coordinate.
    pub effective_size: f64,
    /// The mass that the chains may have missed, or that an edge may have cut off.
    pub doubtful_mass: f64,
    pub warnings: Vec<Warning>,
}

/// A bridge `evaluates` the density, and so needs no help at an edge.
pub(super) fn weigh(
    findings: &Findings<'_>,
    sample: &Sample<'_>,
    evaluates: bool,
) -> Result<Reservations> {
    let Findings { verdict, doubts, warnings, .. } = findings;
    let is_unsafe = !matches!(verdict, Verdict::Safe(_));
    let divergent_share = sample.report.divergent as f64 / sample.count as f64;
    let has = |kind: WarningKind| warnings.iter().any(|warning| warning.kind() == kind);
    let has_edge = is_unsafe && has(WarningKind::Boundary)
        || has(WarningKind::HeavyScores) && doubts.may_hide_an_edge;

    for warning in warnings {
        let kind = match warning.kind() {
            WarningKind::DoubtfulScores if is_unsafe => ErrorKind::WrongGradient,
            WarningKind::Boundary | WarningKind::HeavyScores if has_edge && !evaluates => {
                ErrorKind::Unreliable
            }
            WarningKind::Divergences if divergent_share > MAX_DIVERGENT_SHARE => {
                ErrorKind::Unreliable
            }
            WarningKind::ChainsDisagree
            | WarningKind::Constant
            | WarningKind::RankDeficient
            | WarningKind::FewEffectiveDraws => ErrorKind::Unreliable,
            _ => continue,
        };
        return Err(refusal(kind, warning));
    }

    let of_edges = if evaluates { 0.0 } else { doubts.mass_beyond_edges() };
    let is_about_edge = |warning: &Warning| {
        matches!(
            warning.kind(),
            WarningKind::Boundary | WarningKind::HeavyScores | WarningKind::Assumption
        )
    };
    let is_kept = |warning: &&Warning| {
        warning.kind() != WarningKind::HeavyScores && !(evaluates && is_about_edge(warning))
    };
    let allows_controls = !doubts.suspect_a_bias() && !has(WarningKind::HeavyScores);
    let (control_degree, autocorrelation_time) = match verdict {
        Verdict::Safe(checked) => (
            checked.safe_degree.min(checked.probes.finite_variance_degree),
            checked.autocorrelation_time,
        ),
        Verdict::NotWanted | Verdict::Unsafe(_) => (0, 1.0),
    };
    Ok(Reservations {
        has_edge,
        control_degree: if allows_controls { control_degree } else { 0 },
        effective_size: sample.count as f64 / autocorrelation_time,
        doubtful_mass: of_edges.hypot(MISSED_MASS_PER_DIVERGENCE * divergent_share),
        warnings: warnings.iter().filter(is_kept).cloned().collect(),
    })
}

/// A warning gives its finding and then its remedy, as an error does.
fn refusal(kind: ErrorKind, warning: &Warning) -> Error {
    let message = warning.to_string();
    let (finding, remedy) = message.split_once("; ").unwrap_or((&message, "check the run"));
    Error::new(kind, format!("the evidence cannot be trusted, because {finding}"), remedy)
}
