//! Figures 7 and 8 of 2021: stochastic Lotka-Volterra systems.

use std::ops::ControlFlow;

use lowvar_core::{DrawSource, ErrorKind, Result};
use lowvar_estimators::{Degrees, Polynomial, Sampler, Sde, TestFunctions};

use super::equations::{Community, Feedback};
use super::study::{DEFAULT, FIRST_ORDER, Method, Plan, Results, estimator};
use super::{ONE_TRAINING, PAPER_2021};
use crate::outcome::Table;
use crate::plot::{Figure, Panel, Style, colour};
use crate::statistics::mean;
use crate::{Context, Experiment, Outcome, Row};

pub(crate) const FEEDBACK: Experiment = Experiment {
    name: "mad-lotka-volterra",
    title: "Martingale control variates: predators and prey with feedback",
    paper: PAPER_2021,
    run: run_feedback,
};

pub(crate) const COMMUNITY: Experiment = Experiment {
    name: "mad-lotka-volterra-4d",
    title: "Martingale control variates: four species",
    paper: PAPER_2021,
    run: run_community,
};

const START: [f64; 4] = [7.0, 6.0, 5.0, 5.0];
const SPECIES: [Style; 4] = [
    Style::new("x₁", colour::BLUE),
    Style::new("x₂", colour::ORANGE),
    Style::new("x₃", colour::GREEN),
    Style::new("x₄", colour::BLACK),
];

#[derive(Clone, Copy)]
struct System<'a> {
    sde: &'a dyn Sde,
    step: f64,
}

impl<'a> System<'a> {
    fn sampler(self) -> Sampler<'a> {
        Sampler::euler_maruyama(self.sde, self.step).start(&START[..self.sde.dim()]).burn_in(0)
    }

    /// The results for x₁ and x₂.
    fn study(self, context: &Context, plan: Plan, lags: usize) -> Result<Results> {
        let base = estimator(context, Polynomial::new(self.sde.dim(), 2)?);
        let published = Method::published(&base, lags, Degrees::Maximum(1));
        let methods: Vec<_> = [published].into_iter().chain(Method::ours(&base)).collect();
        let first_two = TestFunctions::from_blocks(2, |block, out| {
            out.copy_from_slice(&block.states().as_slice()[..out.len()]);
        });
        plan.run(context, &self.sampler(), &first_two, &methods)
    }

    fn figure(self, context: &Context, results: &Results) -> Result<Figure> {
        let path = self.sampler().chains(1).draws(1000).seed(context.part("path").seed).build()?;
        let path = context.runner.store(&path)?.states(0).expect("there is one path");
        let mut panel = Panel::new("One path", "time", "population");
        for (j, style) in SPECIES.into_iter().enumerate().take(path.columns()) {
            let values = [START[j]].into_iter().chain(path.column(j).iter().copied());
            panel = panel.line(style, values.enumerate().map(|(i, x)| (i as f64 * self.step, x)));
        }
        let boxes = results.panel("f = x₁", 0, &[("k1", FIRST_ORDER), ("default", DEFAULT)]);
        Ok(Figure { columns: 2, panel_size: [420.0, 280.0], panels: vec![panel, boxes] })
    }
}

