//! Whether the automatic estimator's error bars hold, on targets whose answers are exact.

use lowvar_core::{ErrorKind, Result};
use lowvar_estimators::{AutoEstimator, Runner};

use super::case::Case;
use super::drawing::{Drawing, Source};
use super::hierarchies::{count_hierarchy, linear_hierarchy};
use super::verdict::{Trial, Verdict};
use super::{PAPER, held_out, settling};
use crate::outcome::Table;
use crate::plot::{Figure, Panel, Stroke, Style, colour};
use crate::statistics::{Measured, quantile};
use crate::{Context, Experiment, Outcome, Row};

pub(crate) const EXPERIMENT: Experiment = Experiment {
    name: "auto-coverage",
    title: "The automatic estimator: coverage and gain (runs only when named)",
    paper: PAPER,
    run,
};

/// Chains and draws.
const SIZES: [[usize; 2]; 4] = [[1, 200], [4, 250], [4, 1000], [4, 10_000]];
/// Above this dimension a case has fewer runs.
const LOW_DIM: usize = 10;
const FAULTS: [&str; 3] = ["undercovered", "too-wide", "worse"];

/// One case with one sampler and size.
struct Cell {
    labels: [String; 3],
    source: Source,
    refused: usize,
    verdicts: Vec<(String, Verdict)>,
}

impl Cell {
    fn run(
        context: &Context,
        case: &Case,
        source: Source,
        size: [usize; 2],
        runs: usize,
    ) -> Result<Self> {
        let labels = [case.key.into(), source.key().into(), format!("{}x{}", size[0], size[1])];
        let (context, drawing) = (context.part(&labels.join("/")), Drawing::new(case, source)?);
        // The runs share the threads, and their own small jobs should not move the progress bar.
        let trials = context.runner.map(runs, |run| {
            let draws = drawing.draws(size, context.part(&run.to_string()).seed, &Runner::new())?;
            match AutoEstimator::new().estimate(&draws, &case.functions()) {
                Ok(result) => Ok(Some(
                    result
                        .means()
                        .iter()
                        .zip(&case.quantities)
                        .map(|(mean, q)| Trial::of(mean, q.truth))
                        .collect::<Vec<_>>(),
                )),
                Err(error) if error.kind() == ErrorKind::WrongGradient => Ok(None),
                Err(error) => Err(error),
            }
        })?;
        let verdict =
            |k: usize| Verdict::of(&trials.iter().flatten().map(|run| run[k]).collect::<Vec<_>>());
        let verdicts =
            case.quantities.iter().enumerate().map(|(k, q)| (q.key.clone(), verdict(k))).collect();
        Ok(Self {
            labels,
            source,
            refused: trials.iter().filter(|run| run.is_none()).count(),
            verdicts,
        })
    }
}

fn cells(context: &Context, case: &Case) -> Result<Vec<Cell>> {
    let is_low = case.target().dim() <= LOW_DIM;
    let runs = context.pick(if is_low { [3, 100, 400] } else { [2, 10, 40] });
    let mut cells = Vec::new();
    for (source, size) in
        Source::ALL.into_iter().flat_map(|source| SIZES.map(|size| (source, size)))
    {
        // The longest runs go to the slow samplers, which need them. In many dimensions MALA is one.
        let is_slow = source == Source::Rwm || !is_low && source == Source::Mala;
        if context.pick([
            size == SIZES[0] && source == Source::Independent,
            size != SIZES[3],
            size != SIZES[3] || is_slow,
        ]) {
            cells.push(Cell::run(context, case, source, size, runs)?);
        }
    }
    Ok(cells)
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
            row("width", verdict.width),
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
        .level(Style::new("limit", colour::BLACK), 0.91);
    let steps = [(1.0, 1.4), (100.0, 1.4), (100.0, 3.0), (1e6, 3.0), (1e6, 10.0), (1e8, 10.0)];
    let width = panel("Standard error over true error", |v| v.width.value).log_y();
    let width = width.line(Style::new("limit", colour::BLACK).with(Stroke::Dashed), steps);
    Figure { columns: 2, panel_size: [470.0, 310.0], panels: vec![coverage, width] }
}

fn run(context: &Context) -> Result<Outcome> {
    let groups = context.pick([6, 50, 50]);
    let halves = [
        (
            "settling",
            settling::cases()?.into_iter().chain([linear_hierarchy(groups)]).collect::<Vec<_>>(),
        ),
        ("held-out", held_out::cases()?.into_iter().chain([count_hierarchy()]).collect()),
    ];
    let mut outcome = Outcome::default();
    outcome.text(
        "A cell is one quantity of one target, with one sampler and size. It is judged if the plain \
         95% interval covers at least 92% of the time. Ours must then cover 91%, with a standard error \
         of at most 1.4 times the true error below a gain of 100, 3 times below a million, and 10 \
         times beyond. No cell's squared error may be 15% above the plain one. Each limit allows two \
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
    let (mut overview, mut tables) = (
        Table::new("The rule was settled on the first half of the targets.", headings),
        Vec::new(),
    );
    let (stages, mut reported) =
        (1 + halves.iter().map(|(_, cases)| cases.len()).sum::<usize>(), Vec::new());
    for (half, cases) in &halves {
        reported.clear();
        for case in cases {
            let own = cells(&context.stage(case.key, tables.len(), stages), case)?;
            overview.line(&[case.key], summary(case.key, &own));
            tables.push(details(case, &own));
            reported.extend(own);
        }
        overview.line(&[&format!("All {half}")], summary(half, &reported));
    }
    outcome.table(overview);
    outcome.figure(
        "held-out",
        "The judged cells of the held-out targets, without exact fits.",
        figure(&reported),
    );

    let (size, runs) = context.pick([(SIZES[0], 2), (SIZES[2], 10), (SIZES[2], 40)]);
    let source = context.pick([Source::Independent, Source::Nuts, Source::Nuts]);
    let cell = Cell::run(
        &context.stage("thirty groups", stages - 1, stages),
        &linear_hierarchy(30),
        source,
        size,
        runs,
    )?;
    let mut table = Table::new(
        "The linear hierarchy with 30 groups, in 65 dimensions, from 4 × 1000 NUTS draws.",
        headings,
    );
    table.line(&["thirty-groups"], summary("thirty-groups", &[cell]));
    [table].into_iter().chain(tables).for_each(|table| outcome.table(table));
    Ok(outcome)
}

#[cfg(test)]
mod tests {
    use lowvar_core::RandomStream;
    use lowvar_targets::check_potential_gradient;
    use lowvar_testing::assert_within_error;

    use super::*;

    /// The controls would expose draws that do not come from the potential, and far smaller errors
    /// in an answer than the plain average could.
    #[test]
    fn each_case_s_gradient_draws_and_answers_agree() {
        let low = settling::cases().unwrap().into_iter().chain(held_out::cases().unwrap());
        for case in low.chain([linear_hierarchy(20), count_hierarchy()]) {
            check_potential_gradient(case.target(), &(case.draw)(&mut RandomStream::new(1, 0)))
                .unwrap();
            let draws = case.exact_draws(4, 2000, 1).unwrap();
            let result =
                AutoEstimator::new().max_degree(3).estimate(&draws, &case.functions()).unwrap();
            for (mean, quantity) in result.means().iter().zip(&case.quantities) {
                for estimate in [mean.plain(), mean.estimate()] {
                    assert_within_error(
                        estimate.mean(),
                        estimate.standard_error().unwrap(),
                        quantity.truth,
                    );
                }
            }
        }
    }
}
