//! Fits of nested bases, in which each basis is the start of the next.
//!
//! The estimate is the intercept `f̄ − β·Ḡ` of a regression of a quantity `f` on the controls `G`.
//! Every regression is made on all draws for the estimate, and without each of eight folds for its
//! error bar. If the draws have weights, every sum and average here is weighted by them.
//!
//! Nearly all the work is in the covariance of the controls and its factorisation. Neither depends
//! on `f`, so they are made once for all bases and for all means, variances and probabilities.

mod autocorrelated;
mod design;
mod factorisation;
mod jackknife;
mod least_squares;
mod trimming;

use design::Design;
pub(crate) use design::{Basis, Controls};
use factorisation::Factorisation;
use lowvar_core::Result;
use trimming::TailInfluence;

use crate::auto::draws::{QuantityValues, StatesAndScores};
use crate::auto::error_bar::Candidate;
use crate::auto::guards::CheckedDraws;

/// Nested bases that have been factored, and are ready for any quantities.
pub(crate) struct NestedFit<'a> {
    design: Design<'a>,
    factorisation: Factorisation,
    /// For each probed tail, and in it for each basis.
    influences: Vec<Vec<TailInfluence>>,
}

impl<'a> NestedFit<'a> {
    /// `bases` run from the smallest to the largest, whose columns `controls` writes.
    pub fn new(
        checked: &'a CheckedDraws<'a>,
        controls: Box<dyn Controls>,
        bases: Vec<Basis>,
    ) -> Result<Self> {
        Self::of_design(Design { checked, other_draws: None, controls, bases })
    }

    /// The same for controls of other coordinates than the checked ones. `draws` has a row for every
    /// draw, and its scores must satisfy Stein's identity with its states.
    pub fn in_coordinates(
        checked: &'a CheckedDraws<'a>,
        draws: StatesAndScores,
        controls: Box<dyn Controls>,
        bases: Vec<Basis>,
    ) -> Result<Self> {
        Self::of_design(Design { checked, other_draws: Some(draws), controls, bases })
    }

    fn of_design(design: Design<'a>) -> Result<Self> {
        let factorisation = Factorisation::new(&design)?;
        let influences = TailInfluence::of_each_tail(&design, &factorisation)?;
        Ok(Self { design, factorisation, influences })
    }

    /// For each quantity, a candidate for each basis and each way to fit it.
    pub fn candidates(&self, quantities: QuantityValues<'_>) -> Result<Vec<Vec<Candidate>>> {
        let Self { design, factorisation, influences } = self;
        let mut candidates = Vec::with_capacity(quantities.count());
        for group in quantities.groups() {
            let mut fits = least_squares::fit(design, factorisation, group)?;
            fits.regressions.extend(autocorrelated::fit(design, group)?);
            candidates.extend(jackknife::candidates(
                design,
                factorisation,
                influences,
                &fits,
                group,
            )?);
        }
        Ok(candidates)
    }
}
