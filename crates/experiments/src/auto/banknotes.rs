//! The automatic estimator on the banknote posterior, beside the best of Brosse et al. (2019).

use lowvar_core::Result;
use lowvar_estimators::{AutoEstimator, Runner, Sampler, TestFunctions};
use lowvar_targets::{Link, find_mode};

use super::PAPER;
use crate::langevin::posterior;
use crate::outcome::Table;
use crate::plot::{Figure, PLAIN, Panel, Style, colour};
use crate::quadrature::{Lattice, posterior_moments};
use crate::report::grouped;
use crate::verdict::{Trial, Verdict};
use crate::{Context, Experiment, Outcome, Row, banknote_design};

pub(crate) const EXPERIMENT: Experiment = Experiment {
    name: "auto-banknotes",
    title: "The automatic estimator: Swiss banknotes",
    paper: PAPER,
    run,
};

/// The step size and the best factors of the paper's Table 3, for MALA.
const STEP: f64 = 0.05;
const PUBLISHED: [f64; 4] = [2600.0, 7700.0, 6800.0, 3600.0];
const LABELS: [&str; 4] = ["x₁", "x₂", "x₃", "x₄"];

fn run(context: &Context) -> Result<Outcome> {
    let target = posterior(Link::Logistic, banknote_design())?;
    let (mode, (runs, draws)) =
        (find_mode(&target, &[0.0; 4])?, context.pick([(2, 200), (16, 20_000), (200, 100_000)]));
    let lattice = context.pick([(1.5, 5.0), (0.8, 11.0), (0.6, 13.0)]);
    let truths =
        posterior_moments(&target, &mode, Lattice { spacing: lattice.0, radius: lattice.1 })?;
    let results = context.runner.map(runs, |run| {
        let sampler = Sampler::mala(&target, STEP).chains(1).start(&mode).draws(draws);
        let draws =
            Runner::new().store(&sampler.seed(context.part(&run.to_string()).seed).build()?)?;
        Ok(AutoEstimator::new().estimate(&draws, &TestFunctions::powers(4, 1))?.means().to_vec())
    })?;
    let mut outcome = Outcome::default();
    outcome.text(format!(
        "Each of {runs} runs is one MALA chain of {} draws with the paper's step size, on which the \
         controls are both chosen and used. Errors are about the exact means, from quadrature.",
        grouped(draws)
    ));
    let headings =
        ["Mean of", "Usual choice", "True gain", "Coverage", "Standard error over true error"];
    let mut table = Table::new(
        "The published factors are the best of Brosse et al. (2019), Table 3.",
        headings,
    );
    let mut panels = Vec::new();
    for (k, label) in LABELS.into_iter().enumerate() {
        let verdict = Verdict::of(
            &results
                .iter()
                .map(|run| Trial::of(run[k].plain(), run[k].estimate(), truths[k]))
                .collect::<Vec<_>>(),
        )
        .expect("there is at least one run");
        let methods = || results.iter().map(|run| run[k].method());
        let usual =
            methods().max_by_key(|method| methods().filter(|other| other == method).count());
        let row =
            |statistic: &str, value| Row::new(format!("mala/x{}/auto/{statistic}", k + 1), value);
        let rows = [
            row("squared-error-ratio", verdict.gain).published(PUBLISHED[k]),
            row("coverage", verdict.coverage),
            row("width", verdict.rms_width),
        ];
        table.line(&[label, &usual.map_or(String::new(), |method| method.to_string())], rows);
        let errors = |is_plain: bool| {
            let estimates =
                results.iter().map(|run| if is_plain { run[k].plain() } else { run[k].estimate() });
            estimates.map(|estimate| (estimate.mean() - truths[k]).abs()).collect()
        };
        let boxes = [(PLAIN, errors(true)), (Style::new("automatic", colour::RED), errors(false))];
        panels.push(Panel::new(label, "", "absolute error").log_y().boxes(boxes));
    }
    outcome.table(table);
    outcome.figure(
        "errors",
        "The error of each run's estimates.",
        Figure { columns: 4, panel_size: [235.0, 280.0], panels },
    );
    Ok(outcome)
}
