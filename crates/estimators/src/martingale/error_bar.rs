//! The standard errors and warnings of martingale estimates.

use lowvar_core::{DrawSource, Estimand, Estimate, Result, Warning, WarningKind};
use lowvar_diagnostics::Replicates;
use lowvar_samplers::Chains;

use super::apply::{PathResult, apply};
use super::series::Within;
use super::{MartingaleControl, MartingaleMethod, PathEnds};
use crate::rounding::{rounding_floor, widen};
use crate::warnings::exact_fit_warning;
use crate::{Adjusted, TestFunctions};

/// From so many paths on, their spread is known well enough to be the error bar. No more than
/// these keep their series.
const MANY_PATHS: usize = 32;
/// Shorter paths give no series to measure.
const LEAST_DRAWS: usize = 5;
/// The ends move the estimate by chance too, but not by so many of their standard errors.
const CLEAR_SHIFT: f64 = 4.0;
/// A fit counts as exact if it leaves this share of the plain error, and so does an end correction.
const EXACT: f64 = 1e-6;
/// A control that is off for this share of the steps can gain no more than about its inverse.
const NOTABLE_SHARE: f64 = 1e-3;

pub(super) fn estimate(
    control: &MartingaleControl,
    chains: &Chains<'_>,
    functions: &TestFunctions<'_>,
) -> Result<Vec<Adjusted>> {
    let is_steady = chains.weight(0).is_none()
        && !control.method.is_per_time()
        && chains.chain_length(0) >= LEAST_DRAWS;
    let paths = apply(
        chains,
        functions,
        &[control],
        if is_steady { MANY_PATHS } else { 0 },
        &control.runner,
    )?;
    let pool =
        Pool { control, chains, paths: &paths, warnings: shared_warnings(control, chains, &paths) };
    let is_guarded =
        control.method == MartingaleMethod::TemporalDifference || control.method.is_per_time();
    let finish = |[estimate, plain]: [Estimate; 2]| {
        let result = Adjusted { estimate, plain };
        if is_guarded { result.or_plain() } else { result.warning_of_loss() }
    };
    Ok(control
        .runner
        .map(functions.count(), |function| pool.estimates(function))?
        .into_iter()
        .map(finish)
        .collect())
}

fn shared_warnings(
    control: &MartingaleControl,
    chains: &Chains<'_>,
    paths: &[PathResult],
) -> Vec<Warning> {
    let reused = (control.training_seed == Some(chains.seed())).then(|| {
        let message = "the control was fitted on paths with this seed, so the estimate may be \
                       biased and its standard error too small; use another seed";
        Warning::new(WarningKind::FittedOnSameDraws, message)
    });
    let share = paths.iter().map(|path| path.steps_outside).sum::<usize>() as f64
        / chains.total_draws() as f64;
    let outside = (share > NOTABLE_SHARE).then(|| {
        let message = format!(
            "the control was off for {:.1}% of the steps, which lay far outside the training \
             draws; that costs precision only, so train on paths that go where these do",
            100.0 * share
        );
        Warning::new(WarningKind::OutsideTraining, message)
    });
    // Other weighted chains carry the warning of their discretisation.
    let start = (chains.weight(0).is_some() && chains.estimand() == Estimand::Target).then(|| {
        let message = "decreasing steps may never leave the start behind, and that is not checked; \
                       for the target's mean, use constant steps";
        Warning::new(WarningKind::StartBias, message)
    });
    control.warnings.iter().cloned().chain(reused).chain(outside).chain(start).collect()
}

struct Pool<'a> {
    control: &'a MartingaleControl,
    chains: &'a Chains<'a>,
    paths: &'a [PathResult],
    warnings: Vec<Warning>,
}

/// The mean of one estimate, with this error and the warnings of another.
fn restated(mean: &Estimate, error: Option<f64>, warnings: &Estimate) -> Estimate {
    Estimate::new(mean.mean(), error).with_warnings(warnings.warnings().iter().cloned())
}

