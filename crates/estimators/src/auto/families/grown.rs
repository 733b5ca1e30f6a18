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
/// The trial of the two kinds of variables raises the cost of a search by this factor.
const COST_WITH_TRIAL: f64 = 1.25;

/// The full search, in the states or in soft variables.
pub(super) struct Grown<'a>(pub Rc<Growth<'a>>);

/// The full search in the states. A polynomial of a high degree may take more passes to show itself than
/// the trial makes.
pub(super) struct GrownInStates<'a>(pub Rc<Growth<'a>>);

/// The short search.
pub(super) struct Nearby<'a>(pub Rc<Growth<'a>>);

fn can_grow(growth: &Growth<'_>) -> bool {
    let checked = growth.checked;
    checked.max_degree >= GROWN_DEGREE
        && checked.draws.dim() >= MIN_DIM
        && checked.draws.count() >= MIN_DRAWS
}

/// Soft monomials are bounded, so the tails never rule those out.
fn tails_allow_states(growth: &Growth<'_>) -> bool {
    growth.checked.safe_degree >= GROWN_DEGREE
}

/// The candidates of a family that has one strategy, and is named as its basis is.
fn by_one_strategy(
    growth: &Growth<'_>,
    name: &str,
    strategy: Strategy,
    quantities: QuantityValues<'_>,
) -> Result<Vec<Vec<Candidate>>> {
    let candidates = growth.candidates(BasisName::new(name), strategy, quantities)?;
    Ok(candidates.into_iter().map(|candidate| vec![candidate]).collect())
}

impl Family for Grown<'_> {
    fn name(&self) -> &'static str {
        "grown-soft"
    }

    fn applies(&self) -> bool {
        can_grow(&self.0)
    }

    fn role(&self) -> Role {
        Role::Individual
    }

    fn cost(&self) -> f64 {
        COST_WITH_TRIAL * self.0.cost(Strategy::Screened)
    }

    fn candidates(&mut self, quantities: QuantityValues<'_>) -> Result<Vec<Vec<Candidate>>> {
        let growth = &self.0;
        let prefers_states = match tails_allow_states(growth) {
            true => growth.prefers_states(quantities)?,
            false => vec![false; quantities.count()],
        };
        let mut candidates = vec![Vec::new(); quantities.count()];
        for (in_states, strategy, name) in
            [(true, Strategy::Screened, "grown"), (false, Strategy::ScreenedSoft, "grown-soft")]
        {
            let places: Vec<usize> =
                (0..quantities.count()).filter(|&k| prefers_states[k] == in_states).collect();
            if places.is_empty() {
                continue;
            }
            let name = BasisName::new(name);
            let found =
                quantities.with_some(&places, |some| growth.candidates(name, strategy, some))?;
            for (place, candidate) in places.into_iter().zip(found) {
                candidates[place].push(candidate);
            }
        }
        Ok(candidates)
    }
}

impl Family for GrownInStates<'_> {
    fn name(&self) -> &'static str {
        "grown"
    }

    fn applies(&self) -> bool {
        can_grow(&self.0) && tails_allow_states(&self.0)
    }

    fn role(&self) -> Role {
        Role::SecondTry
    }

    fn cost(&self) -> f64 {
        self.0.cost(Strategy::Screened)
    }

    fn candidates(&mut self, quantities: QuantityValues<'_>) -> Result<Vec<Vec<Candidate>>> {
        by_one_strategy(&self.0, self.name(), Strategy::Screened, quantities)
    }
}

impl Family for Nearby<'_> {
    fn name(&self) -> &'static str {
        "nearby"
    }

    /// Its monomials are linear, so the tails never rule them out.
    fn applies(&self) -> bool {
        can_grow(&self.0)
    }

    fn role(&self) -> Role {
        Role::Fallback
    }

    fn cost(&self) -> f64 {
        self.0.cost(Strategy::Nearby)
    }

    fn candidates(&mut self, quantities: QuantityValues<'_>) -> Result<Vec<Vec<Candidate>>> {
        by_one_strategy(&self.0, self.name(), Strategy::Nearby, quantities)
    }
}
