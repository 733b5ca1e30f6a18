//! Whether the automatic estimator's error bars hold, on targets whose answers are exact.

use lowvar_core::Result;
use lowvar_estimators::AutoResult;

use super::case::Case;
use super::drawing::Source;
use super::hierarchies::linear_hierarchy;
use super::trials::{SIZES, Setting};
use super::{PAPER, distribution_coverage, groups, hazards};
use crate::outcome::Table;
use crate::plot::{Figure, Panel, Stroke, Style, colour};
use crate::statistics::{Measured, quantile};
use crate::verdict::{COVERAGE, Trial, Verdict, WIDTH};
use crate::{Context, Experiment, Outcome, Row};

pub(crate) const EXPERIMENT: Experiment = Experiment {
    name: "auto-coverage",
    title: "The automatic estimator: coverage and gain (runs only when named)",
    paper: PAPER,
    run,
};

const FAULTS: [&str; 3] = ["undercovered", "too-wide", "worse"];

/// One case with one sampler and size.
struct Cell {
    labels: [String; 3],
    source: Source,
    refused: usize,
    verdicts: Vec<(String, Verdict)>,
}

impl Cell {
    fn run(context: &Context, case: &Case, setting: Setting) -> Result<Self> {
        let runs = setting.repeat(case, context, |result| trials(case, result))?;
        let verdict =
            |k: usize| Verdict::of(&runs.iter().flatten().map(|run| run[k]).collect::<Vec<_>>());
        let keys = case.quantities.iter().flat_map(|quantity| {
            let of_sd = quantity.variance.map(|_| format!("sd-{}", quantity.key));
            [quantity.key.clone()].into_iter().chain(of_sd)
        });
        Ok(Self {
            labels: setting.labels(case),
            source: setting.source,
            refused: runs.iter().filter(|run| run.is_none()).count(),
            verdicts: keys.enumerate().filter_map(|(k, key)| Some((key, verdict(k)?))).collect(),
        })
    }
}

/// Each quantity's mean, followed by its standard deviation if that is known.
fn trials(case: &Case, result: &AutoResult) -> Vec<Trial> {
    let mut trials = Vec::new();
    for (k, quantity) in case.quantities.iter().enumerate() {
        let mean = &result.means()[k];
        let sd = &result.standard_deviations()[k];
        trials.push(Trial::of(mean.plain(), mean.estimate(), quantity.truth));
        trials.extend(
            quantity.variance.map(|truth| Trial::of(sd.plain(), sd.estimate(), truth.sqrt())),
        );
    }
    trials
}

fn cells(context: &Context, case: &Case) -> Result<Vec<Cell>> {
    let run = |setting| Cell::run(context, case, setting);
    Setting::of(case, context).into_iter().map(run).collect()
}

fn verdicts(cells: &[Cell]) -> impl Iterator<Item = Verdict> {
    cells.iter().flat_map(|cell| &cell.verdicts).map(|(_, verdict)| *verdict)
}

fn summary(key: &str, cells: &[Cell]) -> Vec<Row> {
    let count = |test: &dyn Fn(&Verdict) -> bool| verdicts(cells).filter(test).count() as f64;
    let coverages: Vec<f64> =
        verdicts(cells).filter(Verdict::is_judged).map(|v| v.coverage.value).collect();
    let gains: Vec<f64> = verdicts(cells).filter(|v| !v.is_exact()).map(|v| v.gain.value).collect();
    let at = |values: &[f64], share| {
        (!values.is_empty()).then(|| Measured::from(quantile(values, share)))
    };
    let mut rows = vec![
        Row::new(format!("{key}/cells"), count(&|_| true)),
        Row::new(format!("{key}/judged"), count(&Verdict::is_judged)),
    ];
    rows.extend(
        [
            ("least-coverage", at(&coverages, 0.0)),
            ("median-coverage", at(&coverages, 0.5)),
            ("least-gain", at(&gains, 0.0)),
            ("median-gain", at(&gains, 0.5)),
        ]
        .map(|(name, value)| Row::optional(format!("{key}/{name}"), value)),
    );
    rows.extend(
        (0..3).map(|k| Row::new(format!("{key}/{}", FAULTS[k]), count(&|v| v.faults()[k]))),
    );
    rows.push(Row::new(
        format!("{key}/refused"),
        cells.iter().map(|cell| cell.refused as f64).sum::<f64>(),
    ));
    rows
}

