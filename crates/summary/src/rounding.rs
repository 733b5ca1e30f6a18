//! The limits that the stored digits of a row's inputs set on its precision.
//!
//! Each of a run's quantities knows the least standard error that its digits bear out. An expression
//! inherits those of its inputs, each times its mean slope along that input, added in quadrature.

use lowvar_io::{DrawSource, Estimate, Quantity, Run, Warning, WarningKind};

use crate::expression::{Draw, Expression, at_draws};

/// A rounding error up to this share of the standard error would widen it by 3%, and is ignored.
const NEGLIGIBLE_ERROR: f64 = 0.25;
/// The standard deviation of one rounding error, `1/√12`, in rounding units.
const ERROR_OF_ONE_VALUE: f64 = 0.288_675_134_594_812_9;

/// One input of an expression whose values were rounded.
struct Input<'a> {
    quantity: &'a Quantity,
    /// The mean of `|∂ expression / ∂ input|` over the draws.
    slope: f64,
}

pub(crate) struct Rounding<'a> {
    run: &'a Run,
    expression: &'a Expression,
    inputs: Vec<Input<'a>>,
}

impl<'a> Rounding<'a> {
    pub fn of(run: &'a Run, expression: &'a Expression) -> Self {
        let input = |index: usize| {
            let quantity = &run.quantities()[index];
            let step = quantity.coarse_unit().or(least_error(quantity, &[]).standard_error())?;
            (step > 0.0)
                .then(|| Input { quantity, slope: mean_slope(run, expression, index, step) })
        };
        // The inputs of a condition matter only on its thresholds.
        let indices = expression.quantities().into_iter().filter(|_| !expression.is_condition());
        Self { run, expression, inputs: indices.filter_map(input).collect() }
    }

    /// The same estimate of a mean or a standard deviation, with no more precision than the stored
    /// digits bear out.
    pub fn allow_in_moment(&self, estimate: &Estimate) -> Estimate {
        if self.expression.is_condition() {
            return self.allow_for_thresholds(estimate);
        }
        let (least, warnings) = self.least_error(estimate.warnings());
        at_least(least, estimate, warnings)
    }

    /// The same for a quantile. One of coarse values is as uncertain as a single one of them.
    pub fn allow_in_quantile(&self, estimate: &Estimate) -> Estimate {
        let units =
            self.inputs.iter().filter_map(|own| Some(own.slope * own.quantity.coarse_unit()?));
        let least = ERROR_OF_ONE_VALUE * units.fold(0.0, f64::hypot);
        let warning = || self.warning("limits the precision, and sets the standard error");
        // One that sits firmly on an atom is that atom, however its last digits were cut.
        let is_atom = least == 0.0 && estimate.standard_error() == Some(0.0);
        if is_atom || self.expression.is_condition() {
            return estimate.clone();
        }
        at_least(least, &self.allow_in_moment(estimate), [warning()])
    }

    /// The same estimate of a standard deviation or a quantile, allowing for the noise `ν` that rounding
    /// adds to each value of a derived quantity.
    ///
    /// That noise widens a distribution of this `spread` by about `ν² / spread`. It matters where the
    /// inputs cancel: the sum of a simplex shows nothing else.
    pub fn allow_for_noise(&self, estimate: &Estimate, spread: f64) -> Estimate {
        if matches!(self.expression, Expression::Quantity(_)) {
            return estimate.clone();
        }
        // An exact fit leaves only rounding, and an average of n draws shrinks that by √n at most.
        let exact_fit = [Warning::new(WarningKind::ExactFit, "")];
        let root_count = (self.run.draws().total_draws() as f64).sqrt();
        let noise_of = |input: &Input<'_>| match input.quantity.coarse_unit() {
            Some(unit) => input.slope * ERROR_OF_ONE_VALUE * unit,
            None => {
                let of_mean = least_error(input.quantity, &exact_fit).standard_error();
                input.slope * root_count * of_mean.unwrap_or(0.0)
            }
        };
        let noise = self.inputs.iter().map(noise_of).fold(0.0, f64::hypot);
        let effect =
            "of its inputs may explain some of its spread, which the standard error includes";
        at_least(noise * (noise / spread).min(1.0), estimate, [self.warning(effect)])
    }

    /// The least standard error of an estimate that has these warnings, and what the inputs say of it.
    pub fn least_error(&self, warnings: &[Warning]) -> (f64, Vec<Warning>) {
        let mut total = 0.0f64;
        let mut reasons = Vec::new();
        for input in &self.inputs {
            let own = least_error(input.quantity, warnings);
            total = total.hypot(input.slope * own.standard_error().unwrap_or(0.0));
            reasons.extend_from_slice(own.warnings());
        }
        (total, reasons)
    }

    /// A draw that was rounded onto a threshold may truly lie on either side. The comparison puts all
    /// such draws on one side, so it misplaces about half of them. That bias is added to the standard
    /// error in quadrature.
    fn allow_for_thresholds(&self, estimate: &Estimate) -> Estimate {
        let shares = self.expression.compared_pairs().map(|pair| share_of_ties(self.run, pair));
        let rounding_error = 0.5 * shares.sum::<f64>();
        let sampling_error = estimate.standard_error().unwrap_or(0.0);
        if rounding_error <= NEGLIGIBLE_ERROR * sampling_error {
            return estimate.clone();
        }
        let effect = "puts some draws on the threshold, which the standard error now includes";
        with_error(sampling_error.hypot(rounding_error), estimate)
            .with_warnings([self.warning(effect)])
    }

    fn warning(&self, effect: &str) -> Warning {
        let message = match self.run.array_precision() {
            Some(_) => format!("rounding {effect}; have the sampler keep more digits"),
            None => format!("the file's rounding {effect}; save more digits (sig_figs in CmdStan)"),
        };
        Warning::new(WarningKind::Rounding, message)
    }
}

