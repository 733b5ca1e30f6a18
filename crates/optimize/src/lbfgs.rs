//! The limited-memory BFGS method.

use std::collections::VecDeque;

use lowvar_core::{Error, ErrorKind, Result, check, scale};

use crate::dot;
use crate::line_search::{Outcome, Probe, search};

const MEMORY: usize = 30;
/// The relative decrease still to be had that counts as none once rounding blocks all progress.
const STALLED_TOLERANCE: f64 = 1e-10;

/// The limited-memory BFGS minimiser (Liu and Nocedal 1989), with a Wolfe line search.
///
/// It has converged when the decrease that it still expects, `gᵀH⁻¹g`, is negligible beside the
/// objective, so the units of the objective do not matter. A value that is not finite marks a
/// point as out of bounds. See the [crate's front page](crate) for an example.
#[derive(Clone, Debug)]
#[must_use]
pub struct Lbfgs {
    max_iterations: usize,
    tolerance: f64,
    objective_scale: Option<f64>,
}

/// Where a minimiser stopped.
#[derive(Clone, Debug, PartialEq)]
pub struct Minimum {
    point: Vec<f64>,
    value: f64,
    iterations: usize,
    converged: bool,
}

impl Minimum {
    /// The last point reached.
    pub fn point(&self) -> &[f64] {
        &self.point
    }

    /// The objective there.
    pub fn value(&self) -> f64 {
        self.value
    }

    /// The number of steps taken.
    pub fn iterations(&self) -> usize {
        self.iterations
    }

    /// Whether the point is stationary to the tolerance, or as nearly as rounding allows.
    pub fn converged(&self) -> bool {
        self.converged
    }
}

impl Default for Lbfgs {
    fn default() -> Self {
        Self { max_iterations: 2000, tolerance: 1e-22, objective_scale: None }
    }
}

impl Lbfgs {
    /// A minimiser with the default settings.
    pub fn new() -> Self {
        Self::default()
    }

    /// Gives up after this many steps. The default is 2000.
    pub fn max_iterations(self, max_iterations: usize) -> Self {
        Self { max_iterations, ..self }
    }

    /// Stops when the expected decrease is below this share of the objective. The error of the
    /// point goes as its square root. The default is 10⁻²².
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// The natural size of the objective, which the tolerance refers to where the objective
    /// itself is smaller.
    pub fn objective_scale(self, objective_scale: f64) -> Self {
        Self { objective_scale: Some(objective_scale), ..self }
    }

    /// Minimises `objective`, which returns its value at a point and writes its gradient there.
    ///
    /// # Errors
    /// If a setting is out of range, or the objective or its gradient is not finite at `start`.
    /// Failing to converge is no error: ask [`Minimum::converged`].
    pub fn minimise(
        &self,
        mut objective: impl FnMut(&[f64], &mut [f64]) -> f64,
        start: &[f64],
    ) -> Result<Minimum> {
        check::positive("the tolerance", self.tolerance)?;
        check::positive("the scale of the objective", self.objective_scale.unwrap_or(1.0))?;
        check::finite("the starting point", start)?;
        let mut here = Probe::at(&mut objective, start.to_vec());
        if !here.is_finite() {
            let cause = "the objective or its gradient is not finite at the starting point";
            return Err(Error::new(ErrorKind::NotFinite, cause, "start where both are defined"));
        }
        let (first_value, mut history, mut iterations) = (here.value, History::default(), 0);
        let converged = loop {
            let size = (here.value.abs())
                .max(f64::EPSILON * (first_value - here.value))
                .max(self.objective_scale.unwrap_or(0.0));
            let direction = history.direction(&here.gradient);
            let decrement = -dot(&direction, &here.gradient);
            let informed = !history.0.is_empty();
            if decrement == 0.0 || (informed && decrement.abs() <= self.tolerance * size) {
                break true;
            }
            if iterations == self.max_iterations {
                break false;
            }
            match search(&mut objective, &here, &direction, 1.0) {
                Outcome::Moved(next) => {
                    history.record(&here, &next);
                    here = next;
                    iterations += 1;
                }
                Outcome::Stalled { turning_step } => {
                    let reach = if informed { turning_step.min(1.0) } else { turning_step };
                    if decrement.abs() * reach <= STALLED_TOLERANCE * size {
                        break true;
                    } else if !informed {
                        break false;
                    }
                    history.0.clear();
                }
            }
        };
        tracing::debug!(iterations, converged, value = here.value, "L-BFGS stopped");
        Ok(Minimum { point: here.point, value: here.value, iterations, converged })
    }
}

/// Recent steps, each with the change of gradient along it and their scalar product.
#[derive(Default)]
struct History(VecDeque<(Vec<f64>, Vec<f64>, f64)>);

impl History {
    fn record(&mut self, from: &Probe, to: &Probe) {
        let minus = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a - b).collect::<Vec<_>>();
        let (step, change) = (minus(&to.point, &from.point), minus(&to.gradient, &from.gradient));
        let curvature = dot(&step, &change);
        if curvature > 0.0 && curvature.is_finite() {
            if self.0.len() == MEMORY {
                self.0.pop_front();
            }
            self.0.push_back((step, change, curvature));
        }
    }

    /// The quasi-Newton step, by the two-loop recursion. With no history, a step of length about
    /// one down the gradient.
    fn direction(&self, gradient: &[f64]) -> Vec<f64> {
        let add = |to: &mut [f64], factor: f64, values: &[f64]| {
            to.iter_mut().zip(values).for_each(|(to, value)| *to += factor * value);
        };
        let mut direction: Vec<f64> = gradient.iter().map(|g| -g).collect();
        let mut shares = Vec::with_capacity(self.0.len());
        for (step, change, curvature) in self.0.iter().rev() {
            let share = dot(step, &direction) / curvature;
            add(&mut direction, -share, change);
            shares.push(share);
        }
        let inverse_curvature = match self.0.back() {
            Some((_, change, curvature)) => {
                let unit = scale::unit_of(scale::largest(change));
                curvature / unit / change.iter().map(|c| (c / unit).powi(2)).sum::<f64>() / unit
            }
            None => 1.0 / scale::unit_of(scale::largest(gradient)),
        };
        direction.iter_mut().for_each(|d| *d *= inverse_curvature);
        for ((step, change, curvature), share) in self.0.iter().zip(shares.into_iter().rev()) {
            let correction = share - dot(change, &direction) / curvature;
            add(&mut direction, correction, step);
        }
        direction
    }
}
