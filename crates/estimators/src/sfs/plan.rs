//! An estimator whose pilot has been run.

use lowvar_core::{
    Error, ErrorKind, Estimand, Estimate, RandomStream, Result, Warning, WarningKind, check,
};
use lowvar_diagnostics::Replicates;
use lowvar_samplers::Drift;
use lowvar_targets::Preconditioner;

use super::cells::{Base, CellMoments, Engine, Tally, merge_cells};
use super::method::Form;
use super::replicate::{independent_sum, multilevel, single_term};
use super::screening::Screening;
use super::{CellLaw, SfsEstimator, SfsResult, decay};
use crate::TestFunctions;
use crate::rounding::rounding_floor;

const MAX_REPLICATES: usize = 10_000_000_000;
/// Fewer replicates than this are never chosen, and the first trial has as many.
const LEAST_REPLICATES: usize = 2000;
/// A further trial has this share of the replicates that the last one called for.
const TRIAL_SHARE: usize = 20;
/// A trial is made in so many parts, of which the most varied is cut down to the next.
const TRIAL_PARTS: usize = 8;
/// A trial misses the rarest cells, and so understates the variance.
const MARGIN: f64 = 1.3;

/// All that [`SfsEstimator::prepare`] chose. It can be run many times without another pilot.
///
/// ```
/// use lowvar_estimators::{Gaussian, SfsEstimator, TestFunctions};
///
/// let (target, square) = (Gaussian::isotropic(&[1.0], 2.0)?, TestFunctions::scalar(|x| x[0] * x[0]));
/// let plan = SfsEstimator::new(&target).prepare(&square)?;
/// assert_ne!(plan.run(&square, 1000, 1)?, plan.run(&square, 1000, 2)?);
/// # Ok::<(), lowvar_estimators::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct SfsPlan<'a> {
    pub(super) settings: SfsEstimator<'a>,
    pub(super) preconditioner: Option<Preconditioner>,
    pub(super) base: Base,
    pub(super) law: CellLaw,
    pub(super) offsets: Vec<f64>,
    pub(super) pilot_cells: CellMoments,
    pub(super) screening: Screening,
    pub(super) pilot_evaluations: u64,
}

