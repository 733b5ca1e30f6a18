//! The series that a request names to serve its estimates: log weights, and the user's own controls.

use std::collections::HashSet;

use lowvar_estimators::{AutoEstimator, ScoresOf, resampled_rows};
use lowvar_io::{Error, ErrorKind, Result, Run};

use crate::expression::{Expression, Scope, at_draws, read_for};
use crate::request::Request;
use crate::setting::Setting;
use crate::variables::{find_variable, in_own_case};

#[derive(Default)]
pub(crate) struct Auxiliary {
    log_weights: Option<Vec<f64>>,
    scores_of: Option<ScoresOf>,
    /// Rows that stand in for the weighted draws, unless the weights are all equal.
    pub resampled_rows: Option<Vec<usize>>,
    controls: Vec<Series>,
    /// Each `g`, and its `Rg`.
    next_means: Vec<[Series; 2]>,
    /// The quantities that are only there to serve, and so get no rows by default.
    pub hidden: HashSet<usize>,
}

/// A variable's element or an expression, at every draw.
struct Series {
    name: String,
    expression: Expression,
    values: Vec<f64>,
}

struct Reading<'a> {
    run: &'a Run,
    request: &'a Request,
    scope: &'a Scope<'a>,
}

impl Auxiliary {
    /// The `scope` has the derived quantities, which the request may use here too.
    pub fn new(run: &Run, request: &Request, scope: &Scope<'_>) -> Result<Self> {
        let reading = Reading { run, request, scope };
        let mut auxiliary = Self::default();
        if let Some(text) = &request.log_weights {
            let text = in_own_case(run, text.trim());
            let series = reading
                .series(text, read_for(Setting::LogWeights, text, scope, &request.setting_names)?);
            reading.check(
                &series,
                |value| value < f64::INFINITY,
                "give a finite log weight, or -inf for no weight",
            )?;
            auxiliary.hide(&series);
            auxiliary.resampled_rows = resampled_rows(&series.values)?;
            auxiliary.log_weights = Some(series.values);
            auxiliary.scores_of = scores_of(run, request)?;
        }
        for text in &request.controls {
            for control in reading.finite_series(Setting::Controls, text)? {
                auxiliary.hide(&control);
                auxiliary.controls.push(control);
            }
        }
        for [function, next_mean] in &request.next_means {
            let functions = reading.finite_series(Setting::NextMean, function)?;
            let next_means = reading.finite_series(Setting::NextMean, next_mean)?;
            if functions.len() != next_means.len() {
                let cause = format!(
                    "{function:?} has {} elements, and its next mean {next_mean:?} has {}",
                    functions.len(),
                    next_means.len()
                );
                return Err(Error::new(ErrorKind::ShapeMismatch, cause, "give one for each"));
            }
            next_means.iter().for_each(|own| auxiliary.hide(own));
            auxiliary
                .next_means
                .extend(functions.into_iter().zip(next_means).map(<[Series; 2]>::from));
        }
        Ok(auxiliary)
    }

    fn hide(&mut self, series: &Series) {
        if let Expression::Quantity(index) = series.expression {
            self.hidden.insert(index);
        }
    }

    /// The same estimator, with these weights and controls.
    pub fn attach(&self, mut estimator: AutoEstimator) -> AutoEstimator {
        if let Some(log_weights) = &self.log_weights {
            estimator = estimator.log_weights(log_weights);
        }
        if let Some(density) = self.scores_of {
            estimator = estimator.scores_of(density);
        }
        for control in &self.controls {
            estimator = estimator.control(&control.name, &control.values);
        }
        for [function, next_mean] in &self.next_means {
            let name = format!("{} - ({})", next_mean.name, function.name);
            estimator = estimator.next_mean(name, &function.values, &next_mean.values);
        }
        estimator
    }
}

/// Stan knows nothing of the weights, so the scores in its files are the sampler's.
fn scores_of(run: &Run, request: &Request) -> Result<Option<ScoresOf>> {
    if !run.is_unconstrained() && run.has_positions() {
        return Ok(request.scores_of);
    }
    if request.scores_of == Some(ScoresOf::Target) {
        let cause =
            "the gradients in Stan's files are the sampler's, and not the weighted target's";
        return Err(Error::new(ErrorKind::InvalidSetting, cause, "do not say that they are"));
    }
    Ok(Some(ScoresOf::Sampler))
}

impl Reading<'_> {
    fn series(&self, name: &str, expression: Expression) -> Series {
        let values = at_draws(self.run, |draw| expression.at(draw)).collect();
        Series { name: name.into(), expression, values }
    }

    /// The elements of the variable that `text` names, or else the one expression that it is.
    fn finite_series(&self, setting: Setting, text: &str) -> Result<Vec<Series>> {
        let element = |index: usize| {
            self.series(self.run.quantities()[index].name(), Expression::Quantity(index))
        };
        let all = match find_variable(self.run, in_own_case(self.run, text.trim())) {
            Ok(indices) => indices.into_iter().map(element).collect(),
            Err(_) => vec![self.series(
                text.trim(),
                read_for(setting, text, self.scope, &self.request.setting_names)?,
            )],
        };
        all.iter().try_for_each(|own| {
            self.check(own, f64::is_finite, "a control must be finite at every draw")
        })?;
        Ok(all)
    }

    fn check(&self, series: &Series, is_allowed: fn(f64) -> bool, remedy: &str) -> Result<()> {
        let Some(row) = series.values.iter().position(|&value| !is_allowed(value)) else {
            return Ok(());
        };
        let place =
            at_draws(self.run, |draw| draw.place()).nth(row).expect("each value has a draw");
        let cause = format!("{place}: {} is {}", series.name, series.values[row]);
        Err(Error::new(ErrorKind::NotFinite, cause, remedy))
    }
}
