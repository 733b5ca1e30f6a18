//! Families whose bases are nested and serve all quantities.

use std::marker::PhantomData;

use lowvar_core::Result;

use super::family::{Family, Role};
use crate::auto::draws::QuantityValues;
use crate::auto::error_bar::Candidate;
use crate::auto::fit::nested::{Basis, Controls, NestedFit};
use crate::auto::fit::{DRAWS_PER_CONTROL, MAX_CONTROLS};
use crate::auto::guards::CheckedDraws;

/// A list of controls, and some bases that each consist of the first `size` controls in that list.
///
/// [`Controls`] computes the controls, and this trait says which bases to fit.
pub(super) trait NestedBases: Controls + Sized + 'static {
    /// What the log calls the family.
    const NAME: &'static str;
    /// As for [`Family::sufficient_gain`].
    const SUFFICIENT_GAIN: f64 = f64::INFINITY;

    /// The bases that these draws allow, from the smallest. The family does not apply if the list is
    /// empty. `bases_by_degree` keeps to the limits on a polynomial's degree and size.
    fn bases(checked: &CheckedDraws<'_>) -> Vec<Basis>;

    /// The controls of the largest of those `bases`. There is at least one.
    fn new(checked: &CheckedDraws<'_>, bases: &[Basis]) -> Result<Self>;
}

/// The [`Family`] of the bases of `B`.
pub(super) fn family<'a, B: NestedBases>(checked: &'a CheckedDraws<'a>) -> Box<dyn Family + 'a> {
    Box::new(Nested::<B> { checked, bases: B::bases(checked), fit: None, controls: PhantomData })
}

struct Nested<'a, B> {
    checked: &'a CheckedDraws<'a>,
    bases: Vec<Basis>,
    /// It is made for the first quantities, and kept for any later ones.
    fit: Option<NestedFit<'a>>,
    controls: PhantomData<B>,
}

impl<B: NestedBases> Family for Nested<'_, B> {
    fn name(&self) -> &'static str {
        B::NAME
    }

    fn applies(&self) -> bool {
        !self.bases.is_empty()
    }

    fn role(&self) -> Role {
        Role::Shared
    }

    /// The limit on a basis's size bounds the work, and one more quantity adds little to it.
    fn cost(&self) -> f64 {
        0.0
    }

    fn sufficient_gain(&self) -> f64 {
        B::SUFFICIENT_GAIN
    }

    fn candidates(&mut self, quantities: QuantityValues<'_>) -> Result<Vec<Vec<Candidate>>> {
        let fit = match &self.fit {
            Some(fit) => fit,
            None => {
                let controls = Box::new(B::new(self.checked, &self.bases)?);
                self.fit.insert(NestedFit::new(self.checked, controls, self.bases.clone())?)
            }
        };
        fit.candidates(quantities)
    }
}

/// The basis of each degree from `lowest` up, as far as the user, the tails and the number of draws
/// allow.
pub(super) fn bases_by_degree(
    checked: &CheckedDraws<'_>,
    lowest: usize,
    basis: impl Fn(usize) -> Basis,
) -> Vec<Basis> {
    let max_size = (checked.draws.count() / DRAWS_PER_CONTROL).min(MAX_CONTROLS);
    let bases = (lowest..=checked.polynomial_degree()).map(|degree| Basis {
        has_finite_variance: degree <= checked.probes.finite_variance_degree,
        ..basis(degree)
    });
    bases.take_while(|basis| basis.size <= max_size).collect()
}
