//! The limit on the work for single quantities, and the account of what it left undone.
//!
//! It counts multiplications and not seconds, so that the result does not depend on the machine.

use lowvar_core::{Warning, WarningKind};

use crate::auto::families::Role;

/// The multiplications for each coordinate of each draw. A sampler's time grows at least in proportion
/// to those, and this keeps the search to a part of it.
const PER_NUMBER: f64 = 2e5;
/// A small run may still take about a second, and a huge one no more than about a minute.
const MIN_MULTIPLICATIONS: f64 = 3e10;
const MAX_MULTIPLICATIONS: f64 = 1.7e12;
/// If the budget cannot give every quantity its individual search, up to this share of it is set
/// aside for the fallback.
const FALLBACK_SHARE: f64 = 0.5;

/// The multiplications that a run of this size may spend on single means, at the default effort.
pub(super) fn default_multiplications(draws: usize, dim: usize) -> f64 {
    (PER_NUMBER * draws as f64 * dim as f64).clamp(MIN_MULTIPLICATIONS, MAX_MULTIPLICATIONS)
}

/// Why a family was not tried on a quantity that wanted it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Cut {
    OutOfWork,
    OutOfPatience,
}

impl Cut {
    fn reason(self) -> &'static str {
        match self {
            Self::OutOfWork => "the work budget ran out",
            Self::OutOfPatience => "the searches stopped paying",
        }
    }
}

/// What became of one quantity's claims on the budget.
#[derive(Clone, Copy, Default)]
struct Account {
    wanted_individual: bool,
    had_individual: bool,
    individual_paid: bool,
    had_fallback: bool,
    /// Why it was first denied a family, if it was.
    cut: Option<Cut>,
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

    /// How many of so many `wanted` quantities a family with this role and `cost` may be tried on.
    pub fn affordable(&self, role: Role, cost: f64, wanted: usize) -> usize {
        let mut available = self.remaining;
        if role == Role::Individual && wanted as f64 * cost > available {
            // Each individual search saves a fallback, so only its further cost counts.
            let beyond_fallbacks = available - wanted as f64 * self.fallback_cost;
            if beyond_fallbacks >= (1.0 - FALLBACK_SHARE) * available && cost > self.fallback_cost {
                return how_many(beyond_fallbacks, cost - self.fallback_cost, wanted);
            }
            available *= 1.0 - FALLBACK_SHARE;
        }
        how_many(available, cost, wanted)
    }

    /// Charges a family's try on one quantity, which `has_paid` if it gained enough.
    pub fn spend(&mut self, role: Role, cost: f64, quantity: usize, has_paid: bool) {
        self.remaining -= cost;
        let account = &mut self.accounts[quantity];
        account.wanted_individual |= role == Role::Individual;
        account.had_individual |= role == Role::Individual;
        account.individual_paid |= role == Role::Individual && has_paid;
        account.had_fallback |= role == Role::Fallback;
    }

    /// Notes that a quantity wanted a family, and did not get it.
    pub fn deny(&mut self, role: Role, cut: Cut, quantity: usize) {
        // A second try seldom pays, and a shared family is denied where it does not suit the target. So to go
        // without either is not worth a warning.
        if matches!(role, Role::Individual | Role::Fallback) {
            let account = &mut self.accounts[quantity];
            account.wanted_individual |= role == Role::Individual;
            account.cut = account.cut.or(Some(cut));
        }
    }

    /// Why this quantity was denied every family with the role [`Role::Individual`], if it was.
    pub fn missed_individual(&self, quantity: usize) -> Option<Cut> {
        let account = self.accounts[quantity];
        account.cut.filter(|_| account.missed_individual())
    }

    /// Whether a family with the role [`Role::Individual`] gained enough on this quantity.
    pub fn individual_paid(&self, quantity: usize) -> bool {
        self.accounts[quantity].individual_paid
    }

    /// A warning for one quantity, if its search was cut short.
    pub fn quantity_warning(&self, quantity: usize) -> Option<Warning> {
        let message = format!(
            "the search for this quantity's controls was cut short, because {}; for more gain, ask \
             for fewer quantities or raise the effort",
            self.accounts[quantity].cut?.reason()
        );
        Some(Warning::new(WarningKind::OverBudget, message))
    }

    /// A warning for the run, if any quantity had no individual search. `subject` is a plural noun.
    pub fn run_warning(&self, subject: &str) -> Option<Warning> {
        let count = |test: fn(&Account) -> bool| self.accounts.iter().filter(|a| test(a)).count();
        let cut = self.accounts.iter().find(|account| account.missed_individual())?.cut?;
        let wanted = count(|account| account.wanted_individual);
        let missed = count(Account::missed_individual);
        let had_fallback = count(|account| account.had_fallback);
        let rest = match had_fallback {
            0 => "the rest have only the shared controls".into(),
            _ => format!("{had_fallback} of the rest had a short search"),
        };
        let grown = wanted - missed;
        let reason = cut.reason();
        let message =
            format!("controls grew for {grown} of {wanted} {subject}, until {reason}; {rest}");
        Some(Warning::new(WarningKind::OverBudget, message))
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
    fn a_share_is_set_aside_for_the_fallback_only_as_far_as_it_is_needed() {
        let affordable = |multiplications: f64, fallback_cost: f64| {
            Budget::new(multiplications, fallback_cost, 4).affordable(Role::Individual, 10.0, 4)
        };
        assert_eq!(affordable(40.0, 2.0), 4);
        assert_eq!(affordable(32.0, 2.0), 3);
        assert_eq!(affordable(31.0, 2.0), 2);
        assert_eq!(affordable(31.0, 9.0), 1);
    }

    #[test]
    fn a_shared_family_that_gave_up_neither_warns_nor_keeps_the_fallback_away() {
        let mut budget = Budget::new(5.0, 1.0, 1);
        budget.deny(Role::Shared, Cut::OutOfPatience, 0);
        assert!(budget.quantity_warning(0).is_none());
        budget.deny(Role::Individual, Cut::OutOfWork, 0);
        assert!(budget.missed_individual(0) == Some(Cut::OutOfWork));
    }

    #[test]
    fn one_individual_family_is_enough_to_need_no_fallback() {
        let mut budget = Budget::new(25.0, 1.0, 2);
        budget.spend(Role::Individual, 10.0, 0, true);
        assert_eq!(budget.affordable(Role::Individual, f64::INFINITY, 2), 0);
        budget.deny(Role::Individual, Cut::OutOfWork, 0);
        assert!(budget.missed_individual(0).is_none() && budget.quantity_warning(0).is_some());
        assert!(budget.run_warning("means").is_none());
        budget.deny(Role::Individual, Cut::OutOfWork, 1);
        assert!(budget.missed_individual(1).is_some() && budget.run_warning("means").is_some());
    }
}
