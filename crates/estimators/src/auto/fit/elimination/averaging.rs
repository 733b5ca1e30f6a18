//! Controls that turn a quantity into its mean given the hubs.
//!
//! The quantity is fitted by a polynomial in the latents, whose coefficients are features of the hubs.
//! That covers a parameter, a group's effect `μ + τ z`, and their squares.
//!
//! Let `r = Σ s`. For a monomial `xᵢ p(x)`, the control `p rᵢ + Σₖ Σᵢₖ ∂p/∂xₖ` has the mean zero given the
//! hubs. If the surrogate is exact, adding it leaves `Mᵢ p + Σₖ Σᵢₖ ∂p/∂xₖ`, whose degree is lower. Repeating
//! this leaves a function of the hubs alone.

use lowvar_core::Matrix;
use serde::{Deserialize, Serialize};

use super::jet::{Jet, add_products, products};
use super::moments::Moments;

/// Its factors, as latents in ascending order.
pub(super) type Monomial = Vec<usize>;

/// A sum of monomials, each with the place of a feature and a coefficient.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Formula(pub Vec<(Monomial, usize, f64)>);

impl Formula {
    /// Adds its controls at some draws to `out`.
    pub fn add_controls(
        &self,
        states: &Matrix,
        features: &[Jet],
        moments: &Moments,
        out: &mut [f64],
    ) {
        for (monomial, feature, coefficient) in &self.0 {
            if !monomial.is_empty() {
                let controls = reduce(monomial, states, moments);
                add_products(out, *coefficient, &controls, features[*feature].values());
            }
        }
    }
}

/// The sum of the controls that remove all latents from a monomial.
fn reduce(monomial: &[usize], states: &Matrix, moments: &Moments) -> Vec<f64> {
    let Some((&first, rest)) = monomial.split_first() else { return vec![0.0; states.rows()] };
    let mut controls = products(&evaluate(rest, states), moments.pull(first));
    add_products(&mut controls, 1.0, moments.mean(first), &reduce(rest, states, moments));
    for (place, &other) in rest.iter().enumerate() {
        let derivative = [&rest[..place], &rest[place + 1..]].concat();
        let covariance = moments.covariance(first, other);
        add_products(&mut controls, 1.0, covariance, &evaluate(&derivative, states));
        add_products(&mut controls, 1.0, covariance, &reduce(&derivative, states, moments));
    }
    controls
}

pub(super) fn evaluate(monomial: &[usize], states: &Matrix) -> Vec<f64> {
    let mut values = vec![1.0; states.rows()];
    for &latent in monomial {
        values.iter_mut().zip(states.column(latent)).for_each(|(value, x)| *value *= x);
    }
    values
}
