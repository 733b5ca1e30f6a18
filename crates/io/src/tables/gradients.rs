//! Pairing each coordinate of a table with its gradient.

use lowvar_core::Result;

use crate::messages::{listed, mismatched};
use crate::names::{NameIndex, gradient_of};
use crate::sheet::Sheet;

/// The column of a coordinate, and that of its gradient.
#[derive(Clone, Copy)]
pub(super) struct Pair {
    pub state: usize,
    pub gradient: usize,
}

fn index_of(sheet: &Sheet, columns: &[usize]) -> NameIndex {
    NameIndex::of(columns.iter().map(|&index| (index, sheet.columns[index].name.as_str())))
}

/// The pairs among these columns of one table. A column such as `grad_norm`, for which there is no
/// coordinate `norm`, is a quantity.
pub(super) fn pairs_within(sheet: &mut Sheet, columns: &[usize]) -> Vec<Pair> {
    let names = index_of(sheet, columns);
    let mut pairs = Vec::new();
    let mut unpaired = Vec::new();
    for &gradient in columns {
        let name = sheet.columns[gradient].name.as_str();
        let Some(coordinate) = gradient_of(name) else { continue };
        match names.find(coordinate) {
            Some(state) => pairs.push(Pair { state, gradient }),
            None => unpaired.push(name),
        }
    }
    if !unpaired.is_empty() {
        let list = listed(unpaired);
        sheet.warn(format_args!(
            "these columns have no coordinate of their name, and count as quantities: {list}"
        ));
    }
    pairs
}

/// The pairs between these columns of `draws` and of `gradients`. They pair by name if every
/// gradient names a coordinate, and otherwise by position.
pub(super) fn pairs_across(
    draws: &Sheet,
    columns: &[usize],
    gradients: &Sheet,
    gradient_columns: &[usize],
) -> Result<Vec<Pair>> {
    let names = index_of(draws, columns);
    let by_name = |&gradient: &usize| {
        let name = &gradients.columns[gradient].name;
        let by_suffix = gradient_of(name).and_then(|coordinate| names.find(coordinate));
        Some(Pair { state: by_suffix.or_else(|| names.find(name))?, gradient })
    };
    if let Some(pairs) = gradient_columns.iter().map(by_name).collect() {
        return Ok(pairs);
    }
    if gradient_columns.len() != columns.len() {
        let cause = format!(
            "{} has {} columns of draws, and {} has {} of gradients",
            draws.place,
            columns.len(),
            gradients.place,
            gradient_columns.len()
        );
        let remedy = "give one gradient for each coordinate, or name the columns alike";
        return Err(mismatched(cause, remedy));
    }
    let by_position = columns.iter().zip(gradient_columns);
    Ok(by_position.map(|(&state, &gradient)| Pair { state, gradient }).collect())
}
