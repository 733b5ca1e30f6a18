//! The columns in which a sampler reports on itself.
//!
//! The names are listed, because two underscores at the end prove nothing: PyMC calls a transformed
//! variable `sigma_log__`.

use super::chains::Chains;
use crate::column::Column;
use crate::sheet::Sheet;

/// Stan's and ArviZ's names for the flag of a divergence.
const DIVERGENCES: [&str; 3] = ["divergent__", "n_divergent__", "diverging"];
/// Other names for it, which count only if the column holds nothing but zeros and ones.
const PERHAPS_DIVERGENCES: [&str; 2] = ["divergent", "is_divergent"];
/// Stan's and ArviZ's names that no model would give to a variable.
const STATISTICS: [&str; 16] = [
    "accept_stat__",
    "stepsize__",
    "treedepth__",
    "n_leapfrog__",
    "energy__",
    "int_time__",
    "step_size_bar",
    "step_size_nom",
    "energy_error",
    "max_energy_error",
    "mean_tree_accept",
    "reached_max_treedepth",
    "index_in_trajectory",
    "perf_counter_diff",
    "perf_counter_start",
    "process_time_diff",
];
/// ArviZ's and NumPyro's names that a model might use. They count only beside another of theirs.
const PERHAPS_STATISTICS: [&str; 9] = [
    "step_size",
    "n_steps",
    "num_steps",
    "tree_depth",
    "tree_size",
    "acceptance_rate",
    "accept_prob",
    "largest_eigval",
    "smallest_eigval",
];
/// These count by themselves too, if they are constant in each chain and so are no draws.
const STEP_SIZES: [&str; 2] = ["step_size", "stepsize"];

fn is_among(column: &Column, names: &[&str]) -> bool {
    names.iter().any(|name| name.eq_ignore_ascii_case(&column.name))
}

pub(super) fn is_divergence(column: &Column) -> bool {
    is_among(column, &DIVERGENCES) && column.has_numbers()
        || is_among(column, &PERHAPS_DIVERGENCES) && column.is_flag()
}

/// Whether the sheet has a statistic of a sampler other than Stan, whose own all end in two underscores.
pub(super) fn has_statistics(sheet: &Sheet) -> bool {
    let is_certain = |column| is_among(column, &STATISTICS) || is_among(column, &DIVERGENCES);
    sheet.columns.iter().any(|column| is_certain(column) && !column.name.ends_with("__"))
}

/// `has_statistics` is what the function of that name says of the sheet.
pub(super) fn is_statistic(
    sheet: &Sheet,
    index: usize,
    has_statistics: bool,
    chains: &Chains,
) -> bool {
    let column = &sheet.columns[index];
    let is_constant_in_chains =
        || chains.neighbours(sheet.cells(index)).all(|(earlier, later)| earlier == later);
    is_among(column, &STATISTICS)
        || has_statistics && is_among(column, &PERHAPS_STATISTICS)
        || is_among(column, &STEP_SIZES) && is_constant_in_chains()
}
