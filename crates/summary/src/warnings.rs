//! Which warnings belong to a row, and how those of many rows are merged into one.

use std::collections::HashMap;

use lowvar_io::{Run, Warning, WarningKind};

use crate::integrand::Integrand;
use crate::rounding::is_coarse;
use crate::row::{Row, RowWarning, Subject};

/// A merged warning names at most this many rows, and counts the rest.
const NAMED_ROWS: usize = 4;

/// Whether a warning of this kind only explains a result, and casts no doubt on it.
pub(crate) fn is_note(kind: WarningKind) -> bool {
    matches!(kind, WarningKind::NoGain | WarningKind::OverBudget | WarningKind::Assumption)
}

/// A row's fault and the warnings of its estimates, without those about the whole run. Each
/// statistic after the mean adds only kinds of warning that the row does not have yet.
pub(crate) fn of_row(
    row: &Row,
    integrand: &Integrand,
    run: &Run,
    of_run: &[Warning],
) -> Vec<RowWarning> {
    // Fine rounding only caps the gain, which the standard error then shows.
    let is_finely_rounded = !is_coarse(run, &integrand.expression);
    let tagged = |warning: &Warning, subject| RowWarning {
        is_note: is_note(warning.kind())
            || warning.kind() == WarningKind::Rounding && is_finely_rounded,
        subject,
        warning: warning.clone(),
    };
    let mut all: Vec<_> = integrand.fault.iter().map(|own| tagged(own, Subject::Mean)).collect();
    for (subject, statistic) in row.statistics() {
        let known: Vec<WarningKind> = all.iter().map(|own| own.warning.kind()).collect();
        // An exact fit is no likelier to miss than any other, and the run's assumptions cover both.
        let is_new = |warning: &&Warning| {
            let kind = warning.kind();
            kind != WarningKind::ExactFit && !known.contains(&kind) && !of_run.contains(warning)
        };
        let new = statistic.estimate.warnings().iter().filter(is_new);
        all.extend(new.map(|warning| tagged(warning, subject)));
    }
    all
}

/// Warnings that differ at most in their figures, and the rows that have them.
struct Group<'a> {
    first: &'a Warning,
    are_all_equal: bool,
    row_names: Vec<String>,
}

impl Group<'_> {
    fn merged(&self) -> Warning {
        let names = list_names(&self.row_names);
        let example = match self.are_all_equal {
            true => String::new(),
            false => format!("as for {}, ", self.row_names[0]),
        };
        Warning::new(self.first.kind(), format!("{names}: {example}{}", self.first))
    }
}

/// The first few `names`, and a count of the rest.
pub(crate) fn list_names(names: &[String]) -> String {
    match names.split_at_checked(NAMED_ROWS) {
        Some((named, rest @ [_, ..])) => format!("{} and {} more", named.join(", "), rest.len()),
        _ => names.join(", "),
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
            let prefix =
                own.subject.label().map(|label| format!("{label} of ")).unwrap_or_default();
            group.are_all_equal &= *group.first == own.warning;
            group.row_names.push(format!("{prefix}{}", row.name));
        }
    }
    groups.iter().map(Group::merged).collect()
}
