//! The true gain of quantiles, on smooth targets and on hard ones.

mod example;
mod logistic;
mod simple;

use lowvar_core::Result;

use super::PAPER;
use super::distributions::{Judge, Judged, LEVELS, STATISTICS};
use super::drawing::Source;
use super::hierarchies::linear_hierarchy;
use super::one_way::OneWay;
use super::trials::{SIZES, Setting};
use crate::outcome::Table;
use crate::plot::{Figure, Panel, Stroke, Style, colour};
use crate::{Context, Experiment, Outcome, Row};
pub use logistic::logistic_regression;

pub(crate) const EXPERIMENT: Experiment = Experiment {
    name: "auto-quantiles",
    title: "The automatic estimator: quantiles (runs only when named)",
    paper: PAPER,
    run,
};

fn run(context: &Context) -> Result<Outcome> {
    let points = context.pick([1 << 6, 1 << 14, 1 << 16]);
    let weak = OneWay { groups: 8, spread: 0.8, prior_scale: 0.01, is_centred: false };
    let cases = [
        simple::mixed_log_gammas(),
        logistic::regression("logistic-4", 4, points)?,
        logistic::regression("logistic-10", 10, points)?,
        example::model(),
        linear_hierarchy(context.pick([6, 30, 30])),
        simple::joint_student(),
        weak.case(("weak-hierarchy", "Eight weakly informed group means μ + τz")),
    ];
    let setting = context.pick([
        Setting { source: Source::Independent, size: [2, 200], runs: 2 },
        Setting { source: Source::Nuts, size: SIZES[2], runs: 20 },
        Setting { source: Source::Nuts, size: SIZES[2], runs: 100 },
    ]);

    let mut outcome = Outcome::default();
    outcome.text(format!(
        "Each target has {} runs of {} × {} draws. A true gain is the plain estimate's mean squared error \
         over ours, both about the exact value, and counts the runs that fell back on the plain estimate. \
         The probability is one of 15%, and the interval is the shortest that holds 90%.",
        setting.runs, setting.size[0], setting.size[1]
    ));
    let mut all = Vec::new();
    for (index, case) in cases.iter().enumerate() {
        let judged = Judge::new(case).run(&context.stage(case.key, index, cases.len()), setting)?;
        let caption =
            format!("{}. {}, in {} dimensions.", case.key, case.description, case.target().dim());
        outcome.table(table(caption, case.key, &judged));
        all.extend(judged);
    }
    outcome.figure("gains", "Every quantile of every quantity.", figure(&all));
    Ok(outcome)
}

fn table(caption: String, case: &str, judged: &[Judged]) -> Table {
    let headings =
        ["Quantity", "Statistic", "True gain", "Coverage", "Standard error over true error"];
    let mut table = Table::new(caption, headings);
    for Judged { quantity, statistic, verdict } in judged {
        let statistic = STATISTICS[*statistic];
        let key = |name: &str| format!("{case}/{quantity}/{statistic}/{name}");
        let rows = [
            Row::optional(
                key("squared-error-ratio"),
                (statistic != "density").then_some(verdict.gain),
            ),
            Row::new(key("coverage"), verdict.coverage),
            Row::new(key("median-width"), verdict.width),
        ];
        table.line(&[quantity, statistic], rows);
    }
    table
}

fn figure(judged: &[Judged]) -> Figure {
    let mut panel =
        Panel::new("Median standard error over true error", "true gain", "").log_x().log_y();
    for (level, colour) in (0..LEVELS.len()).zip([colour::BLUE, colour::GREEN, colour::ORANGE]) {
        let own = judged.iter().filter(|own| own.statistic == level);
        let points = own.map(|own| (own.verdict.gain.value, own.verdict.width.value));
        panel = panel.line(Style::new(STATISTICS[level], colour).with(Stroke::Points), points);
    }
    Figure { columns: 1, panel_size: [470.0, 310.0], panels: vec![panel] }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_case_s_gradient_draws_and_distributions_agree() {
        let regression = logistic::regression("logistic", 4, 1 << 12).unwrap();
        for case in
            [simple::mixed_log_gammas(), regression, example::model(), simple::joint_student()]
        {
            case.assert_distributions_agree();
        }
    }
}
