//! The observations of an ODE, and their checks.

use lowvar_core::{Error, ErrorKind, Result, check};

use super::posterior::Observation;
use super::{Ode, OdePosterior};
use crate::Target;

/// The most steps in one solve.
const MAX_STEPS: f64 = 1e7;

/// How an observation scatters round the solution. Each variant holds a standard deviation.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Noise {
    /// The observation is normal about the solution.
    Normal(f64),
    /// Its logarithm is normal about that of the solution.
    LogNormal(f64),
}

/// Collects the observations for an [`OdePosterior`]. [`build`](Self::build) reports the first fault.
#[derive(Clone, Debug)]
#[must_use]
pub struct OdePosteriorBuilder<M, P> {
    model: M,
    prior: P,
    max_step: f64,
    observations: Result<Vec<Observation>>,
}

impl<M: Ode, P: Target> OdePosterior<M, P> {
    /// Starts a posterior whose solver takes equal steps of at most `max_step` from each
    /// observation to the next.
    pub fn builder(model: M, prior: P, max_step: f64) -> OdePosteriorBuilder<M, P> {
        OdePosteriorBuilder { model, prior, max_step, observations: Ok(Vec::new()) }
    }
}

impl<M: Ode, P: Target> OdePosteriorBuilder<M, P> {
    /// Adds `values` of one component of the state, seen at `times` in any order.
    pub fn observe(
        mut self,
        component: usize,
        noise: Noise,
        times: &[f64],
        values: &[f64],
    ) -> Self {
        let states = self.model.state_count();
        self.observations = self.observations.and_then(|mut all| {
            let more = observations(component, states, noise, times, values);
            all.extend(more.map_err(|error| error.context(format_args!("component {component}")))?);
            Ok(all)
        });
        self
    }

    /// The posterior.
    ///
    /// # Errors
    /// If the prior does not match the parameters, there is no observation or a faulty one, or
    /// the step is not positive or would need more than ten million steps.
    pub fn build(self) -> Result<OdePosterior<M, P>> {
        let Self { model, prior, max_step, observations } = self;
        let mut observations = observations?;
        check::at_least("the number of observations", observations.len(), 1)?;
        check::at_least("the number of parameters", model.parameter_count(), 1)?;
        check::same_dim(("the parameters", model.parameter_count()), ("the prior", prior.dim()))?;
        check::positive("the solver's step", max_step)?;
        observations.sort_by(|a, b| a.time.total_cmp(&b.time));
        let end = observations[observations.len() - 1].time;
        if end / max_step > MAX_STEPS {
            let cause =
                format!("steps of {max_step:e} up to time {end} are over {MAX_STEPS:e} in number");
            return Err(Error::new(ErrorKind::TooLarge, cause, "use a longer step"));
        }
        let mut time = 0.0;
        for observation in &mut observations {
            // A gap that is a whole number of steps but for rounding takes no extra one.
            observation.steps =
                ((observation.time - time) / max_step * (1.0 - 1e-9)).ceil() as usize;
            time = observation.time;
        }
        Ok(OdePosterior { model, prior, observations })
    }
}

fn observations(
    component: usize,
    states: usize,
    noise: Noise,
    times: &[f64],
    values: &[f64],
) -> Result<Vec<Observation>> {
    let refuse = |cause: String, remedy| Err(Error::new(ErrorKind::InvalidSetting, cause, remedy));
    if component >= states {
        return refuse(format!("the state has only {states} components"), "count them from zero");
    }
    let (Noise::Normal(deviation) | Noise::LogNormal(deviation)) = noise;
    let logarithmic = matches!(noise, Noise::LogNormal(_));
    check::positive("the standard deviation of the noise", deviation)?;
    check::finite("the times", times)?;
    check::vector("the observed values", values, times.len())?;
    if let Some(time) = times.iter().find(|&&time| time < 0.0) {
        return refuse(
            format!("an observation is at time {time}"),
            "shift the times, since the solution starts at zero",
        );
    }
    if let Some(value) = values.iter().find(|&&value| logarithmic && value <= 0.0) {
        return refuse(
            format!("a log-normal observation is {value}"),
            "use normal noise for values of zero or less",
        );
    }
    let observation = |(&time, &value): (&f64, &f64)| {
        let value = if logarithmic { value.ln() } else { value };
        Observation { time, steps: 0, component, logarithmic, value, deviation }
    };
    Ok(times.iter().zip(values).map(observation).collect())
}
