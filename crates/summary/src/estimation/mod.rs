//! Estimating every row by the method that was asked for.

mod automatic;
mod job;
mod marginals;
mod memory;
mod named;
mod plain_views;
mod ranges;

use lowvar_estimators::{CheckedRun, Criterion, ScoreCheck};
use lowvar_io::{Error, ErrorKind, Estimate, Result, Run, Warning, WarningKind};

use crate::auxiliary::Auxiliary;
use crate::bounds::Coordinates;
use crate::integrand::{Integrand, Role};
use crate::request::{Method, Request};
use crate::rounding::{Rounding, at_least};
use crate::row::Row;
use crate::statistic::Statistic;
use job::{Estimates, Job};

pub(crate) fn estimate(
    run: &Run,
    coordinates: &Coordinates<'_>,
    integrands: &[Integrand],
    auxiliary: &Auxiliary,
    request: &Request,
) -> Result<Estimates> {
    let method = usable_method(run, request)?;
    let mut usable = request.clone().method(method);
    usable.degree = usable_degree(run, request)?;
    let job = Job { run, request: &usable, coordinates, integrands, auxiliary };
    let order = order_of_work(job);
    let questions = marginals::questions(job, &order);
    memory::check(job, order.len(), questions.len())?;
    let rows = integrands.iter().map(|integrand| empty_row(run, integrand)).collect();
    let mut estimates =
        Estimates { rows, warnings: Vec::new(), score_check: ScoreCheck::default() };

    if !order.is_empty() {
        let estimator = match method {
            Method::Auto => job.automatic_estimator(),
            _ => job.estimator().max_degree(0),
        };
        estimator.with_checked_run(&*coordinates.draws, |checked| {
            fill_moments(job, checked, &order, &mut estimates)?;
            marginals::answer(job, checked, &questions, &mut estimates.rows)
        })?;
    }
    plain_views::fill(job, &order, &mut estimates.rows)?;
    for &index in &order {
        allow_for_rounding(run, &integrands[index], &mut estimates.rows[index]);
        allow_for_bias(request.of_package.relative_bias, &mut estimates.rows[index]);
    }
    // States that were made from the scores pass this check by construction.
    if !run.has_positions() {
        estimates.score_check = ScoreCheck::default();
    }
    Ok(estimates)
}

/// Gives the rows in `order` their means and standard deviations.
fn fill_moments(
    job: Job<'_>,
    checked: &CheckedRun<'_>,
    order: &[usize],
    estimates: &mut Estimates,
) -> Result<()> {
    let (name, criterion) = match job.request.method {
        Method::Auto => return automatic::best_estimates(job, checked, order, estimates),
        Method::Plain => return automatic::plain_averages(job, checked, order, estimates),
        Method::Zv => ("zv", Criterion::SampleVariance),
        Method::Langevin => ("langevin", Criterion::LangevinInstrumental),
        Method::Esvm => ("esvm", Criterion::CappedBartlett),
    };
    automatic::plain_averages(job, checked, order, estimates)?;
    named::replace_plain_averages(job, name, criterion, order, estimates)
}

fn empty_row(run: &Run, integrand: &Integrand) -> Row {
    let column = match integrand.role {
        Role::Variable(index) => Some(run.quantities()[index].column().into()),
        Role::Derived | Role::Event => None,
    };
    Row::new(integrand.name.clone(), column, integrand.is_event())
}

fn allow_for_rounding(run: &Run, integrand: &Integrand, row: &mut Row) {
    let rounding = Rounding::of(run, &integrand.expression);
    let spread = row.spread();
    let with_noise = |estimate: Estimate| match spread {
        Some(spread) => rounding.allow_for_noise(&estimate, spread),
        None => estimate,
    };
    if let Some(mean) = &mut row.mean {
        mean.revise(|own| rounding.allow_in_moment(own));
    }
    if let Some(deviation) = &mut row.standard_deviation {
        deviation.revise(|own| with_noise(rounding.allow_in_moment(own)));
    }
    for quantile in row.quantiles_mut() {
        quantile.revise(|own| with_noise(rounding.allow_in_quantile(own)));
    }
}

/// Keeps each standard error that rests on controls above this share of the row's spread.
fn allow_for_bias(relative_bias: f64, row: &mut Row) {
    let Some(least) = row.spread().map(|spread| relative_bias * spread) else { return };
    let raise = |statistic: &mut Statistic| {
        if statistic.method() != "plain" {
            statistic.estimate = at_least(least, &statistic.estimate, []);
        }
    };
    row.mean.iter_mut().chain(&mut row.standard_deviation).for_each(raise);
    row.quantiles_mut().for_each(raise);
}

/// What the request's method cannot do on this run, or at all.
pub(crate) fn notes_on_method(run: &Run, request: &Request) -> impl Iterator<Item = Warning> {
    let reason = match (request.method, request.degree) {
        _ if request.has_own_controls() && !run.has_scores() => Some("their controls need scores"),
        (Method::Plain, _) | (Method::Auto, None | Some(2..)) => None,
        (Method::Auto, _) => Some("their controls begin at degree 2"),
        _ => Some("only auto has controls for them"),
    };
    let has_quantiles = !request.quantiles.is_empty() || request.wanted_interval().is_some();
    let of_quantiles = reason.filter(|_| has_quantiles).map(|reason| {
        let message = format!("the quantiles and intervals are plain, because {reason}");
        Warning::new(WarningKind::NoGain, message)
    });
    note_on_run(run, request).into_iter().chain(of_quantiles)
}

/// Why the run allows less than the request's method can do elsewhere, if it does.
fn note_on_run(run: &Run, request: &Request) -> Option<Warning> {
    let message = match request.method {
        Method::Plain => return None,
        _ if run.is_of_fixed_parameters() && !request.has_own_controls() => {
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

fn usable_method(run: &Run, request: &Request) -> Result<Method> {
    let method = request.method;
    if request.has_own_controls() {
        return Ok(method);
    }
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
/// The automatic estimator spends its work budget in this order, except on the means and variances with
/// the largest errors. Unless the caller chose an order, the elements of arrays go last, because a
/// model's scalars tend to matter most.
fn order_of_work(Job { request, integrands, .. }: Job<'_>) -> Vec<usize> {
    let is_finite = |&index: &usize| integrands[index].fault.is_none();
    let mut order: Vec<usize> = (0..integrands.len()).filter(is_finite).collect();
    if request.variables.is_none() {
        let is_element = |&index: &usize| {
            let Integrand { role, name, .. } = &integrands[index];
            matches!(role, Role::Variable(_)) && name.contains('[')
        };
        order.sort_by_key(is_element);
    }
    order
}
