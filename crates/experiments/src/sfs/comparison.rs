//! One model's estimates, what each method pays for them, and how often the intervals hold.

use lowvar_core::{DrawSource, Estimate, Result, WarningKind};
use lowvar_estimators::{
    Drift, PathAverages, Sampler, SfsEstimator, SfsMethod, SfsResult, TestFunctions,
};

use super::model::{Model, Quantity};
use crate::outcome::Table;
use crate::report::grouped;
use crate::statistics::{Measured, mean};
use crate::{Context, Outcome, Row};

pub(super) fn functions(quantities: &[Quantity]) -> TestFunctions<'_> {
    TestFunctions::new(quantities.len(), move |x, out| {
        out.iter_mut().zip(quantities).for_each(|(out, q)| *out = (q.function)(x))
    })
}

/// Asks the default, and importance sampling, for a standard error.
pub(super) fn estimate_table(
    context: &Context,
    model: &Model,
    outcome: &mut Outcome,
) -> Result<()> {
    let (goal, functions) =
        (model.goal * context.pick([100.0, 4.0, 1.0]), functions(&model.quantities));
    let estimator = model.ours(context).standard_error(goal);
    let default = estimator.estimate(&functions)?;
    let importance = estimator.method(SfsMethod::importance_sampling()).estimate(&functions)?;
    let caption = format!(
        "Estimates that were asked for a standard error of {goal}. The default took {} replicates.",
        grouped(default.replicates())
    );
    let mut table = Table::new(caption, ["Function", "Exact", "Default", "Importance sampling"]);
    for (index, Quantity { key, label, truth, .. }) in model.quantities.iter().enumerate() {
        let row = |method: &str, result: &SfsResult| {
            Row::new(format!("{method}/{key}/mean"), &result.means()[index])
        };
        table.line(
            &[label],
            [
                Row::new(format!("exact/{key}/mean"), *truth),
                row("unbiased", &default),
                row("importance", &importance),
            ],
        );
    }
    outcome.table(table);
    Ok(())
}

/// The mean and the variance times the cost of MALA, with the step that accepts nearest to 60%.
fn mala(context: &Context, model: &Model, draws: usize) -> Result<[Measured; 2]> {
    let sampler = |step| Sampler::mala(model.target(), step).seed(context.seed).burn_in(200);
    let mut best = (f64::INFINITY, 0.0);
    for step in (-16..6).map(|power| (0.5 * f64::from(power)).exp2()) {
        let chains = sampler(step).draws(100).build()?;
        let reports = chains.replay(0..8, &mut |_| Ok(std::ops::ControlFlow::Continue(())))?;
        let miss =
            (reports.iter().filter_map(|report| report.acceptance_rate()).sum::<f64>() / 8.0 - 0.6)
                .abs();
        best = if miss < best.0 { (miss, step) } else { best };
    }
    let chains = sampler(best.1).chains(256).draws(draws).build()?;
    let averages =
        PathAverages::of(&chains, &functions(&model.quantities[..1]), &[], &context.runner)?;
    let estimate = mean(averages.plain().column(0));
    let squares = averages
        .plain()
        .column(0)
        .iter()
        .map(|average| (average - estimate.value).powi(2) * draws as f64);
    Ok([estimate, mean(&squares.collect::<Vec<_>>())])
}

fn doubts(estimate: &Estimate) -> String {
    let kinds = [
        (WarningKind::DiscretisationBias, "biased"),
        (WarningKind::CollapsedWeights, "weights"),
        (WarningKind::SlowDecay, "slow decay"),
        (WarningKind::HeavyTails, "heavy tails"),
    ];
    kinds
        .iter()
        .filter(|(kind, _)| estimate.warns_of(*kind))
        .map(|(_, word)| *word)
        .collect::<Vec<_>>()
        .join(", ")
}

