//! Which warnings belong to a row, and how those of many rows are merged into one.

use std::collections::HashMap;

use lowvar_io::{Run, Warning, WarningKind};

use crate::row::{Row, RowWarning};
use crate::selection::Integrand;
use crate::statistic::Statistic;

/// A merged warning names at most this many rows, and counts the rest.
const NAMED_ROWS: usize = 4;

/// Whether a warning of this kind only explains a result, and casts no doubt on it.
pub(crate) fn is_note(kind: WarningKind) -> bool {
    matches!(kind, WarningKind::NoGain | WarningKind::OverBudget | WarningKind::Assumption)
}

/// A row's fault and the warnings of its estimates, without those about the whole run. The
/// standard deviation adds only kinds of warning that the mean does not have.
pub(crate) fn of_row(
    row: &Row,
    integrand: &Integrand,
    run: &Run,
    of_run: &[Warning],
) -> Vec<RowWarning> {
    // An exact fit is no likelier to miss than any other, and the run's assumptions cover both.
    let own = |statistic: Option<&Statistic>| -> Vec<Warning> {
        let all = statistic.into_iter().flat_map(|statistic| statistic.estimate.warnings());
        all.filter(|w| w.kind() != WarningKind::ExactFit && !of_run.contains(w)).cloned().collect()
    };
    let of_mean: Vec<Warning> =
        integrand.fault(run).cloned().into_iter().chain(own(row.mean())).collect();
    let mut of_sd = own(row.standard_deviation());
    of_sd.retain(|warning| of_mean.iter().all(|own| own.kind() != warning.kind()));

    // Fine rounding only caps the gain, which the standard error then shows.
    let is_finely_rounded = integrand.quantity(run).is_some_and(|own| own.coarse_unit().is_none());
    let tagged = |warning: Warning, is_about_sd| RowWarning {
        is_note: is_note(warning.kind())
            || warning.kind() == WarningKind::Rounding && is_finely_rounded,
        is_about_sd,
        warning,
    };
    let of_mean = of_mean.into_iter().map(|warning| tagged(warning, false));
    of_mean.chain(of_sd.into_iter().map(|warning| tagged(warning, true))).collect()
}

/// Warnings that differ at most in their figures, and the rows that have them.
struct Group<'a> {
    first: &'a Warning,
    are_all_equal: bool,
    row_names: Vec<String>,
}

impl Group<'_> {
    fn merged(&self) -> Warning {
        let names = match self.row_names.split_at_checked(NAMED_ROWS) {
            Some((named, rest @ [_, ..])) => {
                format!("{} and {} more", named.join(", "), rest.len())
            }
            _ => self.row_names.join(", "),
        };
        let example = match self.are_all_equal {
            true => String::new(),
            false => format!("as for {}, ", self.row_names[0]),
        };
        Warning::new(self.first.kind(), format!("{names}: {example}{}", self.first))
    }
}

/// What the warnings of one group have in common.
fn wording(warning: &Warning) -> String {
    match warning.kind() {
        // These name the file, the column and the cell.
        WarningKind::NotFinite => String::new(),
        _ => warning.to_string().replace(|c: char| c.is_ascii_digit(), ""),
    }
}

/// The rows' warnings that pass `is_wanted`. Each comes once, after the names of its rows.
pub(crate) fn merged(rows: &[Row], is_wanted: impl Fn(&RowWarning) -> bool) -> Vec<Warning> {
    let mut groups: Vec<Group<'_>> = Vec::new();
    let mut group_of_wording = HashMap::new();
    for row in rows {
        for own in row.warnings.iter().filter(|own| is_wanted(own)) {
            let index = *group_of_wording.entry(wording(&own.warning)).or_insert_with(|| {
                groups.push(Group {
                    first: &own.warning,
                    are_all_equal: true,
                    row_names: Vec::new(),
                });
                groups.len() - 1
            });
            let group = &mut groups[index];
            let prefix = if own.is_about_sd { "sd of " } else { "" };
            group.are_all_equal &= *group.first == own.warning;
            group.row_names.push(format!("{prefix}{}", row.name));
        }
    }
    groups.iter().map(Group::merged).collect()
}
