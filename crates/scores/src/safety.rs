//! From a sampler's draws and its model to scores that are safe to build controls on.

use lowvar_core::{Error, ErrorKind, Result};
use lowvar_io::Precision;

use crate::agreement::{StoredDensities, check_log_densities};
use crate::density::LogDensity;
use crate::differences::central_differences;
use crate::sample::Sample;
use crate::support::{Range, Support, find_support};

/// Stan's points pass through files, so that searching more coordinates takes longer than sampling. Its
/// trajectories would have diverged at any wall that they came near.
const MAX_SEARCHED_IN_STAN: usize = 500;
/// The search for walls takes about so many evaluations for each coordinate.
const EVALUATIONS_OF_SEARCH: usize = 80;
/// A message names at most so many coordinates.
const MAX_NAMED: usize = 5;

/// The readers of files begin their own warnings about coordinates with the same words.
const LEFT_OUT: &str = "no control uses the coordinates";
const CIRCULAR: &str = "are circular, and so gain little";
const WALLED: &str = "meet a hard wall or a step in the density, and so gain little; for more, express a \
                      constraint between variables by a transform";
const ROUGH: &str =
    "have a log density that is not finite right beside some draws, and so gain little";

/// A posterior on the sampler's own scale. Each array has one draw after another.
#[derive(Clone, Copy, Debug)]
pub struct Target<'a> {
    /// Their names.
    pub coordinates: &'a [String],
    /// Their values.
    pub positions: &'a [f64],
    /// That of the positions.
    pub precision: Precision,
    /// Without them there must be a density, from which they are approximated.
    pub scores: Option<&'a [f64]>,
    /// The sampler's log densities, and what to do if the model does not reproduce them.
    pub stored: Option<(StoredDensities<'a>, &'a str)>,
    /// The coordinates that are known to be circular.
    pub circular: &'a [usize],
    /// The bounds that the user declared for each coordinate. They may be infinite.
    pub bounds: &'a [[f64; 2]],
    /// Whether the sampler has moved every parameter with declared constraints to the whole line.
    pub is_unconstrained: bool,
    /// Whether the user promised that there is no other bound, wall or angle.
    pub is_unbounded: bool,
    /// Whether any trajectory diverged, as it does at a wall.
    pub has_divergences: bool,
    /// Whether the draws passed through a user's hands, and may have an edge that the model has not.
    pub may_be_edited: bool,
    /// Whether the caller can deal with walls, and so wants their coordinates too.
    pub keeps_walled: bool,
}

/// A step that evaluates the density about so many times.
#[derive(Clone, Copy, Debug)]
pub struct Stage {
    /// What a progress bar may call it.
    pub name: &'static str,
    /// The number of points.
    pub evaluations: usize,
}

/// All that the controls are built on.
#[derive(Clone, Debug, Default)]
pub struct SafeScores {
    /// The indices of the coordinates that controls may use.
    pub kept: Vec<usize>,
    /// The scores along those, for one draw after another.
    pub scores: Vec<f64>,
    /// The bounds of each of those.
    pub bounds: Vec<[f64; 2]>,
    /// Whether they have no other edge.
    pub is_unbounded: bool,
    /// A bias that the controls may have, as a share of each quantity's standard deviation.
    pub relative_bias: f64,
    /// Why the other coordinates were left out.
    pub warnings: Vec<String>,
    /// Remarks that cast no doubt.
    pub notes: Vec<String>,
}

impl Target<'_> {
    fn list(&self, is_listed: impl Fn(usize) -> bool) -> Option<String> {
        let indices = (0..self.coordinates.len()).filter(|&j| is_listed(j));
        let names: Vec<&str> = indices.map(|j| self.coordinates[j].as_str()).collect();
        match names.split_at_checked(MAX_NAMED) {
            Some((named, rest @ [_, ..])) => {
                Some(format!("{} and {} more", named.join(", "), rest.len()))
            }
            _ => (!names.is_empty()).then(|| names.join(", ")),
        }
    }

    fn column<'v>(&self, values: &'v [f64], j: usize) -> impl Iterator<Item = f64> + 'v {
        values[j..].iter().step_by(self.coordinates.len()).copied()
    }

    fn check_positions(&self) -> Result<()> {
        if let Some(names) = self.list(|j| !self.column(self.positions, j).all(f64::is_finite)) {
            let cause = format!(
                "some draws of {names} are not finite on the sampler's scale, as when they lie on a bound"
            );
            return Err(Error::new(
                ErrorKind::MissingScores,
                cause,
                "check the run and the model, or use the method 'plain'",
            ));
        }
        let is_outside = |j: usize| {
            self.column(self.positions, j).any(|x| x <= self.bounds[j][0] || x >= self.bounds[j][1])
        };
        let Some(names) = self.list(is_outside) else { return Ok(()) };
        let remedy = "give the bounds of the draws as they are, on the scale of the scores";
        Err(Error::new(
            ErrorKind::InvalidSetting,
            format!("some draws of {names} lie on or outside the bounds"),
            remedy,
        ))
    }

    /// The range that was found for a coordinate, with what is known of it besides.
    fn with_declarations(&self, j: usize, found: Range) -> Range {
        let [lower, upper] = found.bounds();
        let [lower, upper] = [lower.max(self.bounds[j][0]), upper.min(self.bounds[j][1])];
        match found {
            _ if self.circular.contains(&j) => Range::Circular,
            Range::Circular => found,
            Range::Walled if !self.keeps_walled => found,
            _ if lower.is_finite() || upper.is_finite() => Range::Bounded { lower, upper },
            _ => Range::WholeLine,
        }
    }
}

