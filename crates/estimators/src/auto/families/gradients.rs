//! The bases `1` to `5`: the controls `s·∇m + Δm`, for the monomials `m` up to that degree.
//!
//! These are the zero-variance controls of Mira, Solgi and Imparato (2013).

use lowvar_core::{Matrix, Result};

use super::nested::{NestedBases, bases_by_degree};
use crate::auto::draws::StatesAndScores;
use crate::auto::fit::monomial_count;
use crate::auto::fit::nested::{Basis, Controls};
use crate::auto::guards::CheckedDraws;
use crate::{Polynomial, SteinFamily};

pub(super) struct Gradients(SteinFamily);

impl NestedBases for Gradients {
    const NAME: &'static str = "gradients";

    fn bases(checked: &CheckedDraws<'_>) -> Vec<Basis> {
        // The constant monomial gives no control.
        let size = |degree| monomial_count(checked.draws.dim(), degree) - 1;
        let basis = |degree| Basis::new(degree, size(degree));
        let bases = bases_by_degree(checked, 1, basis);
        // Degree 1 alone is left to the family `axes`, whose first basis it is too.
        if bases.len() > 1 { bases } else { Vec::new() }
    }

    fn new(checked: &CheckedDraws<'_>, bases: &[Basis]) -> Result<Self> {
        let degree = bases.len();
        Ok(Self(SteinFamily::gradients(Polynomial::new(checked.draws.dim(), degree)?)))
    }
}

impl Controls for Gradients {
    fn evaluate(&self, draws: &StatesAndScores, out: &mut Matrix) {
        out.reshape(draws.states.rows(), self.0.size() + self.0.extra_columns());
        self.0.evaluate(&draws.states, &draws.scores, out.as_mut_slice());
    }

    fn has_instruments(&self) -> bool {
        true
    }
}
