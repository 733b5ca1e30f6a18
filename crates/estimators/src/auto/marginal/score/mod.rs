//! A series `y` whose mean, given `u`, is the score of `u`'s marginal distribution.
//!
//! In coordinates of which `u` is the first (`frame.rs`), the first score is such a series. A Stein
//! control whose field leaves `u` fixed has the mean zero given `u`, so any such control may be
//! subtracted. The gain is about `1 / Var(y | u)`, and the controls are fitted to make that small. In
//! few dimensions they are whole polynomial bases (`dense.rs`). In more they are grown as for a mean
//! (`grown.rs`).

mod dense;
mod frame;
mod grown;
mod regression;
mod weighted_basis;

use lowvar_core::Result;

use super::formula::Representation;
use crate::auto::draws::StatesAndScores;
use crate::auto::fit::growth::MAX_TRAINING_DRAWS;
use crate::auto::guards::CheckedDraws;
use crate::auto::method::{AutoMethod, BasisName, Fit};
use dense::Bases;
use frame::Frame;

/// Whole bases serve up to this dimension.
const MAX_DENSE_DIM: usize = 15;

pub(super) struct MarginalScore {
    /// `y` at each draw. Each entry is adjusted by controls that were fitted without it.
    pub series: Vec<f64>,
    pub method: AutoMethod,
}

/// What the fits of all quantities share.
pub(super) struct ScoreFitter<'a> {
    checked: &'a CheckedDraws<'a>,
    stride: usize,
    thinned: StatesAndScores,
    /// `None` if controls are grown.
    bases: Option<Bases>,
}

impl<'a> ScoreFitter<'a> {
    pub fn new(checked: &'a CheckedDraws<'a>) -> Result<Self> {
        let stride = checked.draws.count().div_ceil(MAX_TRAINING_DRAWS);
        let thinned = checked.draws.thinned(stride)?;
        let dim = checked.draws.dim();
        let bases = (dim <= MAX_DENSE_DIM)
            .then(|| Bases::new(dim, thinned.states.rows(), checked.polynomial_degree()));
        Ok(Self { checked, stride, thinned, bases })
    }

    /// A bound on the multiplications that one quantity takes.
    pub fn cost(checked: &CheckedDraws<'_>) -> f64 {
        let count = checked.draws.count();
        let training_draws = count.min(MAX_TRAINING_DRAWS);
        match checked.draws.dim() {
            ..=MAX_DENSE_DIM => dense::cost(count, training_draws),
            _ => grown::cost(checked, training_draws),
        }
    }

    /// `None` if `u` cannot serve as a coordinate, because it is flat somewhere.
    pub fn fit(&self, quantity: &Representation) -> Result<Option<MarginalScore>> {
        let is_dense = self.bases.is_some();
        let frame = Frame::choose(quantity, self.checked, &self.thinned, self.stride, is_dense)?;
        let Some(frame) = frame else { return Ok(None) };
        let (name, (series, controls)) = match &self.bases {
            Some(bases) => ("marginal", bases.adjust(&frame)?),
            None => ("marginal-grown", grown::adjust(&frame, self.checked)?),
        };
        let method = AutoMethod::new(Fit::LeastSquares, BasisName::new(name), controls);
        Ok(lowvar_simd::all_finite(&series).then_some(MarginalScore { series, method }))
    }
}
