//! The next of the bases `full-3` to `full-5`, where it is just too large for the family `fields`.
//!
//! One degree more often gains twentyfold. The fit is the slowest of all, so it is left for last, and
//! for the quantities that still gain little.

use lowvar_core::{Matrix, Result};

use super::fields::Fields;
use super::nested::NestedBases;
use crate::auto::draws::StatesAndScores;
use crate::auto::fit::allows_high_degrees;
use crate::auto::fit::nested::{Basis, Controls};
use crate::auto::guards::CheckedDraws;

/// These limits admit `full-3` in 13 dimensions on 4000 draws, which a Gaussian process of the survey
/// needs.
const MAX_SIZE: usize = 1400;
const DRAWS_PER_CONTROL: f64 = 2.75;

pub(super) struct Large(Fields);

/// The degree after those of the family `fields`, whose first is 2.
fn next_degree(checked: &CheckedDraws<'_>) -> usize {
    Fields::bases(checked).len() + 2
}

impl NestedBases for Large {
    const NAME: &'static str = "large";
    const SUFFICIENT_GAIN: f64 = 200.0;

    fn bases(checked: &CheckedDraws<'_>) -> Vec<Basis> {
        let degree = next_degree(checked);
        let basis = Fields::basis(checked.draws.dim(), degree);
        let applies = allows_high_degrees(checked)
            && (3..=checked.polynomial_degree()).contains(&degree)
            && degree <= checked.probes.finite_variance_degree
            && basis.size <= MAX_SIZE
            && basis.size as f64 * DRAWS_PER_CONTROL <= checked.draws.count() as f64;
        if applies { vec![basis] } else { Vec::new() }
    }

    fn new(checked: &CheckedDraws<'_>, _: &[Basis]) -> Result<Self> {
        Fields::of_degree(checked, next_degree(checked)).map(Self)
    }
}

impl Controls for Large {
    fn evaluate(&self, draws: &StatesAndScores, out: &mut Matrix) {
        self.0.evaluate(draws, out);
    }
}
