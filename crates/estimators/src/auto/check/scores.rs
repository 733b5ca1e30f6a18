//! Whether the scores belong to the draws, and which of them controls can be built on.

use lowvar_core::{DrawSource, Result, Warning, WarningKind};
use lowvar_runner::Runner;

use super::coordinate::{Coordinate, SIGNIFICANT_Z};
use super::names::list_coordinates;
use super::pooled::PooledIdentity;
use super::refusal::refuse_wrong_scores;
use crate::auto::draws::{Sample, in_memory};

/// Chains with a larger R-hat have not explored the same distribution.
pub(crate) const MAX_RHAT: f64 = 1.5;

/// The verdict of [`check_scores`] on scores that it does not refuse.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ScoreCheck {
    identity: Option<f64>,
    warnings: Vec<Warning>,
}

impl ScoreCheck {
    /// The average over the coordinates of `−Cov(xⱼ, sⱼ)`, which should be near 1. `None` if no
    /// coordinate varies.
    pub fn identity(&self) -> Option<f64> {
        self.identity
    }

    /// Doubts about the scores and the chains.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }
}

/// Tests the scores against the Stein identities `E sⱼ = 0` and `Cov(xⱼ, sⱼ) = −1`.
///
/// An [`AutoEstimator`](crate::AutoEstimator) does this by itself. `names` are for the messages,
/// and coordinates without one are numbered from zero. To pass proves nothing: a missing Jacobian
/// or a hard boundary in a tail can.
///
/// ```
/// use lowvar_estimators::{Draws, ErrorKind, Runner, check_scores};
///
/// let mut stream = lowvar_estimators::RandomStream::new(1, 0);
/// let states: Vec<f64> = (0..1000).map(|_| stream.normal()).collect();
/// // The score of the standard normal is −x, not x.
/// let flipped = Draws::builder(1).chain_from_rows(&states, &states).build()?;
/// let refusal = check_scores(&flipped, &[], &Runner::new()).unwrap_err();
/// assert_eq!(refusal.kind(), ErrorKind::WrongGradient);
/// assert!(refusal.is_flipped_sign());
/// # Ok::<(), lowvar_estimators::Error>(())
/// ```
///
/// # Errors
/// [`WrongGradient`](crate::ErrorKind::WrongGradient) for a flipped sign, rows that do not pair,
/// or another gross failure. Also if there are no scores, or under four draws.
pub fn check_scores(
    source: &dyn DrawSource,
    names: &[String],
    runner: &Runner,
) -> Result<ScoreCheck> {
    let draws = in_memory(source, runner)?;
    let sample = Sample::new(&draws)?;
    Ok(examine_scores(&sample, names, runner)?.check)
}

/// What the check found, for the user and for the fits.
pub(super) struct ScoreFindings {
    pub check: ScoreCheck,
    /// Whether a warning is serious enough to rule out every control.
    pub rules_out_controls: bool,
    /// The coordinates that vary and whose scores have light enough tails.
    pub usable: Vec<Coordinate>,
}

pub(super) fn examine_scores(
    sample: &Sample<'_>,
    names: &[String],
    runner: &Runner,
) -> Result<ScoreFindings> {
    let examined = runner.map(sample.dim, |index| Coordinate::examine(sample, index))?;
    let constant: Vec<usize> = (0..sample.dim).filter(|&index| examined[index].is_none()).collect();
    let coordinates: Vec<Coordinate> = examined.into_iter().flatten().collect();

    // With a heavy-tailed score, the identity usually comes out below 1 and its standard error too
    // small. Such coordinates are pooled only if there are no others.
    let all_are_heavy = coordinates.iter().all(|c| c.has_heavy_score);
    let overall = pool(sample, &coordinates, |c| all_are_heavy || !c.has_heavy_score)?;
    let well_behaved = if coordinates.iter().all(|c| c.is_well_behaved) {
        overall
    } else {
        pool(sample, &coordinates, |c| c.is_well_behaved)?
    };
    refuse_wrong_scores(&coordinates, overall, well_behaved, names)?;

    let disagreeing = indices(&coordinates, |c| c.rhat > MAX_RHAT);
    let doubtful = with_doubtful_scores(&coordinates, overall);
    let heavy = indices(&coordinates, |c| c.has_heavy_score);
    let list = |found: &[usize]| (!found.is_empty()).then(|| list_coordinates(found, names));
    let warnings = [
        list(&disagreeing).map(disagreement_warning),
        list(&doubtful).map(doubtful_scores_warning),
        list(&heavy).map(heavy_scores_warning),
        list(&constant).map(constant_warning),
    ];
    Ok(ScoreFindings {
        check: ScoreCheck {
            identity: overall.map(|pooled| pooled.value),
            warnings: warnings.into_iter().flatten().collect(),
        },
        rules_out_controls: !disagreeing.is_empty() || !doubtful.is_empty(),
        usable: coordinates.into_iter().filter(|c| !c.has_heavy_score).collect(),
    })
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

fn heavy_scores_warning(list: String) -> Warning {
    let message = format!(
        "the scores have very heavy tails in {list}, so their controls are not safe; transform a \
         bounded parameter to the whole line"
    );
    Warning::new(WarningKind::HeavyScores, message)
}

fn constant_warning(list: String) -> Warning {
    let message =
        format!("the draws never move in {list}; unless that is meant, the chains are stuck");
    Warning::new(WarningKind::Constant, message)
}
