//! The families `grown`, `grown-soft` and `nearby`, whose controls are chosen term by term for each
//! quantity. `fit/growth/` has the method.

use std::rc::Rc;

use lowvar_core::Result;

use super::family::{Family, Role};
use crate::auto::draws::QuantityValues;
use crate::auto::error_bar::Candidate;
use crate::auto::fit::growth::{GROWN_DEGREE, Growth, Strategy};
use crate::auto::method::BasisName;

/// Below this dimension, the shared bases already hold most of the terms that growth would find.
const MIN_DIM: usize = 16;
const MIN_DRAWS: usize = 100;

/// The [`Family`] of one way to find terms.
pub(super) fn family<'a>(growth: &Rc<Growth<'a>>, strategy: Strategy) -> Box<dyn Family + 'a> {
    Box::new(Grown { growth: Rc::clone(growth), strategy })
}

struct Grown<'a> {
    growth: Rc<Growth<'a>>,
    strategy: Strategy,
}

impl Grown<'_> {
    fn tails_allow_cubic_monomials(&self) -> bool {
        self.growth.checked.safe_degree >= GROWN_DEGREE
    }
}

impl Family for Grown<'_> {
    fn name(&self) -> &'static str {
        match self.strategy {
            Strategy::Screened => "grown",
            Strategy::ScreenedSoft => "grown-soft",
            Strategy::Nearby => "nearby",
        }
    }

    fn applies(&self) -> bool {
        let checked = self.growth.checked;
        // Soft monomials are bounded and nearby ones linear, so the tails never rule those out.
        let is_safe = self.strategy != Strategy::Screened || self.tails_allow_cubic_monomials();
        is_safe
            && checked.max_degree >= GROWN_DEGREE
            && checked.draws.dim() >= MIN_DIM
            && checked.draws.count() >= MIN_DRAWS
    }

    fn role(&self) -> Role {
        match self.strategy {
            Strategy::Screened => Role::Individual,
            // Soft monomials do worse on nearly normal targets, so they go second where there is a
            // choice.
            Strategy::ScreenedSoft if self.tails_allow_cubic_monomials() => Role::SecondTry,
            Strategy::ScreenedSoft => Role::Individual,
            Strategy::Nearby => Role::Fallback,
        }
    }

    fn cost(&self) -> f64 {
        self.growth.cost(self.strategy)
    }

    fn candidates(&mut self, quantities: QuantityValues<'_>) -> Result<Vec<Vec<Candidate>>> {
        let name = BasisName::new(self.name());
        let candidates = self.growth.candidates(name, self.strategy, quantities)?;
        Ok(candidates.into_iter().map(|candidate| vec![candidate]).collect())
    }
}
