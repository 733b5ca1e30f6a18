//! The checks of the controls that the user gave.
//!
//! They get the tests that the scores get, as far as those make sense: a mean of zero, and a finite variance.

use lowvar_core::{Matrix, Result, Warning, WarningKind};
use lowvar_runner::Runner;
use lowvar_simd::{dot, extremes};

use super::coordinate::{SIGNIFICANT_Z, standardising_axis};
use super::geometry::Geometry;
use super::names::list;
use super::probes::Probes;
use super::provenance::OwnControl;
use super::scores::suspect_z;
use super::tails::has_heavy_tails;
use super::verdict::{CheckedDraws, Findings, Verdict};
use crate::auto::draws::{Sample, Standardised};

/// The user's controls that passed.
pub(crate) struct OwnControls<'a> {
    /// A column for each, with a mean square of 1.
    pub values: Matrix,
    /// If any of them is `Rg − g`, a column with `Rg + g` for each such, and with the control itself for the others.
    pub instruments: Option<Matrix>,
    /// What a fit needs to know of the run, for these controls alone. It has no axes.
    pub checked: CheckedDraws<'a>,
}

/// `None` if no control is usable. The `findings` of the scores get any warnings and doubts.
pub(crate) fn check_own_controls<'a>(
    controls: &[OwnControl],
    sample: &'a Sample<'a>,
    findings: &mut Findings<'a>,
    runner: &'a Runner,
) -> Result<Option<OwnControls<'a>>> {
    let mut usable = Vec::new();
    let mut failing = Vec::new();
    let mut suspect = Vec::new();
    let mut heavy = Vec::new();
    for control in controls {
        let [least, greatest] = extremes(&control.values);
        if least == 0.0 && greatest == 0.0 {
            continue;
        }
        let values = scaled(&control.values);
        let (mean, error) = sample.mean_and_error(&values)?;
        // The values have a mean square of 1, so their squared standard error is about 1 / ESS.
        let effective_size = error.powi(-2).min(sample.count as f64);
        if has_heavy_tails(&values) {
            heavy.push(control);
        } else if mean.abs() > SIGNIFICANT_Z * error {
            failing.push(control);
        } else {
            if mean.abs() > suspect_z(controls.len(), effective_size) * error {
                suspect.push(control);
            }
            usable.push(control);
        }
    }
    findings.warnings.extend(warning(&failing, WarningKind::BiasedControls, FAILING));
    findings.warnings.extend(warning(&heavy, WarningKind::HeavyScores, HEAVY));
    // One wrong control casts doubt on how all were made.
    if usable.is_empty() || !failing.is_empty() {
        return Ok(None);
    }
    findings.warnings.extend(warning(&suspect, WarningKind::BiasedControls, SUSPECT));

    let weights = match &findings.verdict {
        Verdict::Safe(checked) => checked.weights,
        // The doubts were about scores that are now out of use.
        Verdict::NotWanted | Verdict::Unsafe(_) => {
            findings.doubts = Default::default();
            sample.weights.as_deref()
        }
    };
    findings.doubts.scores_are_suspect |= !suspect.is_empty();
    // Beside the sampler's scores the fits are unweighted, so these controls carry the weights themselves.
    let carried = sample.weights.as_deref().filter(|_| weights.is_none());
    let values = columns(usable.iter().map(|control| &*control.values), sample.count, carried);
    let has_instruments = usable.iter().any(|control| control.instrument.is_some());
    let instruments =
        usable.iter().map(|control| &**control.instrument.as_ref().unwrap_or(&control.values));
    let instruments = has_instruments.then(|| columns(instruments, sample.count, None));

    let autocorrelation_time = longest_time(sample, instruments.as_ref())?;
    let series = (0..values.columns()).map(|j| values.column(j));
    let checked = CheckedDraws {
        draws: Standardised { sample, axes: Vec::new() },
        batches: &sample.batches,
        weights,
        geometry: Geometry::default(),
        probes: Probes::of_series(
            series,
            sample.count as f64 / autocorrelation_time,
            &sample.batches,
        )?,
        autocorrelation_time,
        max_degree: 0,
        safe_degree: 0,
        runner,
    };
    Ok(Some(OwnControls { values, instruments, checked }))
}

const FAILING: &str = "do not have the mean zero, so none of those given was used; check how they were made, and \
                       that the chains have converged";
const SUSPECT: &str = "nearly fail to have the mean zero, which chance seldom does; check how they were made, and \
                       trust the plain averages until then";
const HEAVY: &str =
    "have very heavy tails, and were left out; give controls that have a finite variance";

fn warning(controls: &[&OwnControl], kind: WarningKind, finding: &str) -> Option<Warning> {
    let names = list(controls.len(), controls.iter().map(|control| control.name.clone()));
    (!controls.is_empty()).then(|| Warning::new(kind, format!("the controls {names} {finding}")))
}

/// The same series with a mean square of 1, unless it is all zero.
fn scaled(series: &[f64]) -> Vec<f64> {
    let unit = lowvar_core::scale::unit_of(lowvar_core::scale::largest(series));
    let values: Vec<f64> = series.iter().map(|value| value / unit).collect();
    let size = (dot(&values, &values) / values.len() as f64).sqrt().max(f64::MIN_POSITIVE);
    values.iter().map(|value| value / size).collect()
}

fn columns<'s>(
    series: impl ExactSizeIterator<Item = &'s [f64]>,
    rows: usize,
    weights: Option<&[f64]>,
) -> Matrix {
    let mut matrix = Matrix::zeros(rows, series.len());
    for (j, own) in series.enumerate() {
        let column = matrix.column_mut(j);
        column.copy_from_slice(&scaled(own));
        column
            .iter_mut()
            .zip(weights.unwrap_or_default())
            .for_each(|(value, weight)| *value *= weight);
    }
    matrix
}

/// The longest autocorrelation time of the states and the instruments. The controls themselves say little of
/// it, since `Rg − g` is far less correlated than `g`.
fn longest_time(sample: &Sample<'_>, instruments: Option<&Matrix>) -> Result<f64> {
    let state = |j: usize| {
        sample.blocks.iter().flat_map(|(_, block)| block.states().column(j)).copied().collect()
    };
    let instruments =
        instruments.into_iter().flat_map(|all| (0..all.columns()).map(|j| all.column(j).to_vec()));
    let mut longest = 1.0f64;
    for series in (0..sample.dim).map(state).chain(instruments) {
        let axis = standardising_axis(0, &series);
        if axis.scale.is_normal() {
            let standardised: Vec<f64> =
                series.iter().map(|x| (x - axis.centre) / axis.scale).collect();
            let (_, error) = sample.batches.mean_and_error(&standardised)?;
            longest = longest.max(sample.count as f64 * error * error);
        }
    }
    Ok(longest)
}
