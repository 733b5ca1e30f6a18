//! The families of controls that the estimator tries.
//!
//! # Adding a family
//!
//! Write one file here, declare it below, and give it a line in [`applicable_families`].
//!
//! - If all quantities share its controls, and each of its bases is the start of the next, implement
//!   [`NestedBases`](nested::NestedBases). `gradients.rs` is the shortest example. The fits, the
//!   jackknife and the sharing of factorisations come with it.
//! - Otherwise implement [`Family`] itself, as `grown.rs` does.
//!
//! The checks, the budget, the allowance of the error bar and the choice apply to every family.

mod axes;
mod family;
mod fields;
mod gradients;
mod grown;
mod nested;
#[cfg(test)]
mod tests;

use std::rc::Rc;

pub(super) use family::{Family, Role};

use super::check::CheckedDraws;
use super::fit::growth::{Growth, Strategy};

/// The families that apply to these draws. Where two of one role tie, the earlier one wins.
pub(super) fn applicable_families<'a>(checked: &'a CheckedDraws<'a>) -> Vec<Box<dyn Family + 'a>> {
    let growth = Rc::new(Growth::new(checked));
    let mut families = vec![
        nested::family::<gradients::Gradients>(checked),
        nested::family::<fields::Fields>(checked),
        nested::family::<axes::Axes>(checked),
        grown::family(&growth, Strategy::Screened),
        grown::family(&growth, Strategy::ScreenedSoft),
        grown::family(&growth, Strategy::Nearby),
    ];
    families.retain(|family| family.applies());
    families
}
