//! From a run to the evidence estimator, and from its result to one that says what it is.

use lowvar_estimators::EvidenceEstimator;
use lowvar_io::{Error, ErrorKind, Estimate, Precision, Result, Run, Warning, WarningKind};

use super::request::EvidenceRequest;
use crate::bounds::{Coordinates, stored_log_densities};
use crate::interleaving;
use crate::warnings::list_names;

/// Fewer different log densities than this do not show how they were rounded.
const MIN_DISTINCT_VALUES: usize = 4;

const MEANING: &str = "this is the logarithm of the integral of exp(log density) over the coordinates, and so the \
                       log marginal likelihood only if that density has every constant of the likelihood and of a \
                       proper prior";
const ASSUMPTION: &str = "the standard error assumes that the chains have found every mode, such as each labelling \
                          of a mixture";
const NO_EDGE: &str = "it also assumes that there is no undeclared bound or constraint, since the draws may not show \
                       one that cuts off a few per cent";
const DROPPED_CONSTANTS: &str = "Stan drops constants from lp__ in every statement with ~, and does not renormalise \
                                 a prior that a bound cuts off, so this may not be the marginal likelihood; write \
                                 target += for each density, or give the sum of the missing constants, which \
                                 silences this even if it is 0";

/// The log density at some points, which come one after another.
type LogDensity<'a> = dyn FnMut(&[f64]) -> Result<Vec<f64>> + 'a;

/// The estimate, with all its warnings and notes.
pub(super) fn estimate(
    run: &Run,
    request: &EvidenceRequest,
    log_density: Option<&mut LogDensity<'_>>,
) -> Result<Estimate> {
    request.check()?;
    let names = &request.shared.setting_names;
    let sees_edges = log_density.is_some() || request.shared.is_unbounded || run.is_unconstrained();
    let estimate =
        of_stored_density(run, request, log_density).map_err(|error| names.in_error(error))?;

    let mut warnings = run.warnings().to_vec();
    warnings
        .extend(estimate.warnings().iter().filter(|new| !run.warnings().contains(new)).cloned());
    warnings.extend(interleaving::warning(run)?);
    let is_from_stan = run.is_unconstrained() || request.shared.of_package.is_from_stan;
    if is_from_stan && request.offset.is_none() {
        warnings.push(Warning::new(WarningKind::Input, DROPPED_CONSTANTS));
    }
    warnings.extend([MEANING, ASSUMPTION].map(|text| Warning::new(WarningKind::Assumption, text)));
    warnings.extend((!sees_edges).then(|| Warning::new(WarningKind::Assumption, NO_EDGE)));
    Ok(Estimate::new(estimate.mean() + request.offset.unwrap_or(0.0), estimate.standard_error())
        .with_warnings(warnings.iter().map(|warning| names.in_remedies(warning))))
}

fn of_stored_density(
    run: &Run,
    request: &EvidenceRequest,
    log_density: Option<&mut LogDensity<'_>>,
) -> Result<Estimate> {
    check_coordinates(run)?;
    let mut stored = stored_log_densities(run).ok_or_else(|| no_log_density(run))?;
    if request.is_negative {
        stored.iter_mut().for_each(|value| *value = -*value);
    }
    let unit = rounding_unit(&stored);
    let is_single = run.array_precision() == Some(Precision::Single)
        || stored.iter().all(|&own| f64::from(own as f32) == own);
    let coordinates = Coordinates::with_log_densities(run, &request.shared, Some(stored))?;
    let estimator = EvidenceEstimator::new()
        .coordinate_names(&coordinates.names)
        .unbounded(coordinates.are_unbounded)
        .rounding_unit(unit)
        .runner(&request.shared.runner);
    let transformed = coordinates.log_densities.as_deref().expect("they were given");
    let estimate = match log_density {
        None => estimator.run(&*coordinates.draws, transformed, None)?,
        Some(function) => {
            let mut on_whole_line = |points: &[f64]| evaluate(function, points, &coordinates);
            estimator.run(&*coordinates.draws, transformed, Some(&mut on_whole_line))?
        }
    };
    // In single precision the density's constants are rounded too, and that error is the same at every draw.
    let error = estimate.standard_error().map(|own| if is_single { own.hypot(unit) } else { own });
    Ok(Estimate::new(estimate.mean(), error).with_warnings(estimate.warnings().iter().cloned()))
}

/// The log density of the transformed coordinates, from a `function` of the run's own.
fn evaluate(
    function: &mut LogDensity<'_>,
    points: &[f64],
    coordinates: &Coordinates<'_>,
) -> Result<Vec<f64>> {
    let mut points = points.to_vec();
    let each = points.chunks_mut(coordinates.names.len());
    let log_jacobians: Vec<f64> = each.map(|point| coordinates.to_own_scale(point)).collect();
    let mut values = function(&points)?;
    values.iter_mut().zip(log_jacobians).for_each(|(value, log_jacobian)| *value += log_jacobian);
    Ok(values)
}

/// The integral is over every coordinate, so none can be left out as it can for a mean.
fn check_coordinates(run: &Run) -> Result<()> {
    if !run.has_scores() {
        let cause = "the run has no scores, which the evidence needs";
        return Err(Error::new(
            ErrorKind::MissingScores,
            cause,
            "give the gradient of the log density at each draw",
        ));
    }
    if !run.has_positions() {
        let cause = "the evidence needs the unconstrained draws, which `log_prob` does not write";
        return Err(Error::new(ErrorKind::MissingScores, cause, "sample with a diagnostic file"));
    }
    if run.left_out_coordinates().is_empty() {
        return Ok(());
    }
    let cause = format!(
        "the evidence needs every coordinate, but some repeat others or are rounded too coarsely: {}",
        list_names(run.left_out_coordinates())
    );
    Err(Error::new(ErrorKind::Unreliable, cause, "give each once, and save more digits"))
}

fn no_log_density(run: &Run) -> Error {
    match run.warnings().iter().find(|warning| warning.kind() == WarningKind::NotFinite) {
        Some(fault) => Error::new(
            ErrorKind::NotFinite,
            "the evidence needs a finite log density at every draw",
            fault.to_string(),
        ),
        None => {
            let cause = "the run has no log density, which the evidence needs";
            Error::new(
                ErrorKind::InvalidSetting,
                cause,
                "store it at each draw as lp__, or name the column of the log density",
            )
        }
    }
}

/// The unit of the last digit of the larger `values`, which is the least gap between them.
fn rounding_unit(values: &[f64]) -> f64 {
    let mut sizes: Vec<f64> = values.iter().map(|value| value.abs()).collect();
    sizes.sort_by(f64::total_cmp);
    sizes.dedup();
    if sizes.len() < MIN_DISTINCT_VALUES {
        return 0.0;
    }
    let gaps = sizes[sizes.len() / 2..].windows(2).map(|pair| pair[1] - pair[0]);
    gaps.fold(f64::INFINITY, f64::min)
}
