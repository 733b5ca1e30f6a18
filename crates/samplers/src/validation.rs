//! Checking the settings of a sampler, which turns them into chains.

use lowvar_core::{Error, ErrorKind, Matrix, Result, check};

use crate::method::Method;
use crate::sampler::Starts;
use crate::walkers::StepSize;
use crate::{Chains, Sampler};

const MAX_CHAINS: usize = 1 << 24;
const MAX_STEPS: usize = usize::MAX >> 25;
/// The most numbers in a state, in the noise of a step, or in a diffusion matrix.
const MAX_WIDTH: usize = 1 << 20;

impl<'a> Sampler<'a> {
    /// Checks the settings. Nothing is sampled until the draws are asked for.
    ///
    /// # Errors
    /// If a setting is out of range or does not suit the sampler, or the potential, its gradient or
    /// a coefficient is not finite at a start.
    pub fn build(self) -> Result<Chains<'a>> {
        let method = self.method;
        let dim = method.dim();
        check::at_least("the dimension of the target", dim, 1)?;
        let noise = method.normal_count().saturating_add(method.uniform_count());
        check::at_least("the number of random numbers in a step", noise, 1)?;
        let width = method.diffusion().entries(dim).max(noise);
        check::at_most("the size of a step's state, noise or diffusion", width, MAX_WIDTH)?;
        self.check_step_settings()?;
        check::at_least("the number of chains", self.chains, 1)?;
        check::at_most("the number of chains", self.chains, MAX_CHAINS)?;
        check::at_least("the number of draws", self.draws, 1)?;
        check::at_most("the number of steps", self.draws.saturating_add(self.burn_in), MAX_STEPS)?;
        let steps = self.checked_steps(dim)?;
        let starts = self.checked_starts(dim)?;
        Ok(Chains { settings: self, steps, starts })
    }

    /// Refuses a step size, multipliers or decreasing steps that the method cannot take.
    fn check_step_settings(&self) -> Result<()> {
        let method = self.method;
        let is_pcn = matches!(method, Method::Pcn(_));
        let (cause, remedy) = match self.step_decay {
            _ if is_pcn && self.step_size > 1.0 => {
                (format!("the step of pCN is {}", self.step_size), "give at most 1")
            }
            _ if self.step_multipliers.is_some() && (is_pcn || method.potential().is_none()) => {
                (format!("{method:?} takes no step multipliers"), "leave them out")
            }
            Some(_) if !matches!(method, Method::Ula(_) | Method::Euler(_) | Method::Mala(_)) => {
                (format!("{method:?} takes no decreasing steps"), "use ULA, or constant steps")
            }
            Some(exponent) if !(exponent > 0.0 && exponent <= 1.0) => (
                format!("the exponent of the steps is {exponent}"),
                "give a number above 0 and at most 1",
            ),
            _ => return Ok(()),
        };
        Err(Error::new(ErrorKind::InvalidSetting, cause, remedy))
    }

    fn checked_steps(&self, dim: usize) -> Result<Vec<StepSize>> {
        check::positive("the step size", self.step_size)?;
        let multipliers = self.step_multipliers.clone().unwrap_or_else(|| vec![1.0; dim]);
        check::vector("the step multipliers", &multipliers, dim)?;
        let step = |(j, multiplier): (usize, f64)| {
            let size = self.step_size * multiplier;
            check::positive(&format!("the step size of coordinate {j}"), size)?;
            Ok(StepSize::new(size, (2.0 * size).sqrt()))
        };
        multipliers.into_iter().enumerate().map(step).collect()
    }

    /// The starting points: one row that all chains share, or a row for each chain.
    fn checked_starts(&self, dim: usize) -> Result<Matrix> {
        let origin = vec![0.0; dim];
        let (rows, count) = match &self.starts {
            None => (&origin, 1),
            Some(Starts::Shared(point)) => (point, 1),
            Some(Starts::PerChain(rows)) => (rows, self.chains),
        };
        check::vector("the start", rows, count * dim)?;
        for (chain, point) in rows.chunks(dim).enumerate() {
            let (name, values) = match self.method {
                Method::Kernel(_) => continue,
                Method::RwmWithoutScores(potential) | Method::Pcn(potential) => {
                    ("the potential", vec![potential.potential(point)])
                }
                Method::Ula(target) | Method::Mala(target) | Method::Rwm(target) => {
                    let mut values = vec![0.0; dim + 1];
                    values[dim] = target.potential_and_gradient(point, &mut values[..dim]);
                    ("the potential or its gradient", values)
                }
                Method::Euler(sde) => {
                    let mut values = vec![0.0; dim + sde.diffusion().entries(dim)];
                    let (drift, diffusion) = values.split_at_mut(dim);
                    sde.coefficients(point, drift, diffusion);
                    ("the drift or the diffusion", values)
                }
            };
            self.method.check_evaluations()?;
            if !lowvar_simd::all_finite(&values) {
                return Err(Error::new(
                    ErrorKind::NotFinite,
                    format!("{name} is not finite where chain {chain} starts"),
                    "start inside the support, for instance at the mode",
                ));
            }
        }
        Matrix::from_rows(dim, rows)
    }
}
