//! The standard errors and warnings of martingale estimates.

use lowvar_core::{DrawSource, Estimand, Estimate, Matrix, Result, Warning, WarningKind};
use lowvar_diagnostics::{RunningSeries, estimate_mean_of_replicates};
use lowvar_regression::{CrossProductStream, CrossProducts};
use lowvar_samplers::Chains;
use serde::{Deserialize, Serialize};

use super::apply::{PathResult, apply};
use super::{MartingaleControl, MartingaleFit, PathEnds};
use crate::adjust::{rounding_floor, widen};
use crate::{Adjusted, TestFunctions};

/// From so many paths on, their spread is known well enough to be the error bar.
const MANY_PATHS: usize = 32;
/// Shorter paths give no series to measure.
const LEAST_DRAWS: usize = 5;
/// The ends move the estimate by chance too, but not by so many of their standard errors.
const CLEAR_SHIFT: f64 = 4.0;

/// What the error bar from within one path needs, for each function.
///
/// The series `f − θ·D` swings widely and cancels slowly, which defeats an estimate of its
/// autocorrelation. It is `h = f(Xₗ₋₁) + g(Xₗ) − g(Xₗ₋₁) − θ·Dₗ` plus terms that telescope, so its
/// error is that of `h` and of what they leave at the two ends.
#[derive(Serialize, Deserialize)]
pub(super) struct PathSeries(Vec<FunctionSeries>);

#[derive(Clone, Serialize, Deserialize)]
struct FunctionSeries {
    plain: RunningSeries,
    residual: RunningSeries,
    /// Of `g` and `g − f`, which are left at the start and at the end.
    ends: CrossProductStream,
    /// `g − f` at the last draw.
    carried: Option<f64>,
    range: [f64; 2],
}

impl PathSeries {
    pub fn new(length: usize, functions: usize) -> Self {
        let series = FunctionSeries {
            plain: RunningSeries::new(length),
            residual: RunningSeries::new(length),
            ends: CrossProductStream::new(2),
            carried: None,
            range: [f64::INFINITY, f64::NEG_INFINITY],
        };
        Self(vec![series; functions])
    }

    /// Appends a block's `f`, `g` and `θ·D`.
    pub fn push(&mut self, values: &Matrix, poisson: &Matrix, controls: &Matrix) -> Result<()> {
        let rows = values.rows();
        let (mut ends, mut residuals) = (Matrix::zeros(rows, 2), vec![0.0; rows]);
        for (function, series) in self.0.iter_mut().enumerate() {
            let (f, g, control) =
                (values.column(function), poisson.column(function), controls.column(function));
            ends.column_mut(0).copy_from_slice(g);
            ends.column_mut(1)
                .iter_mut()
                .zip(g.iter().zip(f))
                .for_each(|(out, (g, f))| *out = g - f);
            let before = series.carried.replace(ends[(rows - 1, 1)]);
            residuals[0] = before.unwrap_or(0.0);
            residuals[1..].copy_from_slice(&ends.column(1)[..rows - 1]);
            residuals
                .iter_mut()
                .zip(g.iter().zip(control))
                .for_each(|(out, (g, c))| *out = (g - c) - *out);
            series.residual.push(&residuals[usize::from(before.is_none())..]);
            series.plain.push(f);
            series.ends.push(&ends, 0..rows)?;
            series.range = f.iter().fold(series.range, |range, &value| widen(range, [value; 2]));
        }
        Ok(())
    }
}

/// The standard errors of one function's estimates, each with its warnings.
struct Errors {
    plain: Estimate,
    adjusted: Estimate,
    /// Of the difference that the boundary term makes.
    ends: Option<f64>,
}