/// Whether some input of the expression is rounded so coarsely that it casts doubt on the results.
pub(crate) fn is_coarse(run: &Run, expression: &Expression) -> bool {
    expression.quantities().into_iter().any(|k| run.quantities()[k].coarse_unit().is_some())
}

/// The same estimate with another standard error.
pub(crate) fn with_error(standard_error: f64, estimate: &Estimate) -> Estimate {
    Estimate::new(estimate.mean(), Some(standard_error))
        .with_warnings(estimate.warnings().iter().cloned())
        .with_estimand(estimate.estimand())
}

/// The same estimate with a standard error of at least `least`. If that raises it, the warnings say why.
pub(crate) fn at_least(
    least: f64,
    estimate: &Estimate,
    why: impl IntoIterator<Item = Warning>,
) -> Estimate {
    match estimate.standard_error() {
        Some(error) if error < least => with_error(least, estimate).with_warnings(why),
        _ => estimate.clone(),
    }
}

/// What a quantity makes of an estimate that has these warnings and claims to have no error.
fn least_error(quantity: &Quantity, warnings: &[Warning]) -> Estimate {
    let claim = Estimate::new(0.0, Some(0.0)).with_warnings(warnings.iter().cloned());
    quantity.allowing_for_rounding(&claim)
}

fn mean_slope(run: &Run, expression: &Expression, input: usize, step: f64) -> f64 {
    if matches!(expression, Expression::Quantity(_)) {
        return 1.0;
    }
    let count = run.draws().total_draws() as f64;
    at_draws(run, |draw| shift(expression, draw, input, step) / step / count).sum()
}

/// How far an expression moves with a step in one input. A step out of its domain counts as none.
fn shift(expression: &Expression, draw: Draw<'_>, input: usize, step: f64) -> f64 {
    let change = expression.at(draw.nudged(input, step)) - expression.at(draw);
    if change.is_finite() { change.abs() } else { 0.0 }
}

/// The share of draws at which the two sides of a comparison are within rounding of each other.
fn share_of_ties(run: &Run, sides: &[Expression]) -> f64 {
    let mut coarse_inputs = Vec::new();
    for side in sides {
        let with_unit = |k: usize| Some((side, k, run.quantities()[k].coarse_unit()?));
        coarse_inputs.extend(side.quantities().into_iter().filter_map(with_unit));
    }
    if coarse_inputs.is_empty() {
        return 0.0;
    }
    let is_tie = |draw: Draw<'_>| {
        let shifts = coarse_inputs.iter().map(|&(side, k, unit)| shift(side, draw, k, unit));
        let margin = 0.5 * shifts.sum::<f64>();
        margin > 0.0 && (sides[0].at(draw) - sides[1].at(draw)).abs() <= margin
    };
    let ties = at_draws(run, is_tie).filter(|&is_tie| is_tie).count();
    ties as f64 / run.draws().total_draws() as f64
}
