//! How fast the increments shrink, on which the finite variance rests.

use lowvar_core::{Estimate, Warning, WarningKind};
use lowvar_diagnostics::Replicates;

use super::cells::CellMoments;

/// A cell with fewer draws says too little.
const LEAST_DRAWS: usize = 50;
/// Only the deepest cells count, since the first may not yet show the final rate.
const CELLS: usize = 4;
/// The variance, in bits squared, by which a cell may stray from a straight line anyway.
const ROUGHNESS: f64 = 0.04;
/// Increments below this share of the base cell's are rounding errors.
const ROUNDING: f64 = 1e-11;

pub(super) fn root_mean_square(moments: &Replicates) -> f64 {
    moments.mean().hypot(moments.standard_deviation())
}

/// Minus the slope of log₂ of one function's second moments along one index, at the base of the
/// other.
pub(super) fn exponent(cells: &CellMoments, function: usize, axis: usize) -> Option<Estimate> {
    let least = ROUNDING * root_mean_square(&cells.get(&[0, 0])?[function]);
    let along = cells.iter().filter(|(place, _)| place[1 - axis] == 0 && place[axis] > 0);
    let point = |(place, moments): (&[usize; 2], &Vec<Replicates>)| {
        let (moments, size) = (&moments[function], root_mean_square(&moments[function]));
        let variance =
            (moments.kurtosis()? - 1.0) / moments.count() as f64 / std::f64::consts::LN_2.powi(2);
        let is_usable = moments.count() >= LEAST_DRAWS && size > least;
        is_usable.then(|| [place[axis] as f64, 2.0 * size.log2(), 1.0 / (variance + ROUGHNESS)])
    };
    let points: Vec<[f64; 3]> = along.rev().filter_map(point).take(CELLS).collect();
    let sum = |of: &dyn Fn(f64, f64) -> f64| {
        points.iter().map(|&[x, y, weight]| weight * of(x, y)).sum::<f64>()
    };
    let centre = sum(&|x, _| x) / sum(&|_, _| 1.0);
    let spread = sum(&|x, _| (x - centre).powi(2));
    (points.len() >= 3).then(|| {
        Estimate::new(-sum(&|x, y| (x - centre) * y) / spread, Some(spread.sqrt().recip()))
    })
}

/// A warning if the increments clearly fall more slowly than the chances, at the given `rate`.
pub(super) fn warning(exponent: &Estimate, rate: f64, axis: usize) -> Option<Warning> {
    let (index, remedy) = [
        (
            "level",
            "use a smooth test function, keep the inner points fixed, or raise the base level",
        ),
        (
            "number of inner points",
            "couple by halves, and precondition so that the standard normal is a little wider than the target",
        ),
    ][axis];
    (exponent.mean() + exponent.standard_error()? < rate).then(|| {
        let message = format!(
            "the increments' second moment falls with the {index} at the rate {exponent}, and a \
             finite variance needs over {rate:.1}, so the standard error may be too small; {remedy}"
        );
        Warning::new(WarningKind::SlowDecay, message)
    })
}
