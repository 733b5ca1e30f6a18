//! The functions of the hubs that the surrogate's coefficients are made of.
//!
//! A hub is usually the logarithm of a scale, a variance or a precision. The log density of a linear
//! mixed model is then exactly a sum of products of `exp(±h)` and `exp(±2h)`, in either of its
//! parameterisations. These products are preferred, because they also hold in a funnel's neck where no
//! draw has been. Low powers stand in for all other dependence.

use lowvar_core::Matrix;

use super::jet::Jet;
use crate::auto::fit::softening::Softened;

/// An exponential of more hubs than this is not needed: an entry of the precision joins two latents,
/// each with its scale, through noise with a third.
const MAX_FACTORS: usize = 3;
/// In the choice of terms, a feature's worth is multiplied by the first for each exponential in it, and
/// by the second for a power.
const EXPONENTIAL_PREFERENCE: f64 = 0.7;
const POWER_PREFERENCE: f64 = 0.1;

#[derive(Clone, Copy)]
pub(super) struct Hub {
    pub axis: usize,
    /// The user's coordinate per standardised unit, with the sign of the direction in which the
    /// latents' precision rises.
    pub rate: f64,
}

#[derive(Clone, Copy)]
enum Factor {
    Exponential(f64),
    Linear,
    SoftPower(i32),
}

const EXPONENTIALS: [Factor; 2] = [Factor::Exponential(1.0), Factor::Exponential(2.0)];
const POWERS: [Factor; 3] = [Factor::Linear, Factor::SoftPower(2), Factor::SoftPower(3)];

impl Factor {
    /// The value and the derivative.
    fn at(self, x: f64, rate: f64) -> (f64, f64) {
        match self {
            Self::Exponential(multiple) => {
                let value = (multiple * rate * x).exp();
                (value, multiple * rate * value)
            }
            Self::Linear => (x, 1.0),
            Self::SoftPower(power) => {
                let soft = Softened::at(x);
                let lower = soft.value.powi(power - 1);
                (lower * soft.value, f64::from(power) * lower * soft.slope)
            }
        }
    }
}

/// A feature is an earlier one, times a factor of one hub.
struct Product {
    parent: usize,
    factor: usize,
}

/// The first feature is the constant.
pub(super) struct HubFeatures {
    pub hubs: Vec<Hub>,
    /// Each with the place of its hub.
    factors: Vec<(usize, Factor)>,
    /// For each feature but the first.
    products: Vec<Product>,
    /// For each feature.
    pub preferences: Vec<f64>,
}

impl HubFeatures {
    pub fn new(hubs: Vec<Hub>) -> Self {
        let mut features =
            Self { hubs, factors: Vec::new(), products: Vec::new(), preferences: vec![1.0] };
        // For each exponential feature, the hubs in it.
        let mut supports: Vec<Vec<usize>> = vec![Vec::new()];
        for hub in 0..features.hubs.len() {
            let parents: Vec<usize> = (0..supports.len())
                .filter(|&parent| supports[parent].len() < MAX_FACTORS)
                .collect();
            for factor in EXPONENTIALS {
                features.multiply(&parents, hub, factor, EXPONENTIAL_PREFERENCE);
                for &parent in &parents {
                    supports.push([&supports[parent][..], &[hub]].concat());
                }
            }
        }
        for hub in 0..features.hubs.len() {
            let is_parent =
                |&parent: &usize| supports[parent].len() <= 1 && !supports[parent].contains(&hub);
            let parents: Vec<usize> = (0..supports.len()).filter(is_parent).collect();
            for factor in POWERS {
                features.multiply(&parents, hub, factor, POWER_PREFERENCE);
            }
        }
        features
    }

    fn multiply(&mut self, parents: &[usize], hub: usize, factor: Factor, preference: f64) {
        for &parent in parents {
            self.products.push(Product { parent, factor: self.factors.len() });
            self.preferences.push(preference * self.preferences[parent]);
        }
        self.factors.push((hub, factor));
    }

    pub fn count(&self) -> usize {
        self.preferences.len()
    }

    /// Each feature at some draws, of which `hub_states` has a column for each hub.
    pub fn at(&self, hub_states: &Matrix, has_derivatives: bool) -> Vec<Jet> {
        let derivatives = if has_derivatives { self.hubs.len() } else { 0 };
        let mut constant = Jet::zeros(hub_states.rows(), derivatives);
        let evaluate = |&(hub, factor): &(usize, Factor)| {
            let mut jet = Jet::zeros_like(&constant);
            for (row, &x) in hub_states.column(hub).iter().enumerate() {
                let (value, slope) = factor.at(x, self.hubs[hub].rate);
                jet.values_mut()[row] = value;
                if has_derivatives {
                    jet.derivatives_mut(hub)[row] = slope;
                }
            }
            jet
        };
        let factors: Vec<Jet> = self.factors.iter().map(evaluate).collect();
        constant.values_mut().fill(1.0);
        let mut all = vec![constant];
        for product in &self.products {
            all.push(all[product.parent].times(&factors[product.factor]));
        }
        all
    }
}
