//! Whether the scores belong to the draws, and which of them controls can be built on.

use lowvar_core::{DrawSource, Error, ErrorKind, Result, Warning, WarningKind};
use lowvar_runner::Runner;

use super::identities::{Average, CLEAR, Coordinate};
use super::sample::{Axis, Batches, Sample, in_memory};

/// A clear departure from 1 is a refusal from this size on: on average, and in one coordinate.
const GROSS_ON_AVERAGE: f64 = 0.1;
const GROSS: f64 = 0.5;
/// Chains that explore little give an identity near zero, but never one below this.
const FLIPPED: f64 = -0.4;
/// Chains with a larger R-hat have not seen the same target.
pub(super) const APART: f64 = 1.5;
/// A message names so many coordinates.
const NAMED: usize = 5;

/// The verdict of [`check_scores`] on scores that it does not refuse.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ScoreCheck {
    identity: Option<f64>,
    pub(super) warnings: Vec<Warning>,
    /// Whether a warning is grave enough to rule out every control.
    pub(super) is_unfit: bool,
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
/// [`ErrorKind::WrongGradient`] for a flipped sign, rows that do not pair, or another gross
/// failure. Also if there are no scores, or under four draws.
pub fn check_scores(
    source: &dyn DrawSource,
    names: &[String],
    runner: &Runner,
) -> Result<ScoreCheck> {
    let draws = in_memory(source, runner)?;
    let sample = Sample::of(&draws)?;
    Ok(Screened::of(&sample, &Batches::of(&sample), names, runner)?.check)
}

#[derive(Default)]
pub(super) struct Screened {
    pub check: ScoreCheck,
    /// The coordinates that vary and whose scores are light enough.
    pub axes: Vec<Axis>,
    /// Their longest autocorrelation time.
    pub memory: f64,
    /// The highest degree that all their tails allow.
    pub degree: usize,
}

/// "coordinate a", or "coordinates a, b, c and 7 more".
pub(super) fn listed(coordinates: &[usize], names: &[String]) -> String {
    let name = |&j: &usize| names.get(j).cloned().unwrap_or_else(|| j.to_string());
    let shown = coordinates.iter().take(NAMED).map(name).collect::<Vec<_>>().join(", ");
    match coordinates.len() {
        1 => format!("coordinate {shown}"),
        ..=NAMED => format!("coordinates {shown}"),
        count => format!("coordinates {shown} and {} more", count - NAMED),
    }
}

