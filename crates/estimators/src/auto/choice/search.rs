//! Trying each family on the quantities that its role calls for.

use lowvar_core::{Matrix, Result, Warning, WarningKind};

use super::budget::{Budget, Cut, default_multiplications};
use super::patience::{Patience, WORTHWHILE_GAIN};
use super::plain::plain_because;
use super::quantity::Quantity;
use crate::auto::draws::{QuantityValues, Standardised};
use crate::auto::families::{Family, Role};

/// A gain above this is worth no search of its own. What the draws have missed then decides the error.
const AMPLE_GAIN: f64 = 1e8;

pub(crate) struct Search<'a> {
    families: Vec<Box<dyn Family + 'a>>,
    /// The multiplications that may be spent on single means, and again on single variances.
    budget: f64,
    /// The number of coordinates, and the user's factor on the work. They set the patience.
    dim: usize,
    effort: f64,
    /// Why a quantity that allows controls is left with its plain average, if it is.
    reason_for_plain: Option<&'static str>,
}

impl<'a> Search<'a> {
    pub fn new(
        mut families: Vec<Box<dyn Family + 'a>>,
        draws: &Standardised<'_>,
        effort: f64,
    ) -> Self {
        families.sort_by_key(|family| family.role());
        let reason = if families.is_empty() {
            "there are too few draws to fit controls in so many dimensions"
        } else {
            "no controls beat it clearly on held-out draws"
        };
        Self {
            families,
            budget: effort * default_multiplications(draws.count(), draws.dim()),
            dim: draws.dim(),
            effort,
            reason_for_plain: Some(reason),
        }
    }

    /// A search that tries no controls. It needs a reason, unless the user asked for none.
    pub fn none(reason: Option<&'static str>) -> Self {
        Self { families: Vec::new(), budget: 0.0, dim: 0, effort: 0.0, reason_for_plain: reason }
    }

    /// The warning for a quantity on which no candidate wins.
    pub(super) fn without_winner(&self) -> Option<Warning> {
        self.reason_for_plain.map(|reason| plain_because(WarningKind::NoGain, reason))
    }

    /// Offers candidates to the `quantities`, whose standardised values are the columns of `values`.
    /// Returns a warning if the search was cut short, which calls them by the plural noun `subject`.
    ///
    /// If it `will_run_again`, the families and their factorisations are kept for that. Otherwise
    /// each is dropped after its turn, which frees its memory for the next.
    pub(super) fn run(
        &mut self,
        values: &Matrix,
        quantities: &mut [Quantity],
        subject: &str,
        will_run_again: bool,
    ) -> Result<Option<Warning>> {
        let fallbacks = self.families.iter().filter(|family| family.role() == Role::Fallback);
        let fallback_cost = fallbacks.map(|family| family.cost()).sum();
        let mut budget = Budget::new(self.budget, fallback_cost, quantities.len());

        for mut family in std::mem::take(&mut self.families) {
            self.try_family(&mut *family, values, quantities, &mut budget)?;
            if will_run_again {
                self.families.push(family);
            }
        }

        for (k, quantity) in quantities.iter_mut().enumerate() {
            quantity.add_warnings(budget.quantity_warning(k));
        }
        Ok(budget.run_warning(subject))
    }

    /// Tries one family on the quantities that want it, as long as the budget and the patience last.
    ///
    /// Those with the largest errors go first. But they may all be beyond help, as simulated data are.
    /// So if the patience runs out on them, the rest get the same patience again, in their own order.
    fn try_family(
        &self,
        family: &mut dyn Family,
        values: &Matrix,
        quantities: &mut [Quantity],
        budget: &mut Budget,
    ) -> Result<()> {
        let role = family.role();
        let cost = family.cost();
        let is_wanted = |&k: &usize| wants(family, &quantities[k], k, budget);
        let mut waiting: Vec<usize> = (0..quantities.len()).filter(is_wanted).collect();
        let mut affordable = budget.affordable(role, cost, waiting.len());
        tracing::debug!(
            family = family.name(),
            wanted = waiting.len(),
            affordable,
            "fitting controls"
        );

        for is_by_error in [true, false] {
            if is_by_error {
                let size = |k: usize| quantities[k].effective_size();
                waiting.sort_by(|&a, &b| size(a).total_cmp(&size(b)));
            } else {
                waiting.sort_unstable();
            }
            let mut patience = match role {
                Role::SecondTry => Patience::least(self.effort),
                _ => Patience::new(cost, self.dim, self.effort),
            };
            while let count @ 1.. = patience.next_round().min(affordable) {
                let round: Vec<usize> = waiting.drain(..count).collect();
                affordable -= count;
                let candidates = family.candidates(QuantityValues::new(values, &round))?;
                for (&k, candidates) in round.iter().zip(candidates) {
                    let gain_before = quantities[k].gain();
                    candidates.into_iter().for_each(|candidate| quantities[k].consider(candidate));
                    let has_paid = quantities[k].gain() >= WORTHWHILE_GAIN * gain_before;
                    patience.count(has_paid);
                    budget.spend(role, cost, k, has_paid);
                }
            }
        }
        let cut = if affordable == 0 { Cut::OutOfWork } else { Cut::OutOfPatience };
        waiting.into_iter().for_each(|k| budget.deny(role, cut, k));
        Ok(())
    }
}

/// Whether a family should be tried on the `k`-th quantity.
fn wants(family: &dyn Family, quantity: &Quantity, k: usize, budget: &Budget) -> bool {
    let has_room = quantity.gain() < AMPLE_GAIN;
    quantity.allows_controls()
        && quantity.gain() < family.sufficient_gain()
        && match family.role() {
            Role::Shared => true,
            Role::Individual => has_room,
            // Where the full search has stopped paying, a shorter one will not pay either.
            Role::Fallback => budget.missed_individual(k) == Some(Cut::OutOfWork),
            Role::SecondTry => {
                has_room && budget.individual_paid(k) && !quantity.is_won_by(family.name())
            }
        }
}
