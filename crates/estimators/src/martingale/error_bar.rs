//! The standard error of a martingale estimate, and the warnings that depend on it.
//!
//! Paths are independent, so the spread of their averages gives a standard error. With few paths that
//! spread is too uncertain, and the error comes from the `series` within the paths instead.

use lowvar_core::{DrawSource, Estimand, Estimate, Result, Warning, WarningKind};
use lowvar_diagnostics::Replicates;
use lowvar_samplers::Chains;

use super::apply::PathResult;
use super::series::WithinPaths;
use super::{MartingaleControl, PathEnds};
use crate::rounding::{rounding_floor, widen};
use crate::warnings::exact_fit_warning;

/// With at least this many paths, the standard error comes from their spread. At most this many paths
/// keep their series.
pub(super) const MANY_PATHS: usize = 32;
/// The bias from the start is reported only if it exceeds this many of its own standard errors.
const START_BIAS_Z: f64 = 4.0;
/// A fit counts as exact if it leaves at most this share of the plain standard error.
const EXACT_FIT_SHARE: f64 = 1e-6;
/// A complete end correction removes the error from the last draw, but for the truncation and rounding
/// of its coefficients. This small share is kept to allow for those.
const END_CORRECTION_REMAINDER: f64 = 1e-6;

/// The results of one control on all paths.
pub(super) struct PooledPaths<'a> {
    pub control: &'a MartingaleControl,
    pub chains: &'a Chains<'a>,
    pub paths: &'a [PathResult],
    /// Warnings that hold for every test function.
    pub warnings: Vec<Warning>,
}

/// The two means of one test function, before the adjusted one is checked for an exact fit.
struct Means {
    plain: Estimate,
    adjusted: Estimate,
    /// The error of `adjusted` without the part from the ends of the paths, as far as that is known.
    /// An exact fit makes it vanish.
    residual_error: Option<f64>,
}

