//! Figures 3 and 4 of 2021: the gain for its cost against the truncation n₀, for ULA in the plane.

use lowvar_core::Result;
use lowvar_estimators::{Degrees, MartingaleEstimator, Polynomial, Sampler, Target};
use lowvar_targets::Gaussian;

use super::study::{FIRST_ORDER, Method, Plan, Results, SECOND_ORDER, estimator};
use super::{ONE_TRAINING, PAPER_2021, POWER_SUMS, power_sums, two_modes};
use crate::outcome::Table;
use crate::plot::{Figure, Panel, Stroke};
use crate::statistics::Measured;
use crate::{Context, Experiment, Outcome, Row};

pub(crate) const GAUSSIAN: Experiment = Experiment {
    name: "mad-gaussian",
    title: "Martingale control variates: ULA on a Gaussian",
    paper: PAPER_2021,
    run: |context| {
        let published =
            &[("sum/n0-10/k1", 110.0), ("sum/n0-16/k1", 1480.0), ("sum/n0-20/k1", 625.0)];
        let setting = Setting {
            density: "N(0, I)",
            figure: ("figure-3", 3),
            notebook_length: LENGTH,
            published,
        };
        run(context, &Gaussian::isotropic(&[0.0; 2], 1.0)?, &setting)
    },
};

pub(crate) const MIXTURE: Experiment = Experiment {
    name: "mad-mixture",
    title: "Martingale control variates: ULA on a mixture",
    paper: PAPER_2021,
    run: |context| {
        let published = &[
            ("sum-squares/n0-2/k1", 3.15),
            ("sum-squares/n0-10/k1", 6.53),
            ("sum-squares/n0-16/k1", 6.38),
            ("sum-squares/n0-20/k1", 6.32),
            ("sum-squares/n0-2/k2", 4.28),
            ("sum-squares/n0-10/k2", 250.0),
            ("sum-squares/n0-16/k2", 198.0),
            ("sum-squares/n0-20/k2", 174.0),
        ];
        let density = "½ N(μ, I) + ½ N(−μ, I) with μ = (½, ½)";
        run(
            context,
            &two_modes(2)?,
            &Setting { density, figure: ("figure-4", 4), notebook_length: 10_000, published },
        )
    },
};

const LENGTH: usize = 50_000;
const LAGS: [usize; 10] = [2, 4, 6, 8, 10, 12, 14, 16, 18, 20];
const NOTEBOOK_LAGS: [usize; 4] = [2, 10, 16, 20];
/// What the paper counts a step to cost for each lag, at the orders 1 and 2, in plain steps.
const COSTS: [f64; 2] = [3.0, 5.0];

struct Setting {
    density: &'static str,
    figure: (&'static str, usize),
    notebook_length: usize,
    published: &'static [(&'static str, f64)],
}

fn published_methods(base: &MartingaleEstimator, lags: &[usize]) -> Vec<Method> {
    let method =
        |order, n| Method::published(base, n, Degrees::Maximum(order)).under(&format!("n0-{n}"));
    [1, 2].into_iter().flat_map(|order| lags.iter().map(move |&n| method(order, n))).collect()
}

fn cost_ratio(results: &Results, function: usize, order: usize, lags: usize) -> Measured {
    results
        .factor(&format!("n0-{lags}/k{order}"), function)
        .times(1.0 / (COSTS[order - 1] * lags as f64))
}

