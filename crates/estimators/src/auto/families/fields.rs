//! The bases `full-2` to `full-5`: the controls `m sⱼ + ∂m/∂xⱼ`, for every axis `j` and every
//! monomial `m` below that degree.
//!
//! They come from all polynomial vector fields, and not only from those that are gradients. Their
//! span does not change if the coordinates are mixed, so they are built in whitened coordinates,
//! where their covariance is better conditioned.

use lowvar_core::{Matrix, Result};

use super::nested::{NestedBases, bases_by_degree};
use super::whitening::Whitening;
use crate::SteinFamily;
use crate::auto::draws::StatesAndScores;
use crate::auto::fit::monomial_count;
use crate::auto::fit::nested::{Basis, Controls};
use crate::auto::guards::CheckedDraws;

pub(super) struct Fields {
    controls: SteinFamily,
    whitening: Whitening,
}

impl Fields {
    pub fn basis(dim: usize, degree: usize) -> Basis {
        let size = monomial_count(dim, degree - 1).saturating_mul(dim);
        Basis::new(format_args!("full-{degree}"), size)
    }

    /// The controls of the basis of this degree, for draws on which the family has bases.
    pub fn of_degree(checked: &CheckedDraws<'_>, degree: usize) -> Result<Self> {
        Ok(Self {
            controls: SteinFamily::polynomial_field(checked.draws.dim(), degree - 1)?,
            whitening: Whitening::of(checked).expect("there are bases only if it exists"),
        })
    }
}

impl NestedBases for Fields {
    const NAME: &'static str = "fields";

    fn bases(checked: &CheckedDraws<'_>) -> Vec<Basis> {
        let dim = checked.draws.dim();
        let bases = bases_by_degree(checked, 2, |degree| Self::basis(dim, degree));
        // In one dimension every field is a gradient, so this family would add nothing.
        let applies = dim > 1 && !bases.is_empty() && Whitening::of(checked).is_some();
        if applies { bases } else { Vec::new() }
    }

    fn new(checked: &CheckedDraws<'_>, bases: &[Basis]) -> Result<Self> {
        Self::of_degree(checked, bases.len() + 1)
    }
}

impl Controls for Fields {
    fn evaluate(&self, draws: &StatesAndScores, out: &mut Matrix) {
        let StatesAndScores { states, scores } = self.whitening.apply(draws);
        out.reshape(states.rows(), self.controls.size() + self.controls.extra_columns());
        self.controls.evaluate(&states, &scores, out.as_mut_slice());
    }
}
