//! The families of controls that the estimator tries.
//!
//! # Adding a family
//!
//! Write one file here, declare it below, and give it a line in [`of_scores`].
//!
//! - If all quantities share its controls, implement `Controls`, which computes them, and
//!   `NestedBases`, which lists the bases. `nested.rs` turns the two into a [`Family`], with its fits
//!   and its jackknife. `gradients.rs` is the shortest example.
//! - If its controls are fitted to each quantity, implement [`Family`] itself, and let
//!   `fit::cross_fit` make the candidates. `tests.rs` has a short example of either kind.
//!
//! The checks of the scores, the budget, the allowance of the error bar and the choice then apply by
//! themselves. The family must keep to the degrees in `CheckedDraws` and the sizes in `fit/limits.rs`.
//!
//! Test that its controls have mean zero, and name it in the table at `AutoMethod` and in
//! `docs/automatic.md`. The allowance was fitted on the present families, so also run
//! `cargo xtask allowance` and the experiment `auto-coverage` again.

mod axes;
mod elimination;
mod family;
mod fields;
mod gradients;
mod grown;
mod large;
mod nested;
mod own;
mod separate;
mod soft;
#[cfg(test)]
mod tests;
mod whitening;

use std::rc::Rc;

pub(super) use family::{Family, Role};

use super::fit::growth::Growth;
use super::guards::{CheckedDraws, OwnControls};

/// The families that apply, given the `scores` and the user's `own` controls that passed their checks. Where two
/// of one role tie, the earlier one wins.
pub(super) fn applicable_families<'a>(
    scores: Option<&'a CheckedDraws<'a>>,
    own: Option<&'a OwnControls<'a>>,
) -> Vec<Box<dyn Family + 'a>> {
    let mut families = scores.map_or_else(Vec::new, of_scores);
    families.extend(own.into_iter().flat_map(|own| own::families(own, scores)));
    families.retain(|family| family.applies());
    families
}

fn of_scores<'a>(checked: &'a CheckedDraws<'a>) -> Vec<Box<dyn Family + 'a>> {
    let mut families = vec![
        nested::family::<gradients::Gradients>(checked),
        nested::family::<fields::Fields>(checked),
        nested::family::<axes::Axes>(checked),
        nested::family::<separate::Separate>(checked),
        nested::family::<soft::Soft>(checked),
        elimination::family(checked),
        nested::family::<large::Large>(checked),
    ];
    // Only the nested fits take weights.
    if checked.weights.is_none() {
        let growth = Rc::new(Growth::new(checked));
        families.push(Box::new(grown::Grown(Rc::clone(&growth))));
        families.push(Box::new(grown::GrownInStates(Rc::clone(&growth))));
        families.push(Box::new(grown::Nearby(growth)));
    }
    families
}
