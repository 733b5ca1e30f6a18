//! A compiled potential, and its evaluation forwards and backwards.

use std::cell::RefCell;
use std::fmt;
use std::ops::Range;

use lowvar_core::Lanes;

use super::functions::{Function, chain_rule};
use super::sparse::{AffineMap, Value};
use crate::{Points, Potential, Scratch, Target};

thread_local! {
    /// The working memory for a single point, which no caller lends.
    static SCRATCH: RefCell<Scratch> = RefCell::default();
}

/// Calls of one function, none of which needs the result of another.
#[derive(Clone)]
pub(super) struct Layer {
    pub function: Function,
    /// Where its results stand among the values, and its arguments among all arguments. The first
    /// arguments of all its calls come before the second ones.
    pub results: Range<usize>,
    pub arguments: Range<usize>,
    /// Gives its arguments from earlier values.
    pub forward: AffineMap,
    /// Gives the derivatives of the potential by its results, from those by later arguments.
    pub backward: AffineMap,
}

/// The target that [`log_density_fn`](crate::log_density_fn) makes, which has an example. It borrows nothing.
#[derive(Clone)]
pub struct RecordedDensity {
    /// Affine maps and functions in turn. The values begin with the coordinates, and the last argument is
    /// the potential.
    pub(super) layers: Vec<Layer>,
    pub(super) potential: AffineMap,
    /// Gives the gradient, from the derivatives of the potential by all arguments.
    pub(super) gradient: AffineMap,
}

impl fmt::Debug for RecordedDensity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RecordedDensity").field("dim", &self.dim()).finish_non_exhaustive()
    }
}

impl RecordedDensity {
    fn value_count(&self) -> usize {
        self.layers.last().map_or(self.dim(), |layer| layer.results.end)
    }

    fn argument_count(&self) -> usize {
        self.layers.last().map_or(0, |layer| layer.arguments.end) + 1
    }

    fn memory(&self) -> usize {
        self.value_count() + self.argument_count()
    }

    /// Returns the potential, and writes its gradient if that is wanted.
    fn evaluate<V: Value>(&self, x: &[V], gradient: Option<&mut [V]>, memory: &mut [V]) -> V {
        let (values, arguments) = memory.split_at_mut(self.value_count());
        let last = arguments.len() - 1;
        values[..self.dim()].copy_from_slice(x);
        for layer in &self.layers {
            let own = &mut arguments[layer.arguments.clone()];
            layer.forward.apply(values, own);
            // Each argument is replaced by the function's derivative by it.
            layer.function.apply(V::numbers(own), V::numbers(&mut values[layer.results.clone()]));
        }
        self.potential.apply(values, &mut arguments[last..]);
        let mut potential = [arguments[last]];
        for value in V::numbers(&mut potential).iter_mut().filter(|value| value.is_nan()) {
            *value = f64::INFINITY;
        }
        let Some(gradient) = gradient else { return potential[0] };

        // By the chain rule, each argument now becomes the derivative of the potential by it.
        V::numbers(&mut arguments[last..]).fill(1.0);
        for layer in self.layers.iter().rev() {
            let by_results = &mut values[layer.results.clone()];
            layer.backward.apply(arguments, by_results);
            for slopes in arguments[layer.arguments.clone()].chunks_mut(by_results.len()) {
                chain_rule(V::numbers(slopes), V::numbers(by_results));
            }
        }
        self.gradient.apply(arguments, gradient);
        potential[0]
    }

    fn at_one_point(&self, x: &[f64], gradient: Option<&mut [f64]>) -> f64 {
        SCRATCH
            .with_borrow_mut(|scratch| self.evaluate(x, gradient, scratch.numbers(self.memory())))
    }

    fn at_points(
        &self,
        points: Points<'_>,
        gradient: Option<&mut [Lanes]>,
        scratch: &mut Scratch,
    ) -> Lanes {
        self.evaluate(points.coordinates(), gradient, scratch.lanes(self.memory()))
    }
}

impl Potential for RecordedDensity {
    fn dim(&self) -> usize {
        self.gradient.row_count()
    }

    fn potential(&self, x: &[f64]) -> f64 {
        self.at_one_point(x, None)
    }

    fn potential_lanes(&self, points: Points<'_>, scratch: &mut Scratch) -> Lanes {
        self.at_points(points, None, scratch)
    }
}

impl Target for RecordedDensity {
    fn potential_and_gradient(&self, x: &[f64], potential_gradient: &mut [f64]) -> f64 {
        self.at_one_point(x, Some(potential_gradient))
    }

    fn potential_and_gradient_lanes(
        &self,
        points: Points<'_>,
        potential_gradient: &mut [Lanes],
        scratch: &mut Scratch,
    ) -> Lanes {
        self.at_points(points, Some(potential_gradient), scratch)
    }
}
