//! The results as a table for people.

use lowvar_io::{Estimate, WarningKind};
use unicode_width::UnicodeWidthStr;

use super::numbers::{MISSING, two_digits, value_and_error};
use crate::printable::printable;
use crate::row::{Row, RowWarning};
use crate::statistic::Statistic;
use crate::summary::Summary;

/// The lengths of up to this many chains are listed one by one.
const LISTED_CHAINS: usize = 12;
/// An R-hat from here on is shown only as being above it.
const HUGE_RHAT: f64 = 100.0;
const COLUMN_GAP: &str = "  ";

impl Summary {
    /// A line that describes the run, and a table with each value rounded to the second digit of its
    /// standard error. A row with a warning gets a flag, whose full text is in
    /// [`warnings`](Self::warnings) or [`notes`](Self::notes). Later releases may change the layout.
    ///
    /// ```text
    /// 4 chains of 300 draws; 11 dimensions; gradient check 0.96 ± 0.02 (should be 1)
    ///
    ///           mean     MCSE    plain    MCSE   gain    ESS  R-hat  method
    /// beta[1]  0.79666  0.00013  0.8009  0.0061  2200  2.8e6   1.00  zv-full-2
    /// ```
    pub fn table(&self) -> String {
        let columns: Vec<Vec<String>> = columns(self).into_iter().map(Column::padded).collect();
        let mut table = format!("{}\n\n", describe_run(self));
        for line in 0..=self.rows.len() {
            let cells: Vec<&str> = columns.iter().map(|column| column[line].as_str()).collect();
            table += cells.join(COLUMN_GAP).trim_end();
            table.push('\n');
        }
        table
    }
}

fn describe_run(summary: &Summary) -> String {
    let mut facts = vec![describe_chains(&summary.chain_lengths)];
    if summary.warm_up_rows > 0 {
        facts.push(format!("{} rows of warm-up left out", summary.warm_up_rows));
    }
    match summary.dimension {
        0 => {}
        1 => facts.push("1 dimension".into()),
        count => facts.push(format!("{count} dimensions")),
    }
    if summary.divergences > 0 {
        facts.push(format!("{} divergent", summary.divergences));
    }
    if let Some((check, error)) = summary.score_identity().zip(summary.score_identity_error()) {
        facts.push(format!("gradient check {check:.2} ± {:.2} (should be 1)", error.max(0.01)));
    }
    facts.join("; ")
}

fn describe_chains(lengths: &[usize]) -> String {
    let total: usize = lengths.iter().sum();
    let shortest = lengths.iter().min().unwrap_or(&0);
    let longest = lengths.iter().max().unwrap_or(&0);
    match lengths.len() {
        1 => format!("1 chain of {total} draws"),
        count if shortest == longest => format!("{count} chains of {longest} draws"),
        count @ ..=LISTED_CHAINS => {
            let lengths: Vec<String> = lengths.iter().map(usize::to_string).collect();
            format!("{count} chains of {} draws", lengths.join(", "))
        }
        count => format!("{count} chains of {shortest} to {longest} draws, {total} in all"),
    }
}

/// The table's columns, from left to right.
fn columns(summary: &Summary) -> Vec<Column> {
    let rows = &summary.rows;
    let column = |heading, alignment, cell: fn(&Row) -> Option<String>| {
        let cells = rows.iter().map(|row| cell(row).unwrap_or_else(|| MISSING.into())).collect();
        Column { heading, alignment, cells }
    };
    let mut columns = vec![column("", Alignment::Left, |row| Some(printable(row.name())))];
    columns.extend(estimate_columns("mean", rows, |row| row.mean().map(Statistic::estimate)));
    if summary.has_standard_deviations {
        columns.extend(estimate_columns("sd", rows, |row| {
            row.standard_deviation().map(Statistic::estimate)
        }));
    }
    columns.extend(estimate_columns("plain", rows, |row| row.mean().map(Statistic::plain)));
    columns.extend([
        column("gain", Alignment::Right, |row| row.mean()?.variance_reduction().map(two_digits)),
        column("ESS", Alignment::Right, |row| row.effective_sample_size().map(two_digits)),
        column("R-hat", Alignment::Right, |row| row.rhat().map(rhat_cell)),
        column("method", Alignment::Left, |row| Some(row.mean()?.method().into())),
        column("", Alignment::Left, |row| Some(flags(row))),
    ]);
    columns
}

/// A column of estimates, and one of their standard errors.
fn estimate_columns(
    heading: &'static str,
    rows: &[Row],
    estimate_of: fn(&Row) -> Option<&Estimate>,
) -> [Column; 2] {
    let cells =
        |row| estimate_of(row).map_or([MISSING; 2].map(String::from), value_and_error).into();
    let (values, errors) = rows.iter().map(cells).unzip();
    [
        Column { heading, alignment: Alignment::DecimalPoint, cells: values },
        Column { heading: "MCSE", alignment: Alignment::DecimalPoint, cells: errors },
    ]
}

fn rhat_cell(rhat: f64) -> String {
    if rhat < HUGE_RHAT { format!("{rhat:.2}") } else { format!(">{HUGE_RHAT}") }
}

fn flags(row: &Row) -> String {
    let is_marked = |own: &&RowWarning| !own.is_note || own.warning.kind() == WarningKind::Constant;
    let mut flags: Vec<_> =
        row.warnings.iter().filter(is_marked).map(|own| flag(own.warning.kind())).collect();
    flags.dedup();
    flags.join(", ")
}

/// A word or two that points to a warning's full text.
fn flag(kind: WarningKind) -> &'static str {
    match kind {
        WarningKind::Constant => "constant",
        WarningKind::NotFinite => "not finite",
        WarningKind::ChainsDisagree => "chains disagree",
        WarningKind::FewEffectiveDraws => "few draws",
        WarningKind::HeavyTails => "heavy tails",
        WarningKind::RareEvent => "rare",
        WarningKind::Rounding => "rounded",
        _ => "see warning",
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Alignment {
    Left,
    Right,
    /// The cells line up on their decimal points, below a centred heading.
    DecimalPoint,
}

struct Column {
    heading: &'static str,
    alignment: Alignment,
    cells: Vec<String>,
}

impl Column {
    /// The heading and then the cells, all equally wide on a terminal.
    fn padded(self) -> Vec<String> {
        let Self { heading, alignment, mut cells } = self;
        if alignment == Alignment::DecimalPoint {
            pad_fractions(&mut cells);
        }
        let width = cells.iter().map(|cell| cell.width()).fold(heading.width(), usize::max);
        let pad = |cell: &str| {
            let padding = " ".repeat(width - cell.width());
            if alignment == Alignment::Left { format!("{cell}{padding}") } else { padding + cell }
        };
        let heading = match alignment {
            Alignment::DecimalPoint => format!("{heading:^width$}"),
            Alignment::Left | Alignment::Right => pad(heading),
        };
        [heading].into_iter().chain(cells.iter().map(|cell| pad(cell))).collect()
    }
}

/// Pads numbers on the right, so that all are equally long from their decimal points on.
fn pad_fractions(cells: &mut [String]) {
    let fraction = |cell: &str| cell.find('.').map_or(0, |point| cell.len() - point);
    let longest = cells.iter().map(|cell| fraction(cell)).max().unwrap_or(0);
    for cell in cells {
        *cell += &" ".repeat(longest - fraction(cell));
    }
}
