//! From the settings to a plan: their checks, and the pilot.

use lowvar_core::{Error, ErrorKind, RandomStream, Result, check};
use lowvar_samplers::Drift;

use super::cells::{Base, CellMoments};
use super::estimator::Goal;
use super::method::Form;
use super::plan::check_replicates;
use super::screening::Screening;
use super::tune::{SMALLEST_BASE, Tuner};
use super::{CellLaw, SfsEstimator, SfsPlan, SfsResult};
use crate::TestFunctions;

/// The most inner points in the first cell. Thirty doublings of this still fit in a `usize`.
const MAX_BASE_POINTS: usize = 1 << 24;
/// In each cell that it tries, the pilot draws one increment for so many replicates of the run,
/// within the two bounds below.
const REPLICATES_PER_PILOT_DRAW: usize = 500;
const MIN_PILOT_DRAWS: usize = 100;
const MAX_PILOT_DRAWS: usize = 1000;
/// The pilot's draws in each cell when the number of replicates is not yet known.
const DEFAULT_PILOT_DRAWS: usize = 200;

impl<'a> SfsEstimator<'a> {
    /// Runs the pilot and then the replicates.
    ///
    /// # Errors
    /// As for [`prepare`](Self::prepare) and [`SfsPlan::run`], or if the standard error would take
    /// over 10¹⁰ replicates.
    pub fn estimate(&self, functions: &TestFunctions<'_>) -> Result<SfsResult> {
        let mut plan = self.prepare(functions)?;
        let replicates = match self.goal {
            Goal::Replicates(count) => count,
            Goal::StandardError(error) => plan.replicates_for(functions, error)?,
        };
        plan.run(functions, replicates, self.seed)
    }

    /// Runs the pilot alone. It draws 100 to 1000 increments of each cell that it tries, more for
    /// more replicates.
    ///
    /// # Errors
    /// If the settings do not go together, no coordinates or no base are found, the gradient is
    /// wrong or misses a jump, a value is not finite, or a path fails.
    pub fn prepare(&self, functions: &TestFunctions<'_>) -> Result<SfsPlan<'a>> {
        let start = self.start.clone().unwrap_or_else(|| vec![0.0; self.model.potential.dim()]);
        let given_base = self.checked_base(functions, &start)?;
        let seed = RandomStream::derive_seed(self.seed, "pilot");
        let mut cost = 0;
        let preconditioner =
            self.preconditioning.find(self.model, &start, seed, &self.runner, &mut cost)?;
        let draws = match self.goal {
            Goal::Replicates(count) => {
                (count / REPLICATES_PER_PILOT_DRAW).clamp(MIN_PILOT_DRAWS, MAX_PILOT_DRAWS)
            }
            Goal::StandardError(_) => DEFAULT_PILOT_DRAWS,
        };
        self.with_engine(preconditioner.as_ref(), functions, |engine| {
            let screening = Screening::run(&engine, self.chosen_drift() == Drift::Gradient, seed)?;
            let evaluations = cost + screening.evaluations;
            let flat = screening.flat.clone();
            let mut tuner = Tuner { engine, flat, draws, seed, evaluations };
            let base = given_base.map_or_else(|| tuner.base(), Ok)?;
            let (law, pilot_cells) = match (&self.law, &self.method.0) {
                (_, Form::Levels(..)) => {
                    (CellLaw::geometric(f64::INFINITY, f64::INFINITY)?, CellMoments::new())
                }
                (Some(law), _) => (law.clone(), CellMoments::new()),
                (None, _) => tuner.centre(base).and_then(|()| tuner.law(base))?,
            };
            Ok(SfsPlan {
                settings: self.clone(),
                preconditioner: preconditioner.clone(),
                base,
                law,
                offsets: tuner.engine.offsets,
                pilot_cells,
                screening,
                pilot_evaluations: tuner.evaluations,
            })
        })
    }

    /// Checks all settings. Returns the base if they fix it.
    fn checked_base(&self, functions: &TestFunctions<'_>, start: &[f64]) -> Result<Option<Base>> {
        check::vector("the start", start, self.model.potential.dim())?;
        functions.check_on_points(start.len())?;
        match self.goal {
            Goal::Replicates(count) => check_replicates(count)?,
            Goal::StandardError(error) => check::positive("the standard error", error)?,
        }
        let refuse = |cause, remedy| Err(Error::new(ErrorKind::InvalidSetting, cause, remedy));
        let has_levels = self.law.as_ref().is_some_and(|law| law.reach().0[0] != Some(0));
        let (base, cells_to_check) = match &self.method.0 {
            Form::Levels(..) if self.base.is_some() || self.law.is_some() => {
                return refuse(
                    "a method with fixed levels takes no base and no law",
                    "leave them out",
                );
            }
            Form::Importance if has_levels || self.base.is_some_and(|[level, _]| level > 0) => {
                return refuse(
                    "importance sampling has no levels",
                    "give the level 0, and a law with one row",
                );
            }
            Form::Levels(first, inner) => {
                check::at_least("the number of levels", inner.len(), 1)?;
                (
                    Some([*first, inner[0]]),
                    inner.iter().enumerate().map(|(l, &n)| [first.saturating_add(l), n]).collect(),
                )
            }
            _ => (self.base, vec![self.base.unwrap_or(SMALLEST_BASE)]),
        };
        for [level, inner] in cells_to_check {
            check::at_most("the number of inner points", inner, MAX_BASE_POINTS)?;
            self.sampler(self.model).level(level).inner_count(inner).checked()?;
        }
        Ok(base)
    }
}