impl Screened {
    pub fn of(
        sample: &Sample<'_>,
        batches: &Batches,
        names: &[String],
        runner: &Runner,
    ) -> Result<Self> {
        let all = runner.map(sample.dim, |j| Coordinate::of(sample, batches, j))?;
        let fixed: Vec<usize> = (0..sample.dim).filter(|&j| all[j].is_none()).collect();
        let all: Vec<Coordinate> = all.into_iter().flatten().collect();
        let those = |test: &dyn Fn(&Coordinate) -> bool| {
            all.iter().filter(|c| test(c)).map(|c| c.axis.index).collect::<Vec<_>>()
        };
        let average = |test: fn(&&Coordinate) -> bool| {
            Average::of(sample, batches, &all.iter().filter(test).collect::<Vec<_>>())
        };
        // A heavy score's identity usually falls short, with a standard error that hides it.
        let whole =
            average(if all.iter().all(|c| c.is_heavy) { |_| true } else { |c| !c.is_heavy })?;
        let tame = if all.iter().all(|c| c.is_tame) { whole } else { average(|c| c.is_tame)? };
        refuse(&all, tame.as_ref(), whole.as_ref(), names)?;

        let identity = whole.map(|average| average.identity);
        let mut check = ScoreCheck { identity, warnings: Vec::new(), is_unfit: false };
        let mut warn =
            |coordinates: Vec<usize>, kind, is_grave, message: &dyn Fn(String) -> String| {
                if !coordinates.is_empty() {
                    check.warnings.push(Warning::new(kind, message(listed(&coordinates, names))));
                    check.is_unfit |= is_grave;
                }
            };
        warn(those(&|c| c.rhat > APART), WarningKind::ChainsDisagree, true, &|list| {
            format!(
                "the chains disagree widely in {list} (R-hat above {APART}), which control \
                     variates cannot repair; run longer chains, or look for several modes"
            )
        });
        let mut doubtful = those(&|c| !c.is_heavy && (c.departs() || c.drift.abs() > CLEAR));
        if doubtful.is_empty()
            && whole.is_some_and(|all| all.identity < 0.0 || all.departs(0.0) || all.is_shifted)
        {
            doubtful = those(&|c| !c.is_heavy);
        }
        warn(doubtful, WarningKind::DoubtfulScores, true, &|list| {
            format!(
                "the scores fail a Stein identity in {list}; look for a missing Jacobian, a hard \
                     boundary, or chains that have not converged"
            )
        });
        warn(those(&|c| c.is_heavy), WarningKind::HeavyScores, false, &|list| {
            format!(
                "the scores have very heavy tails in {list}, so their controls are not safe; \
                     transform a bounded parameter to the whole line"
            )
        });
        warn(fixed, WarningKind::Constant, false, &|list| {
            format!("the draws never move in {list}; unless that is meant, the chains are stuck")
        });
        let light = || all.iter().filter(|c| !c.is_heavy);
        let memory = light().map(|c| sample.count as f64 / c.effective_size).fold(1.0, f64::max);
        let degree = light().map(|c| c.degree).min().unwrap_or(0);
        Ok(Self { check, axes: light().map(|c| c.axis).collect(), memory, degree })
    }
}

/// Refuses what no chain that merely misses part of the target would give.
fn refuse(
    all: &[Coordinate],
    tame: Option<&Average>,
    whole: Option<&Average>,
    names: &[String],
) -> Result<()> {
    let is_gross = |c: &&Coordinate| {
        c.departs() && (c.identity < FLIPPED || c.is_tame && (c.identity - 1.0).abs() > GROSS)
    };
    let gross: Vec<&Coordinate> = all.iter().filter(is_gross).collect();
    let is_flipped = |average: &&Average| {
        average.identity < FLIPPED && 1.0 - average.identity > CLEAR * average.error
    };
    let found = |identity: f64| format!("−Cov(x, score) should be 1 but is {identity:.2}");
    let is_unrelated = |c: &Coordinate| c.identity.abs() < CLEAR * c.error;
    let off = tame.filter(|average| average.departs(GROSS_ON_AVERAGE));
    let pairing = "give each draw the gradient at that draw, from the same chain";
    let matching = "check their signs, scales, order and rows, that both are on the unconstrained \
                    scale, and that the density has no hard boundary";
    if let Some(average) = whole.filter(is_flipped) {
        let cause = format!("the sign of the gradients is flipped: {}", found(average.identity));
        let remedy =
            "a score is the gradient of the log density, which is minus that of the potential";
        return Err(Error::new(ErrorKind::FlippedSign, cause, remedy));
    }
    let (cause, remedy) = if tame.is_some_and(|average| average.is_shifted) {
        (
            "the rows of gradients do not pair with the draws: they are one row early or late"
                .into(),
            pairing,
        )
    } else if let Some(average) =
        off.filter(|average| average.identity.abs() < 0.3 && all.iter().all(is_unrelated))
    {
        (
            format!(
                "the rows of gradients do not pair with the draws: {}",
                found(average.identity)
            ),
            pairing,
        )
    } else if let Some(first) = gross.first() {
        let list = listed(&gross.iter().map(|c| c.axis.index).collect::<Vec<_>>(), names);
        (
            format!("the gradients do not match the draws in {list}: {}", found(first.identity)),
            matching,
        )
    } else if let Some(average) = off {
        (format!("the gradients do not match the draws: {}", found(average.identity)), matching)
    } else {
        return Ok(());
    };
    Err(Error::new(ErrorKind::WrongGradient, cause, remedy))
}
