//! Telling a column that flags the warm-up from a variable.

use super::chains::Chains;
use super::counters::Counter;
use crate::messages::quoted;
use crate::phase::PhaseName;
use crate::sheet::Sheet;

/// Finds the flag of the warm-up among these columns, and takes it out of them.
///
/// A column that is called like one, but does not behave so, stays and may get a warning.
pub(super) fn take_flag(
    sheet: &mut Sheet,
    data: &mut Vec<usize>,
    counter: Option<Counter>,
    is_paired: impl Fn(&str) -> bool,
    chains: &Chains,
) -> Option<usize> {
    for (place, &index) in data.iter().enumerate() {
        let column = &sheet.columns[index];
        if !column.is_whole || is_paired(&column.name) {
            continue;
        }
        let Some(name) = PhaseName::of(&column.name) else { continue };
        // A `phase` in numbers does not say which of them is the warm-up.
        if name == PhaseName::Phase && !column.has_phases {
            continue;
        }
        if column.is_flag() && comes_first(sheet, index, counter, chains) {
            return Some(data.remove(place));
        }
        if column.extent.varies() && (name == PhaseName::Flag || column.has_phases) {
            let name = quoted(&column.name);
            sheet.warn(format_args!(
                "the column {name} does not mark just the first rows of each chain, so no row was \
                 left out as warm-up; remove any such rows, or rename it if it is a variable"
            ));
        }
    }
    None
}

/// Whether no flagged draw follows one that is not flagged. Where the counter does not rise, the
/// next row is no later draw.
fn comes_first(sheet: &Sheet, flag: usize, counter: Option<Counter>, chains: &Chains) -> bool {
    let is_later = |earlier: usize, later: usize| {
        counter.is_none_or(|Counter { column, .. }| {
            sheet.row(later)[column] > sheet.row(earlier)[column]
        })
    };
    let mut neighbours = chains.neighbours(sheet.cells(flag).enumerate());
    !neighbours.any(|((earlier, was), (later, is))| is > was && is_later(earlier, later))
}