impl SfsPlan<'_> {
    /// The coordinates that the paths run in, unless they are the target's own.
    pub fn preconditioner(&self) -> Option<&Preconditioner> {
        self.preconditioner.as_ref()
    }

    /// The level and the number of inner points of the first cell.
    pub fn base(&self) -> (usize, usize) {
        (self.base[0], self.base[1])
    }

    /// The chances of the cells. The single-level and multilevel methods draw none.
    pub fn law(&self) -> &CellLaw {
        &self.law
    }

    fn with_engine<T>(
        &self,
        functions: &TestFunctions<'_>,
        work: impl FnOnce(Engine<'_>) -> Result<T>,
    ) -> Result<T> {
        functions.check_same_count(self.offsets.len())?;
        self.settings.with_engine(self.preconditioner.as_ref(), functions, |engine| {
            work(Engine { offsets: self.offsets.clone(), ..engine })
        })
    }

    fn tally(&self, functions: &TestFunctions<'_>, replicates: usize, seed: u64) -> Result<Tally> {
        let base = self.base;
        let law = &self.law;
        self.with_engine(functions, |engine| {
            engine.tally(replicates, seed, |stream, terms| match &self.settings.method.0 {
                Form::SingleTerm | Form::Importance => {
                    terms.push(single_term(&engine, base, law, stream));
                }
                Form::IndependentSum => terms.extend(independent_sum(&engine, base, law, stream)),
                Form::Levels(first, inner) => terms.extend(multilevel(&engine, *first, inner)),
            })
        })
    }

    /// The mean of so many replicates, from 2 to 10¹⁰. Any seed is independent of the pilot.
    ///
    /// # Errors
    /// If the number of functions has changed, a value is not finite, a path fails, or the job is
    /// cancelled. No replicate is ever dropped or cut short.
    pub fn run(
        &self,
        functions: &TestFunctions<'_>,
        replicates: usize,
        seed: u64,
    ) -> Result<SfsResult> {
        check_replicates(replicates)?;
        let mut tally =
            self.tally(functions, replicates, RandomStream::derive_seed(seed, "replicates"))?;
        merge_cells(&mut tally.cells, self.pilot_cells.clone());
        let exponents = |function| [0, 1].map(|axis| decay::exponent(&tally.cells, function, axis));
        let decay: Vec<_> = (0..self.offsets.len()).map(exponents).collect();
        let estimate = |function| self.estimate(&tally, function, &decay[function]);
        Ok(SfsResult {
            means: (0..self.offsets.len()).map(estimate).collect(),
            unbiased_for: self.unbiased_for().0,
            replicates,
            evaluations: tally.evaluations,
            pilot_evaluations: self.pilot_evaluations,
            effective_share: self.screening.weights.share,
            decay,
        })
    }

    fn estimate(
        &self,
        tally: &Tally,
        function: usize,
        exponents: &[Option<Estimate>; 2],
    ) -> Estimate {
        let (replicates, drift) = (&tally.replicates[function], self.settings.chosen_drift());
        let (own, (unbiased_for, is_exact)) = (replicates.estimate(), self.unbiased_for());
        let mean = self.offsets[function] + own.mean();
        let error = own.standard_error().map(|error| error.max(rounding_floor([mean; 2])));
        let mut warnings = Vec::new();
        if !matches!(drift, Drift::Pcn(_)) {
            let points = replicates.count() as f64 * self.base[1] as f64;
            let tails =
                error.and_then(|error| self.screening.tails.warning(function, points, mean, error));
            warnings.extend(self.screening.weights.warning().or(tails));
        }
        if !is_exact {
            let message = format!(
                "the estimate is unbiased only for {unbiased_for}, and its standard error leaves that bias out"
            );
            warnings.push(Warning::new(WarningKind::DiscretisationBias, message));
        }
        if tally.outside > 0 && drift == Drift::Gradient {
            let message = "some inner points fell where the density is zero; unless it falls smoothly \
                           to zero there, the gradient drift is biased, so use importance sampling \
                           or transform the parameters to the whole space";
            warnings.push(Warning::new(WarningKind::Boundary, message));
        }
        for (axis, rate) in self.law.rates().into_iter().enumerate() {
            let Some(rate) = rate else { continue };
            let flat =
                self.screening.flat_warning(function).filter(|_| axis == 0 && error.is_some());
            warnings.extend(flat.or_else(|| decay::warning(exponents[axis].as_ref()?, rate, axis)));
        }
        let estimate = Estimate::new(mean, error).with_estimand(if is_exact {
            Estimand::Target
        } else {
            Estimand::Truncated
        });
        estimate.with_warnings(warnings.into_iter().chain(own.warnings().iter().cloned()))
    }

    /// `count` independent increments Ξ of the cell so many levels and doublings above the base: the
    /// moments of each function's. They show the rates of convergence.
    ///
    /// # Errors
    /// As for [`run`](Self::run), or if the cell lies over 30 above the base.
    pub fn increments(
        &self,
        functions: &TestFunctions<'_>,
        levels: usize,
        doublings: usize,
        count: usize,
    ) -> Result<Vec<Replicates>> {
        check_replicates(count)?;
        if self.settings.method.0 == Form::Importance {
            check::at_most("the level of importance sampling", levels, 0)?;
        }
        check::at_most("the depth of the cell", levels.max(doublings), 30)?;
        let seed = RandomStream::derive_seed(self.settings.seed, "increments");
        self.with_engine(functions, |engine| {
            Ok(engine.sample_cell(self.base, [levels, doublings], count, seed)?.replicates)
        })
    }

    /// The number of replicates for a standard error. It comes from trials that are discarded, since
    /// to stop when the error looks small would bias the estimate.
    pub(super) fn replicates_for(
        &mut self,
        functions: &TestFunctions<'_>,
        error: f64,
    ) -> Result<usize> {
        let mut trial = LEAST_REPLICATES;
        loop {
            let mut variances = vec![Vec::new(); self.offsets.len()];
            for part in 0..TRIAL_PARTS {
                let seed =
                    RandomStream::derive_seed(self.settings.seed, &format!("trial {trial} {part}"));
                let tally = self.tally(functions, trial / TRIAL_PARTS, seed)?;
                self.pilot_evaluations += tally.evaluations;
                merge_cells(&mut self.pilot_cells, tally.cells);
                for (variances, replicates) in variances.iter_mut().zip(&tally.replicates) {
                    variances.push((replicates.standard_deviation() / error).powi(2));
                }
            }
            let wanted =
                (MARGIN * variances.into_iter().map(trimmed_mean).fold(0.0, f64::max)).ceil();
            if wanted > MAX_REPLICATES as f64 {
                let cause =
                    format!("a standard error of {error:e} would take {wanted:.0e} replicates");
                return Err(Error::new(
                    ErrorKind::TooLarge,
                    cause,
                    "ask for less, or use importance sampling or MCMC",
                ));
            }
            if wanted as usize / TRIAL_SHARE <= 2 * trial {
                return Ok((wanted as usize).max(LEAST_REPLICATES));
            }
            trial = wanted as usize / TRIAL_SHARE;
        }
    }

    /// In words, and whether that is the expectation under the target.
    fn unbiased_for(&self) -> (String, bool) {
        let (form, [level, inner]) = (&self.settings.method.0, self.base);
        let ([levels, doublings], has_gaps) = match form {
            Form::Levels(_, counts) => {
                ([Some(counts.len() - 1), Some(0)], counts.iter().any(|count| *count != inner))
            }
            _ => self.law.reach(),
        };
        let steps = levels.map_or("ever more steps".into(), |levels| {
            format!("{} steps", 1u64 << (level + levels))
        });
        let points = doublings.map_or("ever more points".into(), |doublings| {
            format!("{} points", (inner as u128) << doublings)
        });
        // The fine path of an inner chain differs from the coarse one of the next level.
        let is_chained = matches!(self.settings.chosen_drift(), Drift::Pcn(_)) && levels != Some(0);
        let words = match (form, levels, doublings) {
            (Form::Importance, _, None) | (_, None, None) => {
                return ("the expectation under the target".into(), true);
            }
            _ if has_gaps || is_chained => {
                "the sum of the increments in the cells that it visits".into()
            }
            (Form::Importance, ..) => {
                format!("the mean of self-normalised importance sampling with {points}")
            }
            _ => format!("the mean of the sampler with {steps} and {points} for each drift"),
        };
        (words, false)
    }
}

/// One rare replicate weighs far more in a short trial than it would in the run.
fn trimmed_mean(mut values: Vec<f64>) -> f64 {
    values.sort_by(|a, b| b.total_cmp(a));
    if values[1] > 0.0 {
        values[0] = values[1];
    }
    values.iter().sum::<f64>() / values.len() as f64
}

pub(super) fn check_replicates(count: usize) -> Result<()> {
    check::at_least("the number of replicates", count, 2)?;
    check::at_most("the number of replicates", count, MAX_REPLICATES)
}