fn details(case: &Case, cells: &[Cell]) -> Table {
    let caption =
        format!("{}. {}, in {} dimensions.", case.key, case.description, case.target().dim());
    let headings = [
        "Sampler",
        "Size",
        "Quantity",
        "Fault",
        "Plain coverage",
        "Coverage",
        "True gain",
        "Standard error over true error",
        "The same for the median",
    ];
    let mut table = Table::new(caption, headings);
    for (cell, (quantity, verdict)) in
        cells.iter().flat_map(|cell| cell.verdicts.iter().map(move |v| (cell, v)))
    {
        let row = |statistic: &str, value: Measured| {
            // An exact fit's errors are rounding, which differs between CPUs.
            let is_shown = !verdict.is_exact() || statistic.contains("coverage");
            Row::optional(
                format!("{}/{quantity}/{statistic}", cell.labels.join("/")),
                is_shown.then_some(value),
            )
        };
        let faults: Vec<&str> = FAULTS
            .into_iter()
            .zip(verdict.faults())
            .filter_map(|(name, is)| is.then_some(name))
            .collect();
        let remark = if faults.is_empty() && verdict.is_exact() {
            "none: an exact fit".into()
        } else {
            faults.join(", ")
        };
        let rows = [
            row("plain-coverage", verdict.plain_coverage),
            row("coverage", verdict.coverage),
            row("squared-error-ratio", verdict.gain),
            row("width", verdict.rms_width),
            row("median-width", verdict.width),
        ];
        table.line(&[&cell.labels[1], &cell.labels[2], quantity, &remark], rows);
    }
    table
}

fn figure(cells: &[Cell]) -> Figure {
    let colours = [colour::GREEN, colour::BLUE, colour::ORANGE, colour::RED];
    let panel = |title: &str, of: fn(&Verdict) -> f64| {
        Source::ALL.into_iter().zip(colours).fold(
            Panel::new(title, "true gain", "").log_x(),
            |panel, (source, colour)| {
                let own = cells
                    .iter()
                    .filter(|cell| cell.source == source)
                    .flat_map(|cell| &cell.verdicts);
                let points = own
                    .filter(|(_, v)| v.is_judged() && !v.is_exact())
                    .map(|(_, v)| (v.gain.value, of(v)));
                panel.line(Style::new(source.key(), colour).with(Stroke::Points), points)
            },
        )
    };
    let coverage = panel("Coverage of the 95% interval", |v| v.coverage.value)
        .level(Style::new("limit", colour::BLACK), COVERAGE);
    let width = panel("Median standard error over true error", |v| v.width.value).log_y();
    let width = width.level(Style::new("limit", colour::BLACK), WIDTH);
    Figure { columns: 2, panel_size: [470.0, 310.0], panels: vec![coverage, width] }
}

