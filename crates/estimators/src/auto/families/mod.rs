//! The families of controls that the estimator tries.
//!
//! # Adding a family
//!
//! Write one file here, declare it below, and give it a line in [`applicable_families`].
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
mod separate;
mod soft;
#[cfg(test)]
mod tests;
mod whitening;

use std::rc::Rc;

pub(super) use family::{Family, Role};

use super::check::CheckedDraws;
use super::fit::growth::Growth;

/// The families that apply to these draws. Where two of one role tie, the earlier one wins.
pub(super) fn applicable_families<'a>(checked: &'a CheckedDraws<'a>) -> Vec<Box<dyn Family + 'a>> {
    let growth = Rc::new(Growth::new(checked));
    let mut families = vec![
        nested::family::<gradients::Gradients>(checked),
        nested::family::<fields::Fields>(checked),
        nested::family::<axes::Axes>(checked),
        nested::family::<separate::Separate>(checked),
        nested::family::<soft::Soft>(checked),
        elimination::family(checked),
        nested::family::<large::Large>(checked),
        Box::new(grown::Grown(Rc::clone(&growth))),
        Box::new(grown::GrownInStates(Rc::clone(&growth))),
        Box::new(grown::Nearby(growth)),
    ];
    families.retain(|family| family.applies());
    families
}
