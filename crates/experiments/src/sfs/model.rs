//! A model of Figure 2: its target, its exact means, and the estimators that are compared on it.

use std::ops::RangeInclusive;

use lowvar_core::{Matrix, Result};
use lowvar_estimators::{CellLaw, Coupling, InnerPoints, Preconditioning, SfsEstimator};
use lowvar_targets::Target;

use crate::Context;

/// The largest P that is drawn, for each size of run. The paper's range is cut off there.
pub(super) const LARGEST_P: [usize; 3] = [5, 9, 15];
/// The paper's law of P has one formula up to this value and another above it (its section 4.1.1).
const LAST_SMALL_P: usize = 4;

/// A test function with its exact mean.
#[derive(Clone, Copy)]
pub(super) struct Quantity {
    pub key: &'static str,
    pub label: &'static str,
    pub function: fn(&[f64]) -> f64,
    pub truth: f64,
}

pub(super) struct Model {
    pub target: Box<dyn Target>,
    pub description: &'static str,
    /// The paper's function, whose mean is right even for a wrong sampler.
    pub linear: Quantity,
    /// Further test functions. Methods are compared on the first of them.
    pub quantities: Vec<Quantity>,
    /// The preconditioning that lowvar's own methods use.
    pub preconditioning: Preconditioning,
    /// Table 1: the levels, the values of P, and N₀.
    pub levels: RangeInclusive<usize>,
    pub doublings: RangeInclusive<usize>,
    pub unit: usize,
    /// The exponents `k` of the paper's costs `ε⁻ᵏ` for Algorithm 1 and for the multilevel method.
    pub published_orders: [f64; 2],
    /// The standard error that the full run asks for.
    pub goal: f64,
    /// By how much the runs of the paper's methods, and of ours, are shorter than the Gaussian's.
    pub savings: [usize; 2],
    pub difference: &'static str,
}

impl Model {
    pub fn target(&self) -> &dyn Target {
        &*self.target
    }

    /// The default estimator.
    pub fn ours(&self, context: &Context) -> SfsEstimator<'_> {
        SfsEstimator::new(self.target())
            .preconditioning(self.preconditioning.clone())
            .runner(&context.runner)
            .seed(context.seed)
    }

    /// The paper's coordinates and points, with no method chosen.
    pub fn plain(&self, context: &Context) -> SfsEstimator<'_> {
        self.ours(context)
            .preconditioning(Preconditioning::Off)
            .inner_points(InnerPoints::Independent)
    }

    /// Algorithm 2 with the settings of Table 1. With `is_as_printed` its law skips cells, and its
    /// smaller set of inner points is drawn afresh; otherwise that is half of the larger. With `shares_coordinates` it takes the model's fixed preconditioner, if there is one.
    pub fn published(
        &self,
        context: &Context,
        is_as_printed: bool,
        shares_coordinates: bool,
    ) -> Result<SfsEstimator<'_>> {
        let first = *self.doublings.start();
        let last = context.pick(LARGEST_P).min(*self.doublings.end());
        let filled = CellLaw::published(self.levels.clone(), first..=last)?;
        // The law as printed never draws a small P that exceeds Lmax − L.
        let is_drawn = |l: usize, p: usize| {
            first + p > LAST_SMALL_P || first + p + self.levels.start() + l <= *self.levels.end()
        };
        let weight = |l, p| {
            let kept: f64 =
                (0..=last - first).filter(|&p| is_drawn(l, p)).map(|p| filled.chance(0, p)).sum();
            if is_drawn(l, p) { filled.chance(l, p) / kept } else { 0.0 }
        };
        let printed = CellLaw::truncated(&Matrix::from_fn(
            self.levels.clone().count(),
            last - first + 1,
            weight,
        ))?;
        let estimator = self
            .plain(context)
            .coupling(if is_as_printed { Coupling::Fresh } else { Coupling::Nested })
            .base(*self.levels.start(), self.unit << first);
        let estimator = estimator.law(if is_as_printed { printed } else { filled });
        let is_given =
            shares_coordinates && matches!(self.preconditioning, Preconditioning::Given(_));
        Ok(if is_given {
            estimator.preconditioning(self.preconditioning.clone())
        } else {
            estimator
        })
    }
}
