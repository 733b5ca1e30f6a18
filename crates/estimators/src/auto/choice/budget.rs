//! The limit on the work for single quantities, and the account of what it left undone.
//!
//! It counts multiplications and not seconds, so that the result does not depend on the machine.

use lowvar_core::{Warning, WarningKind};

use crate::auto::families::Role;

/// If the budget cannot give every quantity its individual search, up to this share of it is set
/// aside for the fallback.
const FALLBACK_SHARE: f64 = 0.5;

/// What became of one quantity's claims on the budget.
#[derive(Clone, Copy, Default)]
struct Account {
    wanted_individual: bool,
    had_individual: bool,
    had_fallback: bool,
    /// Whether it was denied any individual family or second try.
    was_cut: bool,
}

impl Account {
    fn missed_individual(&self) -> bool {
        self.wanted_individual && !self.had_individual
    }
}

pub(super) struct Budget {
    remaining: f64,
    /// What the fallback families cost for one quantity.
    fallback_cost: f64,
    accounts: Vec<Account>,
}

impl Budget {
    pub fn new(multiplications: f64, fallback_cost: f64, quantities: usize) -> Self {
        let accounts = vec![Account::default(); quantities];
        Self { remaining: multiplications, fallback_cost, accounts }
    }

    /// Pays `cost` for as many of the `wanted` quantities as it can, in order, and returns those.
    pub fn spend<'w>(&mut self, role: Role, cost: f64, wanted: &'w [usize]) -> &'w [usize] {
        let mut available = self.remaining;
        if role == Role::Individual && wanted.len() as f64 * cost > available {
            let with_fallback =
                how_many(FALLBACK_SHARE * available, self.fallback_cost, wanted.len());
            available -= with_fallback as f64 * self.fallback_cost;
        }
        let served = how_many(available, cost, wanted.len());
        // A cost may be infinite, and zero times that is not a number.
        if served > 0 {
            self.remaining -= served as f64 * cost;
        }
        for (place, &quantity) in wanted.iter().enumerate() {
            let account = &mut self.accounts[quantity];
            let is_served = place < served;
            match role {
                Role::Shared => {}
                Role::Individual => {
                    account.wanted_individual = true;
                    account.had_individual |= is_served;
                    account.was_cut |= !is_served;
                }
                Role::Fallback => account.had_fallback |= is_served,
                Role::SecondTry => account.was_cut |= !is_served,
            }
        }
        &wanted[..served]
    }

    /// Whether the budget denied this quantity every family with the role [`Role::Individual`].
    pub fn missed_individual(&self, quantity: usize) -> bool {
        self.accounts[quantity].missed_individual()
    }

    /// A warning for one quantity, if its search was cut short.
    pub fn quantity_warning(&self, quantity: usize) -> Option<Warning> {
        let account = self.accounts[quantity];
        let message = "the work budget cut the search for this quantity's controls short; for more \
                       gain, ask for fewer quantities, put this one first or raise the budget";
        account.was_cut.then(|| Warning::new(WarningKind::OverBudget, message))
    }

    /// A warning for the run, if any search was cut short.
    pub fn run_warning(&self) -> Option<Warning> {
        let count = |test: fn(&Account) -> bool| self.accounts.iter().filter(|a| test(a)).count();
        let wanted = count(|account| account.wanted_individual);
        let missed = count(Account::missed_individual);
        let had_fallback = count(|account| account.had_fallback);
        let missed_second_try = count(|account| account.had_individual && account.was_cut);
        let message = format!(
            "the work budget let controls grow for the first {} of {wanted} quantities \
             ({missed_second_try} of them without the second, soft search); of the rest, \
             {had_fallback} had a short search and {} only the shared controls",
            wanted - missed,
            missed - had_fallback
        );
        (missed + missed_second_try > 0).then(|| Warning::new(WarningKind::OverBudget, message))
    }
}

/// How many of `wanted` things at this `cost` the `available` amount pays for.
fn how_many(available: f64, cost: f64, wanted: usize) -> usize {
    if cost == 0.0 { wanted } else { wanted.min((available / cost) as usize) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_share_is_set_aside_for_the_fallback_only_if_it_is_needed() {
        let all = [0, 1, 2, 3];
        assert_eq!(Budget::new(40.0, 2.0, 4).spend(Role::Individual, 10.0, &all), all);

        let mut short = Budget::new(31.0, 2.0, 4);
        assert_eq!(short.spend(Role::Individual, 10.0, &all), [0, 1]);
        assert_eq!(short.spend(Role::Fallback, 2.0, &[2, 3]), [2, 3]);
        assert!(short.quantity_warning(1).is_none() && short.quantity_warning(2).is_some());
    }

    #[test]
    fn one_individual_family_is_enough_to_need_no_fallback() {
        let mut budget = Budget::new(25.0, 1.0, 2);
        assert_eq!(budget.spend(Role::Individual, 10.0, &[0, 1]), [0, 1]);
        assert!(budget.run_warning().is_none());
        assert!(budget.spend(Role::Individual, f64::INFINITY, &[0, 1]).is_empty());
        assert!(!budget.missed_individual(0) && budget.run_warning().is_some());
        assert_eq!(budget.spend(Role::SecondTry, 5.0, &[0, 1]), [0]);
    }
}
