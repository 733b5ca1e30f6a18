//! Figure 1 of 2019: ULA on a mixture in two and in eight dimensions.

use lowvar_core::Result;
use lowvar_estimators::Sampler;

use super::rivals::{RIVALS, compare};
use super::study::Plan;
use super::{PAPER_2019, two_modes};
use crate::plot::Figure;
use crate::{Context, Experiment, Outcome};

pub(crate) const EXPERIMENT: Experiment = Experiment {
    name: "mad-2019-mixture",
    title: "Martingale and Stein control variates: a mixture",
    paper: PAPER_2019,
    run,
};

fn run(context: &Context) -> Result<Outcome> {
    let (mut outcome, mut panels) = (Outcome::default(), Vec::new());
    outcome.text(
        "The target is ½ N(μ, I) + ½ N(−μ, I) with μᵢ = 1/√(2d), and f = Σ xᵢ has mean zero. ULA has \
         γ = 0.2, the features are linear, and n₀ = 50.",
    );
    for (index, (dim, length)) in [(2, 10_000), (8, 2000)].into_iter().enumerate() {
        let (key, title, plan) =
            (format!("d{dim}"), format!("d = {dim}"), Plan::new(context, [10, length], length));
        let target = two_modes(dim)?;
        let (table, panel) = compare(
            &context.stage(&key, index, 2),
            (&key, &title),
            &Sampler::ula(&target, 0.1),
            dim,
            plan,
        )?;
        outcome.text(plan.describe());
        outcome.table(table);
        panels.push(panel.truth(0.0));
    }
    let caption = "Figure 1. The averages of the test paths for the first training, and of plain paths 100 times longer.";
    outcome.figure("figure-1", caption, Figure { columns: 2, panel_size: [500.0, 280.0], panels });
    outcome.differences(["The paper gives no burn-in and no training length. We take 1000, and the length of a test path.", RIVALS]);
    Ok(outcome)
}