impl Pool<'_> {
    fn between(&self, of: impl Fn(&PathResult) -> f64) -> Result<Estimate> {
        Replicates::of(&self.paths.iter().map(of).collect::<Vec<_>>()).map(|all| all.estimate())
    }

    /// The adjusted estimate and the plain one.
    fn estimates(&self, function: usize) -> Result<[Estimate; 2]> {
        let series: Vec<_> = self.paths.iter().flat_map(|path| &path.series).collect();
        let within = Within::of(&series, function, self.chains.chain_length(0))?;
        let mut plain = self.between(|path| path.plain[function])?;
        let mut adjusted = self.between(|path| path.adjusted[0][function])?;
        let mut residual = adjusted.standard_error();
        let range = self
            .paths
            .iter()
            .fold([plain.mean(); 2], |range, path| widen(range, [path.plain[function]; 2]));
        let floor = within.as_ref().map_or(0.0, |within| within.floor).max(rounding_floor(range));
        match &within {
            Some(within) if self.paths.len() < MANY_PATHS => {
                residual = within.residual.standard_error();
                let error = residual.unwrap_or(0.0).hypot(self.error_of_ends(within));
                plain = restated(&plain, within.plain.standard_error(), &within.plain);
                adjusted = restated(&adjusted, Some(error), &within.residual);
            }
            // The spread between paths cannot show that all are far from stationary.
            Some(within) => {
                let doubts = within
                    .plain
                    .warnings()
                    .iter()
                    .filter(|w| w.kind() == WarningKind::ChainsDisagree);
                plain = plain.with_warnings(doubts.cloned());
                let scale = (MANY_PATHS as f64 / self.paths.len() as f64).sqrt();
                residual = residual
                    .zip(within.residual.standard_error())
                    .map(|(all, h)| all.min(h * scale));
            }
            None => {}
        }
        let error =
            plain.standard_error().map(|_| adjusted.standard_error().unwrap_or(0.0).max(floor));
        let is_exact = plain
            .standard_error()
            .is_some_and(|plain| residual.unwrap_or(0.0) <= floor.max(EXACT * plain));
        // The residual of an exact fit is rounding, and warnings about that mean nothing.
        let estimate = match is_exact {
            true => Estimate::new(adjusted.mean(), error).with_warnings([exact_fit_warning()]),
            false => restated(&adjusted, error, &adjusted),
        };
        let start = within
            .zip(error)
            .map(|(within, error)| self.start_bias(function, &within, error, is_exact));
        let inherited =
            plain.warnings().iter().filter(|warning| !estimate.warns_of(warning.kind()));
        let others: Vec<_> =
            inherited.chain(&self.warnings).cloned().chain(start.transpose()?.flatten()).collect();
        let own = self.chains.estimand();
        let estimand =
            if self.control.ends == PathEnds::BoundaryTerm { own } else { Estimand::PathMean };
        Ok([estimate.with_warnings(others), plain]
            .map(|estimate| estimate.with_estimand(own).with_estimand(estimand)))
    }

    fn error_of_ends(&self, Within { ends: [start, end], .. }: &Within) -> f64 {
        let start = if self.chains.starts_at_random() { *start } else { 0.0 };
        let is_corrected = self.control.schedule.is_complete
            || self.chains.chain_length(0) <= self.control.schedule.tail.rows();
        match self.control.ends {
            PathEnds::BoundaryTerm => 0.0,
            PathEnds::Corrected if is_corrected => start.hypot(EXACT * end),
            _ => start.hypot(*end),
        }
    }

    /// A warning if the paths' own mean clearly differs from what the boundary term gives.
    fn start_bias(
        &self,
        function: usize,
        within: &Within,
        error: f64,
        is_exact: bool,
    ) -> Result<Option<Warning>> {
        let shift = self.between(|path| path.start_effects[function])?;
        let expected = within.ends[0].hypot(within.ends[1]);
        let noise = if self.paths.len() > 1 {
            shift.standard_error().unwrap_or(0.0).min(expected)
        } else {
            expected
        };
        let remedy = match self.control.ends {
            PathEnds::BoundaryTerm if is_exact => return Ok(None),
            PathEnds::BoundaryTerm => {
                "the boundary term removes only the part that the features explain, so use a longer burn-in"
            }
            _ => "for the stationary mean, use a longer burn-in or `PathEnds::BoundaryTerm`",
        };
        Ok((shift.mean().abs() > error.max(CLEAR_SHIFT * noise)).then(|| {
            let size = shift.mean();
            let message = format!("the start of the paths moves their mean by about {size:.1e}, which is more than the standard error; {remedy}");
            Warning::new(WarningKind::StartBias, message)
        }))
    }
}