fn run(context: &Context) -> Result<Outcome> {
    let sets = [
        ("settling", groups::settling(context.pick([6, 50, 50]))?),
        ("held-out", groups::held_out()?),
        ("hazards", hazards::held_out()),
    ];
    let mut outcome = Outcome::default();
    outcome.text(
        "A cell is the mean or the standard deviation of one quantity, or a probability, for one \
         target, sampler and size. It is judged if the plain 95% interval covers at least 92% of the \
         time. Ours must then do so too, with a median standard error of at most twice the true \
         error. No cell's squared error may be 15% above the plain one. Each limit allows two \
         standard errors, so among hundreds of cells a few break one by chance. At full size a cell \
         has 400 runs, or 40 above ten dimensions.",
    );
    let headings = [
        "Targets",
        "Cells",
        "Judged",
        "Least coverage",
        "Median coverage",
        "Least gain",
        "Median gain",
        "Undercovered",
        "Too wide",
        "Worse",
        "Runs refused",
    ];
    let caption = "The allowance of the error bar is fitted on the settling targets alone.";
    let mut overview = Table::new(caption, headings);
    let mut distribution_overview = distribution_coverage::empty_overview();
    let mut tables = Vec::new();
    let mut distribution_tables = Vec::new();
    let mut figures = Vec::new();
    let stages = 1 + sets.iter().map(|(_, cases)| cases.len()).sum::<usize>();
    for (set, cases) in &sets {
        let mut of_set = Vec::new();
        let mut distributions_of_set = Vec::new();
        for case in cases {
            let stage = context.stage(case.key, tables.len(), stages);
            let distributions = distribution_coverage::cells(&stage, case)?;
            distribution_tables.push(distribution_coverage::details(case, &distributions));
            distributions_of_set.extend(distributions);
            let own = cells(&stage, case)?;
            overview.line(&[case.key], summary(case.key, &own));
            tables.push(details(case, &own));
            of_set.extend(own);
        }
        overview.line(&[&format!("All {set}")], summary(set, &of_set));
        distribution_coverage::add_lines(&mut distribution_overview, set, &distributions_of_set);
        figures.push((set, figure(&of_set)));
    }
    outcome.table(overview);
    outcome.table(distribution_overview);
    for (set, figure) in figures.into_iter().skip(1) {
        outcome.figure(
            set,
            format!("The judged cells of the set {set}, without exact fits."),
            figure,
        );
    }

    let (size, runs) = context.pick([(SIZES[0], 2), (SIZES[2], 10), (SIZES[2], 40)]);
    let source = context.pick([Source::Independent, Source::Nuts, Source::Nuts]);
    let stage = context.stage("thirty groups", stages - 1, stages);
    let cell = Cell::run(&stage, &linear_hierarchy(30), Setting { source, size, runs })?;
    let mut table = Table::new(
        "The linear hierarchy with 30 groups, in 65 dimensions, from 4 × 1000 NUTS draws.",
        headings,
    );
    table.line(&["thirty-groups"], summary("thirty-groups", &[cell]));
    [table]
        .into_iter()
        .chain(tables)
        .chain(distribution_tables)
        .for_each(|table| outcome.table(table));
    Ok(outcome)
}

#[cfg(test)]
mod tests {
    use lowvar_estimators::AutoEstimator;
    use lowvar_testing::assert_within_error;

    use super::*;

    /// The controls would expose draws that do not come from the potential, and far smaller errors
    /// in an answer than the plain average could.
    #[test]
    fn each_case_s_gradient_draws_and_answers_agree() {
        let sets =
            [groups::settling(20).unwrap(), groups::held_out().unwrap(), hazards::held_out()];
        for case in sets.into_iter().flatten() {
            case.assert_distributions_agree();
            let draws = case.exact_draws(4, 2000, 1).unwrap();
            let estimator = AutoEstimator::new().max_degree(3).spreads(true);
            let result = estimator.estimate(&draws, &case.functions()).unwrap();
            for (k, quantity) in case.quantities.iter().enumerate() {
                let of_variance = quantity.variance.map(|truth| (&result.variances()[k], truth));
                for (own, truth) in
                    [(&result.means()[k], quantity.truth)].into_iter().chain(of_variance)
                {
                    for estimate in [own.plain(), own.estimate()] {
                        assert_within_error(
                            estimate.mean(),
                            estimate.standard_error().unwrap(),
                            truth,
                        );
                    }
                }
            }
        }
    }
}