impl PooledPaths<'_> {
    /// The adjusted estimate of one test function, and the plain one.
    pub fn estimates(&self, function: usize) -> Result<[Estimate; 2]> {
        let series: Vec<_> = self.paths.iter().flat_map(|path| &path.series).collect();
        let within = WithinPaths::of(&series, function, self.chains.chain_length(0))?;
        let Means { plain, adjusted, residual_error } = self.means(function, within.as_ref())?;

        let floor = self.error_floor(function, plain.mean(), within.as_ref());
        let plain_error = plain.standard_error();
        let error = plain_error.map(|_| adjusted.standard_error().unwrap_or(0.0).max(floor));
        let is_exact = plain_error.is_some_and(|plain_error| {
            residual_error.unwrap_or(0.0) <= floor.max(EXACT_FIT_SHARE * plain_error)
        });
        let estimate = if is_exact {
            // Only rounding errors are left, and warnings about their series would mean nothing.
            Estimate::new(adjusted.mean(), error).with_warnings([exact_fit_warning()])
        } else {
            assemble(adjusted.mean(), error, adjusted.warnings())
        };

        let inherited = plain.warnings().iter().filter(|w| !estimate.warns_of(w.kind()));
        let mut warnings: Vec<_> = inherited.chain(&self.warnings).cloned().collect();
        if let (Some(within), Some(error)) = (&within, error) {
            warnings.extend(self.start_bias_warning(function, within, error, is_exact)?);
        }
        Ok([estimate.with_warnings(warnings), plain].map(|estimate| self.labelled(estimate)))
    }

    /// The mean over the paths of one number from each, with the standard error from their spread.
    fn between_paths(&self, of_path: impl Fn(&PathResult) -> f64) -> Result<Estimate> {
        let values: Vec<f64> = self.paths.iter().map(of_path).collect();
        Ok(Replicates::of(&values)?.estimate())
    }

    fn means(&self, function: usize, within: Option<&WithinPaths>) -> Result<Means> {
        let plain = self.between_paths(|path| path.plain[function])?;
        // The paths were run with one control, so its results come first.
        let adjusted = self.between_paths(|path| path.adjusted[0][function])?;
        let Some(within) = within else {
            return Ok(Means { residual_error: adjusted.standard_error(), plain, adjusted });
        };
        let error_within = within.residual.standard_error();
        if self.paths.len() < MANY_PATHS {
            let error = error_within.unwrap_or(0.0).hypot(self.error_from_ends(within));
            return Ok(Means {
                plain: assemble(
                    plain.mean(),
                    within.plain.standard_error(),
                    within.plain.warnings(),
                ),
                adjusted: assemble(adjusted.mean(), Some(error), within.residual.warnings()),
                residual_error: error_within,
            });
        }
        // The spread between paths cannot show that all of them are far from stationary. Split R-hat
        // can, so its warning is kept.
        let disagreement =
            within.plain.warnings().iter().filter(|w| w.kind() == WarningKind::ChainsDisagree);
        // Only some paths kept their series, so their error is rescaled to the number of all paths.
        let to_all_paths = (MANY_PATHS as f64 / self.paths.len() as f64).sqrt();
        // The error without the ends cannot exceed the whole error, so the smaller of the two is
        // taken. It only decides whether the fit is exact, and is never reported.
        let errors = adjusted.standard_error().zip(error_within);
        Ok(Means {
            plain: plain.with_warnings(disagreement.cloned()),
            adjusted,
            residual_error: errors.map(|(between, within)| between.min(within * to_all_paths)),
        })
    }

    /// The standard error from the terms that the residual of `series.rs` leaves out at the ends of the
    /// paths.
    fn error_from_ends(&self, within: &WithinPaths) -> f64 {
        // Without a burn-in the start is fixed, and adds no variance.
        let start = if self.chains.starts_at_random() { within.start_error } else { 0.0 };
        let schedule = &self.control.schedule;
        let is_fully_corrected =
            schedule.is_complete || self.chains.chain_length(0) <= schedule.tail.rows();
        match self.control.ends {
            PathEnds::BoundaryTerm => 0.0,
            PathEnds::Corrected if is_fully_corrected => {
                start.hypot(END_CORRECTION_REMAINDER * within.end_error)
            }
            _ => start.hypot(within.end_error),
        }
    }

    /// The error that rounding alone can cause. No standard error is reported below it.
    fn error_floor(&self, function: usize, mean: f64, within: Option<&WithinPaths>) -> f64 {
        let averages = self.paths.iter().map(|path| path.plain[function]);
        let range = averages.fold([mean; 2], |range, average| widen(range, [average; 2]));
        within.map_or(0.0, |within| within.rounding_error).max(rounding_floor(range))
    }

    /// A warning if the starting point shifts the mean of the paths by more than `error`. The shift
    /// is measured against the estimate with the boundary term, which is of the stationary mean.
    fn start_bias_warning(
        &self,
        function: usize,
        within: &WithinPaths,
        error: f64,
        is_exact: bool,
    ) -> Result<Option<Warning>> {
        let shift = self.between_paths(|path| path.start_effects[function])?;
        let error_if_stationary = within.start_error.hypot(within.end_error);
        let error_of_shift = if self.paths.len() > 1 {
            shift.standard_error().unwrap_or(0.0).min(error_if_stationary)
        } else {
            error_if_stationary
        };
        let remedy = match self.control.ends {
            PathEnds::BoundaryTerm if is_exact => return Ok(None),
            PathEnds::BoundaryTerm => {
                "the boundary term removes only the part that the features explain, so use a longer burn-in"
            }
            _ => "for the stationary mean, use a longer burn-in or `PathEnds::BoundaryTerm`",
        };
        let shift = shift.mean();
        Ok((shift.abs() > error.max(START_BIAS_Z * error_of_shift)).then(|| {
            let message = format!(
                "the start of the paths moves their mean by about {shift:.1e}, which is more than \
                 the standard error; {remedy}"
            );
            Warning::new(WarningKind::StartBias, message)
        }))
    }

    /// Says what `estimate` is an estimate of.
    fn labelled(&self, estimate: Estimate) -> Estimate {
        // The chains' own estimand is set first in any case, because that adds the warning of a
        // discretised sampler.
        let estimate = estimate.with_estimand(self.chains.estimand());
        estimate.with_estimand(match self.control.ends {
            PathEnds::BoundaryTerm => self.chains.estimand(),
            _ => Estimand::PathMean,
        })
    }
}

fn assemble(mean: f64, error: Option<f64>, warnings: &[Warning]) -> Estimate {
    Estimate::new(mean, error).with_warnings(warnings.iter().cloned())
}