pub(super) fn estimate(
    control: &MartingaleControl,
    chains: &Chains<'_>,
    functions: &TestFunctions<'_>,
) -> Result<Vec<Adjusted>> {
    let (length, is_stationary) = (chains.chain_length(0), control.ends == PathEnds::BoundaryTerm);
    let is_steady =
        chains.weight(0).is_none() && !control.method.is_per_time() && length >= LEAST_DRAWS;
    let keeps_series = is_steady && (is_stationary || chains.chain_count() < MANY_PATHS);
    let paths = apply(chains, functions, &[control], keeps_series, &control.runner)?;
    let reused = (control.training_seed == Some(chains.seed())).then(|| {
        let message = "the control was fitted on paths with this seed, so the estimate may be biased \
                       and its standard error too small; use another seed";
        Warning::new(WarningKind::FittedOnSameDraws, message)
    });
    let pool = |function: usize| {
        let pooled = |of: &dyn Fn(&PathResult) -> f64| {
            estimate_mean_of_replicates(&paths.iter().map(of).collect::<Vec<_>>())
        };
        let plain = pooled(&|path| path.plain[function])?;
        let adjusted = pooled(&|path| path.adjusted[0][function])?;
        let shift = pooled(&|path| path.adjusted[0][function] - path.stationary[function])?;
        let means = [plain.mean(), adjusted.mean()];
        let mut errors = Errors { plain, adjusted, ends: shift.standard_error() };
        let mut range =
            paths.iter().fold([means[0]; 2], |range, path| widen(range, [path.plain[function]; 2]));
        if keeps_series {
            let series: Vec<_> =
                paths.iter().flat_map(|path| &path.series).map(|all| &all.0[function]).collect();
            range = series.iter().map(|series| series.range).fold(range, widen);
            let within = within_paths(&series, length, is_stationary)?;
            errors = if paths.len() < MANY_PATHS { within } else { within.at_least(&errors) };
        }
        let Errors { plain, adjusted, ends } = errors;
        let (error, own) = match (adjusted.standard_error(), rounding_floor(range)) {
            (Some(error), floor) if error >= floor => (Some(error), adjusted.warnings()),
            // Warnings about rounding errors mean nothing.
            (_, floor) => (plain.standard_error().map(|_| floor), &[][..]),
        };
        let is_shifted =
            |(error, ends): (f64, f64)| shift.mean().abs() > error.max(CLEAR_SHIFT * ends);
        let start = (is_steady && error.zip(ends).is_some_and(is_shifted)).then(|| {
            let message = format!(
                "the start of the paths moves their mean by about {:.1e}, which is more than its \
                 standard error; for the stationary mean, use a longer burn-in or \
                 `PathEnds::BoundaryTerm`",
                shift.mean()
            );
            Warning::new(WarningKind::StartBias, message)
        });
        let estimate = Estimate::new(means[1], error).with_warnings(own.iter().cloned());
        let inherited =
            plain.warnings().iter().filter(|warning| !estimate.warns_of(warning.kind()));
        let others: Vec<_> =
            inherited.chain(&control.warnings).chain(&reused).chain(&start).cloned().collect();
        let plain = Estimate::new(means[0], plain.standard_error())
            .with_warnings(plain.warnings().iter().cloned());
        let estimand = if is_stationary { chains.estimand() } else { Estimand::PathMean };
        Ok([estimate.with_warnings(others), plain].map(|e| e.of(chains.estimand()).of(estimand)))
    };
    let is_guarded =
        matches!(control.method, MartingaleFit::TemporalDifference | MartingaleFit::Backward);
    let finish = |[estimate, plain]: [Estimate; 2]| {
        let result = Adjusted { estimate, plain };
        if is_guarded { result.or_plain() } else { result.warning_of_loss() }
    };
    Ok(control.runner.map(functions.count(), pool)?.into_iter().map(finish).collect())
}

fn within_paths(series: &[&FunctionSeries], length: usize, is_stationary: bool) -> Result<Errors> {
    let pooled = |part: fn(&FunctionSeries) -> &RunningSeries| {
        RunningSeries::estimate_mean(&series.iter().map(|series| part(series)).collect::<Vec<_>>())
    };
    let (plain, residual) = (pooled(|series| &series.plain)?, pooled(|series| &series.residual)?);
    let mut spreads = series.iter().map(|series| series.ends.clone().finish());
    let first = spreads.next().expect("there is a path")?;
    let spread = spreads.try_fold(first, |all, one| CrossProducts::merge(all, one?))?;
    let each = spread.standard_deviation(0).hypot(spread.standard_deviation(1)) / length as f64;
    let ends = each / (series.len() as f64).sqrt();
    let error =
        residual.standard_error().unwrap_or(0.0).hypot(if is_stationary { 0.0 } else { ends });
    // An exact fit leaves only the ends, and a residual whose warnings are about rounding.
    let is_exact = residual.standard_error().is_none_or(|own| own < 1e-3 * error);
    let warnings = residual.warnings().iter().filter(|_| !is_exact).cloned();
    let adjusted = Estimate::new(residual.mean(), plain.standard_error().map(|_| error))
        .with_warnings(warnings);
    Ok(Errors { plain, adjusted, ends: Some(ends) })
}

impl Errors {
    /// These warnings, with the larger standard errors.
    fn at_least(self, other: &Self) -> Self {
        let larger = |own: Estimate, other: &Estimate| {
            let error =
                own.standard_error().into_iter().chain(other.standard_error()).reduce(f64::max);
            Estimate::new(own.mean(), error).with_warnings(own.warnings().iter().cloned())
        };
        Self {
            plain: larger(self.plain, &other.plain),
            adjusted: larger(self.adjusted, &other.adjusted),
            ends: self.ends,
        }
    }
}