/// Holds the `density` to the stored one, looks for walls and angles, and finds any missing scores.
///
/// # Errors
/// If a position is not finite or lies outside its bounds, the density fails or is not the stored one, or there are
/// neither scores nor a density.
pub fn safe_scores(
    target: &Target<'_>,
    mut density: Option<&mut dyn LogDensity>,
    mut announce: impl FnMut(Stage),
) -> Result<SafeScores> {
    let dim = target.coordinates.len();
    if dim == 0 {
        return Ok(SafeScores::default());
    }
    target.check_positions()?;
    let sample = Sample::new(target.positions, dim, target.precision)?;
    if let (Some(density), Some((stored, remedy))) = (&mut density, target.stored) {
        check_log_densities(*density, &sample, stored, remedy)?;
    }

    let is_too_large =
        target.is_unconstrained && !target.has_divergences && dim > MAX_SEARCHED_IN_STAN;
    let is_searched = density.is_some() && !target.is_unbounded && !is_too_large;
    let mut support = Support { ranges: vec![Range::WholeLine; dim], relative_bias: 0.0 };
    if let Some(density) = density.as_mut().filter(|_| is_searched) {
        announce(Stage { name: "walls", evaluations: EVALUATIONS_OF_SEARCH * dim });
        support = find_support(*density, &sample)?;
    }
    let bounded = target.list(|j| matches!(support.ranges[j], Range::Bounded { .. }));
    let mut notes = Vec::from_iter(bounded.map(|names| {
        format!("the model has hard bounds on {names}, which the controls allow for")
    }));
    let ranges: Vec<Range> =
        (0..dim).map(|j| target.with_declarations(j, support.ranges[j])).collect();

    let differences;
    let scores = match (target.scores, &mut density) {
        (Some(scores), _) => scores,
        (None, Some(density)) => {
            announce(Stage { name: "finite differences", evaluations: 2 * target.positions.len() });
            differences = central_differences(*density, &sample, &ranges)?;
            support.relative_bias = support.relative_bias.max(differences.relative_bias);
            notes.push("the scores are finite differences of the log density".into());
            &differences.scores
        }
        (None, None) => {
            return Err(Error::new(
                ErrorKind::MissingScores,
                "there are no scores",
                "give them, or the log density",
            ));
        }
    };
    let is_rough = |j: usize| {
        target.scores.is_none()
            && ranges[j].is_usable()
            && !target.column(scores, j).all(f64::is_finite)
    };
    // The draws may hold variables that the log density never reads.
    let is_unused = |j: usize| {
        density.is_some()
            && ranges[j] == Range::WholeLine
            && target.column(scores, j).all(|score| score == 0.0)
    };
    let kept: Vec<usize> =
        (0..dim).filter(|&j| ranges[j].is_usable() && !is_rough(j) && !is_unused(j)).collect();

    let left_out = [
        (target.list(|j| ranges[j] == Range::Circular), CIRCULAR),
        (target.list(|j| ranges[j] == Range::Walled), WALLED),
        (target.list(is_rough), ROUGH),
    ];
    let has_walls = (0..dim).any(|j| {
        support.ranges[j] == Range::Walled && !target.circular.contains(&j) || is_rough(j)
    });
    let is_clear = is_searched && !target.may_be_edited || target.is_unconstrained;
    Ok(SafeScores {
        scores: scores.chunks(dim).flat_map(|draw| kept.iter().map(|&j| draw[j])).collect(),
        bounds: kept.iter().map(|&j| ranges[j].bounds()).collect(),
        is_unbounded: target.is_unbounded || is_clear && !target.has_divergences && !has_walls,
        relative_bias: support.relative_bias,
        warnings: left_out
            .into_iter()
            .filter_map(|(names, reason)| Some(format!("{LEFT_OUT} {}, which {reason}", names?)))
            .collect(),
        notes,
        kept,
    })
}

/// Refuses the evidence of scores whose `warnings` say that some coordinates were left out.
///
/// # Errors
/// [`ErrorKind::Unreliable`] then.
pub fn check_is_whole(warnings: &[String]) -> Result<()> {
    let Some(warning) = warnings.iter().find(|own| own.starts_with(LEFT_OUT)) else {
        return Ok(());
    };
    let cause = format!("the evidence needs every coordinate, but {warning}");
    Err(Error::new(
        ErrorKind::Unreliable,
        cause,
        "put each on the whole line, or within fixed bounds",
    ))
}
