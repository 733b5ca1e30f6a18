//! Which warnings belong to a row, and how those of many rows are merged into one.

use std::collections::HashMap;

use lowvar_io::{Warning, WarningKind};

use crate::constants;
use crate::row::{Row, RowWarning};
use crate::statistic::Statistic;

/// A merged warning names at most this many rows, and counts the rest.
const NAMED_ROWS: usize = 4;
/// At most this many different warnings about rows are listed, and the rest are counted.
const LISTED_WARNINGS: usize = 20;

/// Whether a row's warning only explains its result, and casts no doubt on it.
pub(crate) fn is_note(warning: &Warning) -> bool {
    matches!(warning.kind(), WarningKind::NoGain | WarningKind::ExactFit | WarningKind::OverBudget)
        || constants::is_note(warning)
}

/// A row's fault and the warnings of its estimates, without those about the whole run. The
/// standard deviation adds only kinds of warning that the mean does not have.
pub(crate) fn of_row(row: &Row, fault: Option<&Warning>, of_run: &[Warning]) -> Vec<RowWarning> {
    fn of_estimate(statistic: Option<&Statistic>) -> &[Warning] {
        statistic.map_or(&[], |statistic| statistic.estimate.warnings())
    }
    let of_mean: Vec<&Warning> = fault.into_iter().chain(of_estimate(row.mean())).collect();
    let is_new_kind = |warning: &&Warning| of_mean.iter().all(|own| own.kind() != warning.kind());
    let of_sd = of_estimate(row.standard_deviation()).iter().filter(is_new_kind);

    let tagged =
        |warning: &Warning, is_about_sd| RowWarning { warning: warning.clone(), is_about_sd };
    let mut all: Vec<_> = of_mean.iter().map(|warning| tagged(warning, false)).collect();
    all.extend(of_sd.map(|warning| tagged(warning, true)));
    all.retain(|own| !of_run.contains(&own.warning));
    all
}

/// One warning, and the rows that have it.
struct Group<'a> {
    warning: &'a Warning,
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
        Warning::new(self.warning.kind(), format!("{names}: {}", self.warning))
    }
}

/// The rows' warnings that pass `is_wanted`. Each text comes once, after the names of its rows.
pub(crate) fn merged(rows: &[Row], is_wanted: impl Fn(&Warning) -> bool) -> Vec<Warning> {
    let mut groups: Vec<Group<'_>> = Vec::new();
    let mut group_of_text = HashMap::new();
    for row in rows {
        for own in row.warnings.iter().filter(|own| is_wanted(&own.warning)) {
            let index = *group_of_text.entry(own.warning.to_string()).or_insert_with(|| {
                groups.push(Group { warning: &own.warning, row_names: Vec::new() });
                groups.len() - 1
            });
            let prefix = if own.is_about_sd { "sd of " } else { "" };
            groups[index].row_names.push(format!("{prefix}{}", row.name));
        }
    }
    let (told, untold) = groups.split_at(groups.len().min(LISTED_WARNINGS));
    let remainder = untold.first().map(|first| {
        let count: usize = untold.iter().map(|group| group.row_names.len()).sum();
        let message = format!(
            "{count} more like these are with their variables, in the formats csv and json"
        );
        Warning::new(first.warning.kind(), message)
    });
    told.iter().map(Group::merged).chain(remainder).collect()
}
