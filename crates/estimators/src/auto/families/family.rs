//! What the search needs to know about a family of controls.

use lowvar_core::Result;

use crate::auto::draws::QuantityValues;
use crate::auto::error_bar::Candidate;

/// Which quantities a family is tried on. The search takes the roles in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Role {
    /// All of them, because one fit serves all at once.
    Shared,
    /// Each whose gain is not ample yet, as long as the budget lasts and its searches pay.
    Individual,
    /// Those that the budget denied every individual family. This one is a cheap substitute.
    Fallback,
    /// Those for which an individual search paid, unless its basis had the same name as this family.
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

    /// It is not tried on a quantity that already gains this much. A family that is slow to set up
    /// thereby costs nothing where the earlier ones do well.
    fn sufficient_gain(&self) -> f64 {
        f64::INFINITY
    }

    /// Its candidates for each of some quantities, the simplest first.
    ///
    /// Make them with `fit::cross_fit` or `fit::nested`. Those measure the error on held-out draws,
    /// and an in-sample error would win every comparison unfairly.
    ///
    /// The values are centred on their plain average, and have a range near 1. This is called for
    /// the means and again for the variances, and in several rounds if the family has a cost. So
    /// a family should keep what does not depend on them.
    fn candidates(&mut self, quantities: QuantityValues<'_>) -> Result<Vec<Vec<Candidate>>>;
}
