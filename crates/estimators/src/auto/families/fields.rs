//! The bases `full-2` to `full-5`: the controls `m sⱼ + ∂m/∂xⱼ`, for every axis `j` and every
//! monomial `m` below that degree.
//!
//! They come from all polynomial vector fields, and not only from those that are gradients. Their
//! span does not change if the coordinates are mixed, so they are built in whitened coordinates,
//! where their covariance is better conditioned.

use lowvar_core::{Matrix, Result};
use lowvar_linalg::{View, cholesky, invert_lower, product};

use super::nested::{NestedBases, bases_by_degree, monomial_count};
use crate::SteinFamily;
use crate::auto::check::CheckedDraws;
use crate::auto::draws::StatesAndScores;
use crate::auto::fit::nested::{Basis, Controls};

pub(super) struct Fields {
    controls: SteinFamily,
    /// The Cholesky factor `L` of the states' correlation, and its inverse. The whitened state is
    /// `L⁻¹ x`, and its score is `Lᵀ s`.
    factor: Matrix,
    inverse_factor: Matrix,
}

fn correlation_factor(checked: &CheckedDraws<'_>) -> Option<Matrix> {
    cholesky(checked.geometry.correlation.as_ref()?)
}

impl NestedBases for Fields {
    const NAME: &'static str = "fields";

    fn bases(checked: &CheckedDraws<'_>) -> Vec<Basis> {
        let dim = checked.draws.dim();
        let bases = bases_by_degree(checked, 2, |degree| {
            let size = monomial_count(dim, degree - 1).saturating_mul(dim);
            Basis::new(format_args!("full-{degree}"), size)
        });
        // In one dimension every field is a gradient, so this family would add nothing.
        let applies = dim > 1 && !bases.is_empty() && correlation_factor(checked).is_some();
        if applies { bases } else { Vec::new() }
    }

    fn new(checked: &CheckedDraws<'_>, bases: &[Basis]) -> Result<Self> {
        let monomial_degree = bases.len();
        let factor = correlation_factor(checked).expect("there are bases only if it exists");
        Ok(Self {
            controls: SteinFamily::polynomial_field(checked.draws.dim(), monomial_degree)?,
            inverse_factor: invert_lower(&factor),
            factor,
        })
    }
}

impl Controls for Fields {
    fn evaluate(&self, draws: &StatesAndScores, out: &mut Matrix) {
        let states = product(&draws.states, View::of(&self.inverse_factor).transposed());
        let scores = product(&draws.scores, &self.factor);
        out.reshape(states.rows(), self.controls.size() + self.controls.extra_columns());
        self.controls.evaluate(&states, &scores, out.as_mut_slice());
    }
}