fn run(context: &Context, target: &dyn Target, setting: &Setting) -> Result<Outcome> {
    let (base, functions) = (estimator(context, Polynomial::new(2, 2)?), power_sums(2));
    let shorten = |length: usize| context.pick([length, length.min(10_000), length]);
    let plan = Plan::new(context, [1, LENGTH], shorten(LENGTH));
    let methods: Vec<_> =
        published_methods(&base, &LAGS).into_iter().chain(Method::ours(&base)).collect();
    let sampler = Sampler::ula(target, 0.1).start(&[1.0, 1.0]).burn_in(0);
    let results = plan.run(&context.stage("paper", 0, 2), &sampler, &functions, &methods)?;

    let mut outcome = Outcome::default();
    outcome.text(format!(
        "The target is {}. ULA has γ = 0.2 and starts at (1, 1), and the features are quadratic. {} \
         The paper counts a step as 3n₀ plain ones for K = 1 and as 5n₀ for K = 2. Here its cost \
         does not depend on n₀.",
        setting.density,
        plan.describe()
    ));
    let mut panels = Vec::new();
    let ours = &methods[2 * LAGS.len()..];
    let headings = ["f"].into_iter().chain(ours.iter().map(|method| method.label.as_str()));
    let mut temporal =
        Table::new("Factors of the temporal-difference fit, capped at 10¹⁵.", headings);
    for (function, (key, label)) in POWER_SUMS.into_iter().enumerate() {
        let headings = [
            "n₀",
            "Factor, K = 1",
            "Factor, K = 2",
            "Over the cost, K = 1",
            "Over the cost, K = 2",
        ];
        let (mut table, prefix) =
            (Table::new(format!("The papers' fit for f = {label}."), headings), format!("{key}/"));
        for lags in LAGS {
            let factors =
                [1, 2].map(|order| results.row(&prefix, &format!("n0-{lags}/k{order}"), function));
            let ratio = |order| {
                Row::new(
                    format!("{key}/n0-{lags}/k{order}/cost-ratio"),
                    cost_ratio(&results, function, order, lags),
                )
            };
            table.line(&[&lags.to_string()], factors.into_iter().chain([1, 2].map(ratio)));
        }
        outcome.table(table);
        temporal
            .line(&[label], ours.iter().map(|method| results.row(&prefix, &method.key, function)));
        let curve = |order| {
            LAGS.map(|lags| (lags as f64, cost_ratio(&results, function, order, lags).value))
        };
        let panel = Panel::new(format!("f = {label}"), "n₀", "factor over cost");
        panels.push(
            panel
                .line(FIRST_ORDER.with(Stroke::Marked), curve(1))
                .line(SECOND_ORDER.with(Stroke::Marked), curve(2)),
        );
    }
    outcome.table(temporal);
    let caption = format!(
        "Figure {}. The cost-to-variance ratio in the paper's cost model.",
        setting.figure.1
    );
    outcome.figure(
        setting.figure.0,
        caption,
        Figure { columns: 2, panel_size: [420.0, 270.0], panels },
    );

    let plan = Plan::new(context, [1, LENGTH], shorten(setting.notebook_length));
    let (sampler, methods) =
        (Sampler::ula(target, 0.2).burn_in(0), published_methods(&base, &NOTEBOOK_LAGS));
    let results = plan.run(&context.stage("notebook", 1, 2), &sampler, &functions, &methods)?;
    let caption = "Factors with the settings of the authors' notebook: γ = 0.4, from the origin.";
    let mut table = Table::new(caption, ["f", "n₀", "K = 1", "K = 2"]);
    for (function, (key, label)) in POWER_SUMS.into_iter().enumerate() {
        for lags in NOTEBOOK_LAGS {
            let row = |order| {
                let name = format!("n0-{lags}/k{order}");
                let published =
                    setting.published.iter().find(|(own, _)| *own == format!("{key}/{name}"));
                results
                    .row(&format!("notebook/{key}/"), &name, function)
                    .published(published.map(|(_, value)| *value))
            };
            table.line(&[label, &lags.to_string()], [1, 2].map(row));
        }
    }
    outcome.table(table);
    outcome.differences([
        "The notebook behind the paper's figure takes steps twice as large as the text says, so its \
         ratios peak at a smaller n₀. The last table uses its settings.",
        "K = 1 bounds each index, as in equation 37, and so includes Z₁Z₂.",
        ONE_TRAINING,
    ]);
    Ok(outcome)
}
