//! The results as a table for people.

use lowvar_io::{Estimate, WarningKind};

use super::columns::{Alignment, Column, lay_out};
use super::numbers::{Resolution, gain, percentage};
use super::run_line::describe_run;
use crate::printable::printable;
use crate::request::MEDIAN;
use crate::row::{Row, RowWarning};
use crate::statistic::Statistic;
use crate::summary::Summary;

/// An R-hat from here on is shown only as being above it.
const HUGE_RHAT: f64 = 100.0;
const LEGEND: &str = "\
In parentheses is the Monte Carlo standard error, rounded up to the last digit: 1.23(4) is 1.23 ± 0.04.
A plain mean would need a run \"gain\" times as long. R-hat and ESS are those of the plain draws.
";

impl Summary {
    /// A line that describes the run, and a table of all that was asked for but densities.
    ///
    /// Each value ends at the first digit of its Monte Carlo standard error, which follows in
    /// parentheses and is rounded up. The gain is the mean's. A row with a warning gets a flag, whose
    /// full text is in [`warnings`](Self::warnings) or [`notes`](Self::notes). Later releases may change
    /// the layout.
    ///
    /// ```text
    ///            mean        sd       2.5%       50%      97.5%    gain  R-hat  bulk ESS  tail ESS
    /// beta[1]  0.7967(2)  0.216(2)  0.365(2)  0.7966(3)  1.228(2)  2200   1.00      1282       903
    /// ```
    pub fn table(&self) -> String {
        let of_interval = match self.interval.filter(|interval| interval.is_highest_density) {
            Some(interval) => {
                format!("The HDI is the shortest interval of mass {}.\n", percentage(interval.mass))
            }
            None => String::new(),
        };
        format!("{}\n\n{}\n{LEGEND}{of_interval}", describe_run(self), lay_out(overview(self)))
    }

    /// The [`table`](Self::table), and below it a line for each estimate with its standard error, the
    /// plain estimate, the gain and the method. Later releases may change the layout.
    pub fn verbose_table(&self) -> String {
        format!("{}\n{}", self.table(), lay_out(details(self)))
    }
}

/// Where a row keeps one of its statistics.
#[derive(Clone, Copy)]
enum Place {
    Mean,
    StandardDeviation,
    /// The index among the quantiles that were asked for.
    Quantile(usize),
    Median,
    /// 0 for the interval's lower end, and 1 for its upper end.
    End(usize),
}

impl Place {
    fn in_row(self, row: &Row) -> Option<&Statistic> {
        match self {
            Self::Mean => row.mean(),
            Self::StandardDeviation => row.standard_deviation(),
            Self::Quantile(index) => Some(row.quantiles().get(index)?.value()),
            Self::Median => row.median(),
            Self::End(index) => Some(&row.interval()?.ends[index]),
        }
    }
}

/// The heading and the place of each statistic that was asked for. Quantiles rise, and each comes once.
fn statistics(summary: &Summary) -> Vec<(String, Place)> {
    let asked = summary.quantiles.iter().enumerate();
    let mut quantiles: Vec<_> = asked.map(|(index, &p)| (p, Place::Quantile(index))).collect();
    let mut shortest = Vec::new();
    if let Some(interval) = summary.interval {
        quantiles.push((MEDIAN, Place::Median));
        let ends = [Place::End(0), Place::End(1)];
        match interval.equal_tails() {
            Some(tails) => quantiles.extend(tails.into_iter().zip(ends)),
            None => shortest.extend(["HDI from", "HDI to"].map(String::from).into_iter().zip(ends)),
        }
    }
    quantiles.sort_by(|first, second| first.0.total_cmp(&second.0));
    quantiles.dedup_by_key(|(probability, _)| *probability);

    let mut all = vec![("mean".into(), Place::Mean)];
    all.extend(summary.has_standard_deviations.then(|| ("sd".into(), Place::StandardDeviation)));
    all.extend(quantiles.into_iter().map(|(p, place)| (percentage(p), place)));
    all.extend(shortest);
    all
}

/// The columns of the table that has a line for each row.
fn overview(summary: &Summary) -> Vec<Column> {
    let column = |heading: &str, alignment, cell: &dyn Fn(&Row) -> Option<String>| {
        Column::new(heading, alignment, summary.rows.iter().map(cell))
    };
    let whole = |size: Option<f64>| size.map(|size| format!("{size:.0}"));
    let mut columns = vec![column("", Alignment::Left, &|row| Some(printable(row.name())))];
    for (heading, place) in statistics(summary) {
        let cell = |row: &Row| Some(Resolution::of(row).concise(place.in_row(row)?.estimate()));
        columns.push(column(&heading, Alignment::DecimalPoint, &cell));
    }
    columns.extend([
        column("gain", Alignment::Right, &|row| row.mean()?.variance_reduction().map(gain)),
        column("R-hat", Alignment::Right, &|row| row.rhat().map(rhat_cell)),
        column("bulk ESS", Alignment::Right, &|row| whole(row.bulk_effective_sample_size())),
        column("tail ESS", Alignment::Right, &|row| whole(row.tail_effective_sample_size())),
        column("", Alignment::Left, &|row| Some(flags(row))),
    ]);
    columns
}

/// One line of the table that has a line for each estimate.
struct Detail<'a> {
    row: &'a Row,
    heading: &'a str,
    statistic: &'a Statistic,
}

fn details(summary: &Summary) -> Vec<Column> {
    let statistics = statistics(summary);
    let mut lines = Vec::new();
    for row in &summary.rows {
        for (heading, place) in &statistics {
            lines.extend(place.in_row(row).map(|statistic| Detail { row, heading, statistic }));
        }
    }
    let column = |heading: &str, alignment, cell: fn(&Detail<'_>) -> Option<String>| {
        Column::new(heading, alignment, lines.iter().map(cell))
    };
    vec![
        column("", Alignment::Left, |line| Some(printable(line.row.name()))),
        column("", Alignment::Left, |line| Some(line.heading.into())),
        column("estimate", Alignment::Left, |line| Some(in_full(line.statistic.estimate()))),
        column("plain", Alignment::Left, |line| Some(in_full(line.statistic.plain()))),
        column("gain", Alignment::Right, |line| line.statistic.variance_reduction().map(gain)),
        column("method", Alignment::Left, |line| Some(line.statistic.method().into())),
    ]
}

/// The value down to the second digit of its standard error, and that error. A blank stands for a plus.
fn in_full(estimate: &Estimate) -> String {
    let sign = if estimate.mean().is_sign_negative() { "" } else { " " };
    match estimate.standard_error() {
        Some(error) if error > 0.0 => format!("{sign}{estimate}"),
        _ => format!("{sign}{:?}", estimate.mean()),
    }
}

fn rhat_cell(rhat: f64) -> String {
    if rhat < HUGE_RHAT { format!("{rhat:.2}") } else { format!(">{HUGE_RHAT}") }
}

fn flags(row: &Row) -> String {
    let is_marked = |own: &&RowWarning| !own.is_note || own.warning.kind() == WarningKind::Constant;
    let mut flags = Vec::new();
    for word in row.warnings.iter().filter(is_marked).map(|own| flag(own.warning.kind())) {
        if !flags.contains(&word) {
            flags.push(word);
        }
    }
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