pub(super) fn efficiency_table(context: &Context, model: &Model) -> Result<Table> {
    let few = context.pick([16, 8000 / model.savings[0], 400_000 / model.savings[0]]);
    let many = context.pick([200, 50_000 / model.savings[1], 2_000_000 / model.savings[1]]);
    let ours = model.ours(context).replicates(many);
    let methods: [(&str, &str, SfsEstimator<'_>); 6] = [
        (
            "printed",
            "Algorithm 2 as printed",
            model.published(context, true, true)?.replicates(few),
        ),
        (
            "paper",
            "With its gaps filled, and nested inner points",
            model.published(context, false, true)?.replicates(few),
        ),
        ("default", "Default", ours.clone()),
        ("independent-sum", "Independent sum", ours.clone().method(SfsMethod::independent_sum())),
        ("gradient-free", "Gradient-free drift", ours.clone().drift(Drift::GradientFree)),
        ("importance", "Importance sampling", ours.method(SfsMethod::importance_sampling())),
    ];
    let quantity = &model.quantities[0];
    let caption = format!(
        "The mean of {}, and its variance times its cost without the pilot. Lower is better.",
        quantity.label
    );
    let headings = [
        "Method",
        "Warnings",
        "Mean",
        "Variance × cost",
        "Effective share of the weights",
        "Decay with the level",
        "Decay with N",
    ];
    let mut table = Table::new(caption, headings);
    let row = |key: &str, statistic: &str, value: Option<Measured>| {
        Row::optional(format!("costs/{key}/{statistic}"), value)
    };
    let statistics =
        ["mean", "variance-times-cost", "effective-share", "level-decay", "inner-decay"];
    for (key, label, estimator) in methods {
        let result = estimator.estimate(&functions(&model.quantities[..1]))?;
        let estimate = &result.means()[0];
        let values = [
            Some(estimate.into()),
            estimate
                .standard_error()
                .map(|error| (error * error * result.evaluations() as f64).into()),
            Some(result.effective_share().into()),
            result.level_decay(0).map(Measured::from),
            result.inner_decay(0).map(Measured::from),
        ];
        table.line(
            &[label, &doubts(estimate)],
            statistics.iter().zip(values).map(|(statistic, value)| row(key, statistic, value)),
        );
    }
    let mala = mala(context, model, context.pick([20, 1000, 10_000]))?;
    table.line(
        &["MALA", ""],
        statistics
            .iter()
            .enumerate()
            .map(|(k, statistic)| row("mala", statistic, mala.get(k).copied())),
    );
    Ok(table)
}

pub(super) fn coverage_table(context: &Context, model: &Model) -> Result<Table> {
    let (pilots, runs, replicates) = context.pick([(1, 4, 20), (1, 20, 1000), (20, 50, 1000)]);
    let caption = format!(
        "How often the 95% interval of {} replicates holds the mean of {}, in {} runs on {pilots} pilots.",
        grouped(replicates),
        model.quantities[0].label,
        pilots * runs
    );
    let (mut table, functions) = (
        Table::new(caption, ["Method", "Covered", "With a warning"]),
        functions(&model.quantities[..1]),
    );
    for (key, label, method) in [
        ("unbiased", "Default", SfsMethod::single_term()),
        ("importance", "Importance sampling", SfsMethod::importance_sampling()),
    ] {
        let (mut covered, mut warned) = (Vec::new(), Vec::new());
        for pilot in 0..pilots {
            let context = context.part(&format!("{key} {pilot}"));
            let plan = model
                .ours(&context)
                .method(method.clone())
                .replicates(replicates)
                .prepare(&functions)?;
            for run in 0..runs {
                let result =
                    plan.run(&functions, replicates, context.part(&run.to_string()).seed)?;
                let estimate = &result.means()[0];
                let miss = (estimate.mean() - model.quantities[0].truth).abs();
                covered.push(f64::from(
                    estimate.standard_error().is_some_and(|error| miss <= 1.96 * error),
                ));
                warned.push(f64::from(!estimate.warnings().is_empty()));
            }
        }
        table.line(
            &[label],
            [
                Row::new(format!("{key}/coverage"), mean(&covered)),
                Row::new(format!("{key}/warned"), mean(&warned)),
            ],
        );
    }
    Ok(table)
}
