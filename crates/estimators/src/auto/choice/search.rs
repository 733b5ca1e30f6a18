//! Trying each family on the quantities that its role calls for.

use lowvar_core::{Matrix, Result, Warning, WarningKind};

use super::budget::Budget;
use super::plain::plain_because;
use super::quantity::Quantity;
use crate::auto::draws::QuantityValues;
use crate::auto::families::{Family, Role};

/// A gain below this is worth a second try.
const SMALL_GAIN: f64 = 100.0;

pub(crate) struct Search<'a> {
    families: Vec<Box<dyn Family + 'a>>,
    /// The multiplications that may be spent on single means, and again on single variances.
    budget: f64,
    /// Why a quantity that allows controls is left with its plain average, if it is.
    reason_for_plain: Option<&'static str>,
}

impl<'a> Search<'a> {
    pub fn new(mut families: Vec<Box<dyn Family + 'a>>, budget: f64) -> Self {
        families.sort_by_key(|family| family.role());
        let reason = if families.is_empty() {
            "there are too few draws to fit controls in so many dimensions"
        } else {
            "no controls beat it clearly on held-out draws"
        };
        Self { families, budget, reason_for_plain: Some(reason) }
    }

    /// A search that tries no controls. It needs a reason, unless the user asked for none.
    pub fn none(reason: Option<&'static str>) -> Self {
        Self { families: Vec::new(), budget: 0.0, reason_for_plain: reason }
    }

    /// The warning for a quantity on which no candidate wins.
    pub(super) fn without_winner(&self) -> Option<Warning> {
        self.reason_for_plain.map(|reason| plain_because(WarningKind::NoGain, reason))
    }

    /// Offers candidates to the `quantities`, whose standardised values are the columns of `values`.
    /// Returns a warning if the budget cut the search short.
    ///
    /// If it `will_run_again`, the families and their factorisations are kept for that. Otherwise
    /// each is dropped after its turn, which frees its memory for the next.
    pub(super) fn run(
        &mut self,
        values: &Matrix,
        quantities: &mut [Quantity],
        will_run_again: bool,
    ) -> Result<Option<Warning>> {
        let fallbacks = self.families.iter().filter(|family| family.role() == Role::Fallback);
        let fallback_cost = fallbacks.map(|family| family.cost()).sum();
        let mut budget = Budget::new(self.budget, fallback_cost, quantities.len());

        for mut family in std::mem::take(&mut self.families) {
            let role = family.role();
            let is_wanted = |&k: &usize| wants(role, &quantities[k], budget.missed_individual(k));
            let wanted: Vec<usize> = (0..quantities.len()).filter(is_wanted).collect();
            let served = budget.spend(role, family.cost(), &wanted);
            tracing::debug!(
                family = family.name(),
                wanted = wanted.len(),
                served = served.len(),
                "fitting controls"
            );
            if !served.is_empty() {
                let candidates = family.candidates(QuantityValues::new(values, served))?;
                for (&k, candidates) in served.iter().zip(candidates) {
                    candidates.into_iter().for_each(|candidate| quantities[k].consider(candidate));
                }
            }
            if will_run_again {
                self.families.push(family);
            }
        }

        for (k, quantity) in quantities.iter_mut().enumerate() {
            quantity.add_warnings(budget.quantity_warning(k));
        }
        Ok(budget.run_warning())
    }
}

/// Whether a family with this role should be tried on a quantity.
fn wants(role: Role, quantity: &Quantity, missed_individual: bool) -> bool {
    quantity.allows_controls()
        && match role {
            Role::Shared => true,
            Role::Individual => !quantity.is_exact(),
            Role::Fallback => missed_individual,
            Role::SecondTry => !missed_individual && quantity.gain() < SMALL_GAIN,
        }
}
