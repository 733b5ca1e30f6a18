//! Figure 6 of 2021: the Euler scheme for a diffusion in five dimensions.

use lowvar_core::Result;
use lowvar_estimators::{Degrees, Polynomial, Sampler};

use super::study::{DEFAULT, FIRST_ORDER, Method, Plan, SECOND_ORDER, estimator};
use super::{ONE_TRAINING, PAPER_2021, POWER_SUMS, SineRing, power_sums};
use crate::plot::Figure;
use crate::{Context, Experiment, Outcome};

pub(crate) const EXPERIMENT: Experiment = Experiment {
    name: "mad-sde",
    title: "Martingale control variates: a diffusion with no known density",
    paper: PAPER_2021,
    run,
};

const PUBLISHED: [&[(&str, f64)]; 2] =
    [&[], &[("plain/mean", 2.85), ("plain/iqr", 0.15), ("k1/iqr", 0.045), ("k2/iqr", 0.024)]];

fn run(context: &Context) -> Result<Outcome> {
    let (base, plan) =
        (estimator(context, Polynomial::new(5, 2)?), Plan::new(context, [1, 10_000], 5000));
    let published = [1, 2].map(|order| Method::published(&base, 20, Degrees::Total(order)));
    let methods: Vec<_> = published.into_iter().chain(Method::ours(&base)).collect();
    let sampler = Sampler::euler_maruyama(&SineRing(5), 0.1).start(&[1.0; 5]).burn_in(0);
    let results = plan.run(&context.stage("paths", 0, 1), &sampler, &power_sums(2), &methods)?;
    let (mut outcome, mut panels) = (Outcome::default(), Vec::new());
    outcome.text(format!(
        "The equation is dXᵢ = −(Xᵢ + ½ sin Xᵢ₊₁) dt + dWᵢ, with steps of 0.1 from (1, …, 1). The \
         features are quadratic, and n₀ = 20. {}",
        plan.describe()
    ));
    for (function, (key, label)) in POWER_SUMS.into_iter().enumerate() {
        outcome.table(results.table(
            &format!("f = {label}."),
            &format!("{key}/"),
            function,
            PUBLISHED[function],
        ));
        let shown = [("k1", FIRST_ORDER), ("k2", SECOND_ORDER), ("default", DEFAULT)];
        panels.push(results.panel(&format!("f = {label}"), function, &shown));
    }
    let caption = "Figure 6. The averages of the test paths, for the first training.";
    outcome.figure("figure-6", caption, Figure { columns: 2, panel_size: [420.0, 270.0], panels });
    outcome.differences([
        "K bounds the total degree here, as in the authors' notebook, which also gives the start.",
        "The boundary term removes the pull of the start, so its mean differs from the others.",
        ONE_TRAINING,
    ]);
    Ok(outcome)
}