fn run_feedback(context: &Context) -> Result<Outcome> {
    let paper = System { sde: &Feedback { growth: [1.2, 1.5], crowding: 0.2 }, step: 0.1 };
    let notebook = System { sde: &Feedback { growth: [1.5, 1.2], crowding: 0.1 }, step: 0.05 };
    let plans = [5000, 10_000].map(|training| Plan::new(context, [1, training], 5000));
    let results = paper.study(&context.stage("paper", 0, 2), plans[0], 50)?;
    let others = notebook.study(&context.stage("notebook", 1, 2), plans[1], 50)?;
    let mut outcome = Outcome::default();
    outcome.text(format!(
        "Equation 47, with steps of 0.1 from (7, 6, 5). The features are quadratic, and n₀ = 50. {}",
        plans[0].describe()
    ));
    outcome.table(results.table("f = x₁.", "x1/", 0, &[]));
    outcome.table(results.table("f = x₂.", "x2/", 1, &[]));
    let caption = "f = x₁ with the settings of the authors' notebook: r = (1.5, 1.2), a₁₁ = 0.1, steps of 0.05, and twice the training.";
    let published = [("plain/mean", 6.25), ("plain/iqr", 0.053), ("k1/iqr", 0.013)];
    outcome.table(others.table(caption, "notebook/x1/", 0, &published));
    let caption = "Figure 7. A path, and the averages of the test paths for the first training.";
    outcome.figure("figure-7", caption, paper.figure(context, &results)?);
    outcome.differences([
        "The paper gives neither c nor σ. We take 0.4 and 0.1 from the notebook.",
        "Equation 47 needs a₂₁ = +0.2. The printed matrix belongs to the drift x (r − Ax).",
        "The paper's figure was made with the settings of the last table, not those of its text.",
        ONE_TRAINING,
    ]);
    Ok(outcome)
}

/// The share of paths that explode or leave the positive orthant.
fn failures(context: &Context, noise: f64, length: usize) -> Result<Row> {
    let (system, count) = (Community { noise }, context.pick([16, 200, 2000]));
    let sampler = System { sde: &system, step: 0.02 }.sampler();
    let paths = sampler.chains(count).draws(length).seed(context.seed).build()?;
    let fails =
        |path: usize| match paths.replay(path..path + 1, &mut |_| Ok(ControlFlow::Continue(()))) {
            Ok(_) => Ok(0.0),
            Err(error) if error.kind() == ErrorKind::Diverged => Ok(1.0),
            Err(error) => Err(error),
        };
    Ok(Row::new(format!("sigma-{noise}/failed-share"), mean(&context.runner.map(count, fails)?)))
}

fn run_community(context: &Context) -> Result<Outcome> {
    let (system, plan) = (
        System { sde: &Community { noise: 0.05 }, step: 0.02 },
        Plan::new(context, [1, 10_000], 2000),
    );
    let results = system.study(&context.stage("paths", 0, 3), plan, 100)?;
    let mut outcome = Outcome::default();
    outcome.text(format!(
        "Equation 48, with σ = 0.05 and steps of 0.02 from (7, 6, 5, 5). The features are quadratic, and n₀ = 100. {}",
        plan.describe()
    ));
    outcome.table(results.table(
        "f = x₁.",
        "x1/",
        0,
        &[("plain/mean", 5.35), ("plain/iqr", 0.32), ("k1/iqr", 0.09)],
    ));
    match system.study(&context.stage("longer", 1, 3), Plan::new(context, [1, 10_000], 5000), 50) {
        Ok(longer) => outcome.table(longer.table(
            "f = x₁ with the paper's n₀ = 50 and 5000 steps.",
            "paper-lengths/x1/",
            0,
            &[],
        )),
        Err(error) if error.kind() == ErrorKind::Diverged => outcome.text(
            "With the paper's n₀ = 50 and 5000 steps a path failed, so that table is left out.",
        ),
        Err(error) => return Err(error),
    }
    let caption = "The share of paths that explode or leave the positive orthant within the paper's 5000 steps.";
    let (mut table, stage) = (Table::new(caption, ["σ", "Share"]), context.stage("failures", 2, 3));
    for noise in [0.1, 0.05] {
        table.line(&[&noise.to_string()], [failures(&stage, noise, 5000)?]);
    }
    outcome.table(table);
    let caption = "Figure 8. A path, and the averages of the test paths for the first training.";
    outcome.figure("figure-8", caption, system.figure(context, &results)?);
    outcome.differences([
        "Rows 3 and 4 of the printed matrix have the wrong sign. We correct them.",
        "At the printed σ = 0.1 many paths fail, and to drop them would bias the answer. So σ, the \
         path length and n₀ are those of the authors' notebook.",
        ONE_TRAINING,
    ]);
    Ok(outcome)
}
