//! Table 3 and Figure 3: the banana-shaped density.

use lowvar_core::Result;
use lowvar_estimators::{SteinFamily, TestFunctions};
use lowvar_targets::Banana;

use super::factors::factor_table;
use super::methods::{Family, Method, trapezoid};
use super::study::{Plan, Study, dispersed};
use super::{CONVENTIONS, PAPER, RWM_DIFFERENCE};
use crate::method::Algorithm;
use crate::plot::Figure;
use crate::{Context, Experiment, Outcome};

pub(crate) const EXPERIMENT: Experiment =
    Experiment { name: "esvm-banana", title: "ESVM: a banana-shaped density", paper: PAPER, run };

const BURN_IN: usize = 100_000;
const DRAWS: usize = 1_000_000;
const TRUNCATION: usize = 300;

/// Each dimension, with the step and the published ESVM and EVM factors of each algorithm.
const SETTINGS: [(usize, [[f64; 3]; 3]); 2] = [
    (2, [[0.01, 4.7, 1.4], [0.5, 2.7, 1.3], [0.5, 42.4, 1.5]]),
    (8, [[0.01, 5.3, 1.4], [0.2, 6.5, 4.6], [0.1, 18.5, 1.7]]),
];

fn run(context: &Context) -> Result<Outcome> {
    let (plan, window) = (Plan::new(context, BURN_IN, DRAWS, 5), trapezoid(TRUNCATION)?);
    let functions =
        TestFunctions::from_blocks(1, |block, out| out.copy_from_slice(block.states().column(1)));
    let mut outcome = Outcome::default();
    outcome.text(format!(
        "The potential is x₁²/200 + ½ (x₂ + 0.1 x₁² − 10)² + ½ Σ xₖ² over k ≥ 3, and f = x₂ has mean \
         zero. The fields are Φ = Ax + b, and bₙ = 300. {}",
        plan.describe(BURN_IN, DRAWS)
    ));
    let (mut panels, mut stuck) = (Vec::new(), 0);
    for (index, (dim, settings)) in SETTINGS.into_iter().enumerate() {
        let (target, controls) =
            (Banana::new(dim, 100.0, 0.1)?, SteinFamily::symmetric_affine(dim)?);
        let families =
            [Family { methods: Method::three(window, controls.size(), "", "").into(), controls }];
        let mut table =
            factor_table(&format!("Table 3. The mean of X₂ in {dim} dimensions."), "Sampler", true);
        for (algorithm, [step, esvm, evm]) in Algorithm::ALL.into_iter().zip(settings) {
            let name = format!("d{dim}/{}", algorithm.key());
            let study = Study {
                target: &target,
                algorithm,
                step,
                step_multipliers: None,
                start: &dispersed(dim),
                plan,
                functions: &functions,
                window,
            };
            let results =
                study.run(&context.stage(&name, 3 * index + algorithm as usize, 6), &families)?;
            let factors = results.of(0, 0.0);
            factors.add_lines(
                &mut table,
                algorithm.label(),
                &format!("{name}/"),
                &[("esvm", esvm), ("evm", evm)],
            );
            let (title, y_label) = (
                format!("{}, d = {dim}", algorithm.label()),
                if algorithm == Algorithm::Ula { "error" } else { "" },
            );
            panels.push(factors.box_plots(&title, y_label, &["plain", "evm", "esvm", "default"]));
            stuck += results.stuck_chains();
        }
        outcome.table(table);
    }
    if stuck > 0 {
        outcome.text(format!(
            "Test chains that never left their start, and are left out of the tables: {stuck}."
        ));
    }
    outcome.figure(
        "figure-3",
        "Figure 3. Errors of the test chains' estimates, with each method's median fit. The paper shows the bottom row. Stuck chains are included, and may have huge errors.",
        Figure { columns: 3, panel_size: [330.0, 230.0], panels },
    );
    outcome.differences([
        "The paper's potential lacks the ½ before its second term. We use the density that its text defines.",
        "The window is shorter than these chains' memory, so a factor is not a ratio of errors. The \
         squared-error ratio is.",
        "One training's factor varies several-fold, as the quantiles show, and the paper gives one training.",
        "The published cells for MALA in eight dimensions do not reproduce, and we have not found why.",
        "A MALA chain that starts far out can stay stuck there. The controls make \
         such a chain's estimate much worse. If the run has one, the squared-error ratio shows it, \
         and the factor hides it.",
        CONVENTIONS, RWM_DIFFERENCE, ]);
    Ok(outcome)
}
