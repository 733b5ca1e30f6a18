//! Estimating every row by the method that was asked for.

mod automatic;
mod job;
mod memory;
mod named;

use lowvar_estimators::{Criterion, ScoreCheck};
use lowvar_io::{Error, ErrorKind, Result, Run, Warning, WarningKind};

use crate::bounds::Coordinates;
use crate::request::{Method, Request};
use crate::row::Row;
use crate::selection::Integrand;
use job::{Estimates, Job};

pub(crate) fn estimate(
    run: &Run,
    coordinates: &Coordinates<'_>,
    integrands: &[Integrand],
    request: &Request,
) -> Result<Estimates> {
    let method = usable_method(run, request.method)?;
    let request = &Request { degree: usable_degree(run, request)?, ..request.clone() };
    let job = Job { run, request, coordinates, integrands };
    let order = order_of_work(job);
    memory::check(job, method, order.len())?;
    let empty_row = |integrand: &Integrand| {
        Row::new(integrand.name(run), integrand.quantity(run).map(|own| own.column().into()))
    };
    let rows = integrands.iter().map(empty_row).collect();
    let mut estimates =
        Estimates { rows, warnings: Vec::new(), score_check: ScoreCheck::default() };

    let mut apply_named = |name, criterion| {
        automatic::plain_averages(job, &order, &mut estimates)?;
        named::replace_plain_averages(job, name, criterion, &order, &mut estimates)
    };
    match method {
        Method::Zv => apply_named("zv", Criterion::SampleVariance)?,
        Method::Langevin => apply_named("langevin", Criterion::LangevinInstrumental)?,
        Method::Esvm => apply_named("esvm", Criterion::CappedBartlett)?,
        Method::Auto => automatic::best_estimates(job, &order, &mut estimates)?,
        Method::Plain => automatic::plain_averages(job, &order, &mut estimates)?,
    }
    for (row, integrand) in estimates.rows.iter_mut().zip(integrands) {
        for statistic in row.mean.iter_mut().chain(&mut row.standard_deviation) {
            statistic.estimate = integrand.allowing_for_rounding(run, &statistic.estimate);
            statistic.plain = integrand.allowing_for_rounding(run, &statistic.plain);
        }
    }
    // States that were made from the scores pass this check by construction.
    if !run.has_positions() {
        estimates.score_check = ScoreCheck::default();
    }
    Ok(estimates)
}

/// Why the run allows less than the request's method can do elsewhere, if it does.
pub(crate) fn note_on_method(run: &Run, request: &Request) -> Option<Warning> {
    let message = match request.method {
        Method::Plain => return None,
        _ if run.is_of_fixed_parameters() => {
            "these are plain averages, because the sampler moved no parameter, and so there are no \
             gradients"
        }
        _ if !run.has_positions() => {
            "only the gradients themselves serve as controls, because `log_prob` does not write the \
             unconstrained draws; for more gain, sample with a diagnostic file"
        }
        _ => return None,
    };
    Some(Warning::new(WarningKind::NoGain, message))
}

/// Every control above degree 1 is built on the positions.
fn usable_degree(run: &Run, request: &Request) -> Result<Option<usize>> {
    match request.degree {
        degree if run.has_positions() => Ok(degree),
        Some(degree @ 2..) if request.method != Method::Auto => {
            let cause = format!(
                "controls of degree {degree} need the unconstrained draws, which `log_prob` does not \
                 write"
            );
            let remedy = "ask for degree 1, or sample with a diagnostic file";
            Err(Error::new(ErrorKind::InvalidSetting, cause, remedy))
        }
        _ => Ok(Some(1)),
    }
}

fn usable_method(run: &Run, method: Method) -> Result<Method> {
    if method != Method::Plain && !run.has_scores() && !run.is_of_fixed_parameters() {
        let cause = "the run has no scores, which control variates need";
        let remedy = "give the gradient of the log density at each draw, or ask for plain averages";
        return Err(Error::new(ErrorKind::MissingScores, cause, remedy));
    }
    // If the run's checks left out every coordinate, its warnings already say why no control is used.
    Ok(if run.coordinates().is_empty() { Method::Plain } else { method })
}

/// The indices of the integrands that can be estimated.
///
/// The automatic estimator spends its work budget in this order. Unless the caller chose an order,
/// the elements of arrays go last, because a model's scalars tend to matter most.
fn order_of_work(Job { run, request, integrands, .. }: Job<'_>) -> Vec<usize> {
    let is_finite = |&index: &usize| integrands[index].fault(run).is_none();
    let mut order: Vec<usize> = (0..integrands.len()).filter(is_finite).collect();
    if request.variables.is_none() {
        let is_element = |&index: &usize| {
            integrands[index].quantity(run).is_some_and(|quantity| quantity.name().contains('['))
        };
        order.sort_by_key(is_element);
    }
    order
}
