//! The column of chains: which it is, and the order of its labels.

use std::collections::{HashMap, HashSet};

use super::cell::Cell;
use crate::names::{gradient_of, is_chain};

/// The fields that may label the chains. `cells` gives a field's cells in the first rows.
///
/// A model's variable may be called `Chain` too. It is known by its gradient, or by its fractions.
pub(super) fn candidates<Cells: Iterator<Item = Cell>>(
    names: &[String],
    cells: impl Fn(usize) -> Cells,
) -> Vec<usize> {
    let has_gradient = |name: &str| {
        let mut coordinates = names.iter().filter_map(|other| gradient_of(other));
        coordinates.any(|coordinate| coordinate.eq_ignore_ascii_case(name))
    };
    let fraction = |cell: Cell| cell.fraction().map(f64::to_bits);
    // One fraction may be a label, or the mean in a row of totals.
    let has_fractions =
        |field: usize| cells(field).filter_map(fraction).collect::<HashSet<_>>().len() > 1;
    let is_candidate = |&field: &usize| {
        is_chain(&names[field]) && !has_gradient(&names[field]) && !has_fractions(field)
    };
    (0..names.len()).filter(is_candidate).collect()
}

/// For each chain, its place in the order of the labels. The keys are the count of repeated headers
/// before a chain, and its label. Shorter labels come first, which puts 2 before 10.
pub(super) fn ranks(chains: &HashMap<(u32, String), u32>) -> Vec<u32> {
    let mut sorted: Vec<_> = chains.iter().collect();
    sorted.sort_by_key(|((joins, label), _)| (*joins, label.len(), label));
    let mut ranks = vec![0; sorted.len()];
    for ((_, &chain), rank) in sorted.into_iter().zip(0..) {
        ranks[chain as usize] = rank;
    }
    ranks
}
