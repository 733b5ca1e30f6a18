//! The results for people.

use lowvar_estimators::{Estimate, WarningKind};
use unicode_width::UnicodeWidthStr;

use super::{Report, visible};
use crate::estimation::{Pair, Row};

/// Chains' lengths are listed up to this many.
const LISTED: usize = 12;

/// The value down to the second digit of its standard error, and that error.
pub(super) fn rounded(estimate: &Estimate) -> [String; 2] {
    match estimate.to_string().split_once(" ± ") {
        Some((mean, error)) => [mean.into(), error.into()],
        None => [format!("{:?}", estimate.mean()), "-".into()],
    }
}

/// Two digits are all that a ratio of variances is known to.
pub(super) fn roughly(value: f64) -> String {
    let two_digits: f64 = format!("{value:.1e}").parse().unwrap_or(value);
    match two_digits {
        ..1.0 => format!("{two_digits:.2}"),
        ..10.0 => format!("{two_digits:.1}"),
        ..1e6 => format!("{two_digits:.0}"),
        _ => format!("{two_digits:.1e}"),
    }
}

/// A word or two that points to a warning's full text.
fn flag(kind: WarningKind) -> Option<&'static str> {
    Some(match kind {
        WarningKind::NoGain | WarningKind::OverBudget => return None,
        WarningKind::Constant => "constant",
        WarningKind::NotFinite => "not finite",
        WarningKind::ExactFit => "exact fit",
        WarningKind::ChainsDisagree => "chains disagree",
        WarningKind::FewEffectiveDraws => "few draws",
        WarningKind::HeavyTails => "heavy tails",
        WarningKind::RareEvent => "rare",
        WarningKind::Rounding => "rounded",
        _ => "see warning",
    })
}

fn cells(report: &Report, row: &Row) -> Vec<String> {
    let shown = |pair: &Option<Pair>, part: fn(&Pair) -> &Estimate| {
        pair.as_ref().map_or(["-".into(), "-".into()], |pair| rounded(part(pair)))
    };
    let or_dash = |text: Option<String>| text.unwrap_or("-".into());
    let mut flags: Vec<_> =
        report.own_warnings(row).iter().filter_map(|(warning, _)| flag(warning.kind())).collect();
    flags.dedup();
    let mut cells = vec![visible(&row.name)];
    cells.extend(shown(&row.mean, |pair| &pair.estimate));
    cells.extend(
        report
            .has_deviations
            .then(|| shown(&row.deviation, |pair| &pair.estimate))
            .into_iter()
            .flatten(),
    );
    cells.extend(shown(&row.mean, |pair| &pair.plain));
    cells.extend(
        [row.mean.as_ref().and_then(Pair::gain), row.adjusted_size()]
            .map(|number| or_dash(number.map(roughly))),
    );
    cells.push(or_dash(
        row.rhat.map(|rhat| if rhat < 100.0 { format!("{rhat:.2}") } else { ">100".into() }),
    ));
    cells.extend([or_dash(row.mean.as_ref().map(|pair| pair.method.clone())), flags.join(", ")]);
    cells
}

fn summary(report: &Report) -> String {
    let (lengths, total) = (&report.lengths, report.lengths.iter().sum::<usize>());
    let (least, most) = (lengths.iter().min().unwrap_or(&0), lengths.iter().max().unwrap_or(&0));
    let mut parts = vec![match lengths.len() {
        1 => format!("1 chain of {total} draws"),
        count if least == most => format!("{count} chains of {most} draws"),
        count @ ..=LISTED => format!(
            "{count} chains of {} draws",
            lengths.iter().map(usize::to_string).collect::<Vec<_>>().join(", ")
        ),
        count => format!("{count} chains of {least} to {most} draws, {total} in all"),
    }];
    parts.extend(
        (report.warm_up_rows > 0)
            .then(|| format!("{} rows of warm-up left out", report.warm_up_rows)),
    );
    parts.extend((report.dimension > 0).then(|| {
        format!("{} dimension{}", report.dimension, if report.dimension == 1 { "" } else { "s" })
    }));
    parts.extend((report.divergences > 0).then(|| format!("{} divergent", report.divergences)));
    parts.extend(
        report.identity.map(|identity| format!("gradient check {identity:.2} (should be near 1)")),
    );
    parts.join("; ")
}

/// Pads numbers on the right so that their points line up.
fn align_points(rows: &mut [Vec<String>], column: usize) {
    let tail = |cell: &str| cell.find('.').map_or(0, |point| cell.len() - point);
    let longest = rows.iter().map(|row| tail(&row[column])).max().unwrap_or(0);
    for row in rows {
        let padding = " ".repeat(longest - tail(&row[column]));
        row[column] += &padding;
    }
}

pub fn render(report: &Report) -> String {
    let deviations: &[&str] = if report.has_deviations { &["sd", "MCSE"] } else { &[] };
    let headings = [
        &["", "mean", "MCSE"],
        deviations,
        &["plain", "MCSE", "gain", "ESS", "R-hat", "method", ""],
    ]
    .concat();
    let mut rows: Vec<Vec<String>> = report.rows.iter().map(|row| cells(report, row)).collect();
    let (aligned, numbers) = (1..5 + deviations.len(), 1..headings.len() - 2);
    aligned.clone().for_each(|column| align_points(&mut rows, column));
    rows.insert(0, headings.iter().map(|&heading| heading.into()).collect());
    let widths: Vec<usize> = (0..headings.len())
        .map(|column| rows.iter().map(|row| row[column].width()).max().unwrap_or(0))
        .collect();
    for column in aligned {
        let heading = &mut rows[0][column];
        *heading = format!("{heading:^width$}", width = widths[column]);
    }
    let line = |row: &Vec<String>| {
        let padded = row.iter().zip(&widths).enumerate().map(|(column, (cell, width))| {
            let padding = " ".repeat(width - cell.width());
            if numbers.contains(&column) { padding + cell } else { format!("{cell}{padding}") }
        });
        format!("{}\n", padded.collect::<Vec<_>>().join("  ").trim_end())
    };
    format!("{}\n\n{}", summary(report), rows.iter().map(line).collect::<String>())
}
