//! What the search needs to know about a family of controls.

use lowvar_core::Result;

use crate::auto::draws::QuantityValues;
use crate::auto::error_bar::Candidate;

/// Which quantities a family is tried on. The search takes the roles in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Role {
    /// All of them, because one fit serves all at once.
    Shared,
    /// Each that has no exact fit yet, in order, as long as the budget lasts.
    Individual,
    /// Those that the budget denied every individual family. This one is a cheap substitute.
    Fallback,
    /// Those whose gain is still small after the individual families.
    SecondTry,
}

/// A family of controls on one run's draws.
///
/// Every family is constructed for every run, even if it does not apply. So a constructor should do
/// no real work, which belongs in [`candidates`](Self::candidates).
pub(crate) trait Family {
    /// What the log calls it.
    fn name(&self) -> &'static str;

    /// Whether the draws allow it, and it has something to add to the other families.
    fn applies(&self) -> bool;

    fn role(&self) -> Role;

    /// The multiplications that one more quantity takes, which are charged to the budget. A second
    /// of computing is about 3 × 10¹⁰ of them.
    fn cost(&self) -> f64;

    /// Its candidates for each of some quantities, the simplest first.
    ///
    /// Make them with `fit::cross_fit` or `fit::nested`. Those measure the error on held-out draws,
    /// and an in-sample error would win every comparison unfairly.
    ///
    /// The values are centred on their plain average, and have a range near 1. This is called for
    /// the means and again for the variances, so a family should keep what does not depend on them.
    fn candidates(&mut self, quantities: QuantityValues<'_>) -> Result<Vec<Vec<Candidate>>>;
}
