//! Figures 2 and 3 of 2019: logistic and probit regression on the Swiss banknotes.

use lowvar_core::Result;
use lowvar_estimators::{Degrees, Polynomial, Sampler};
use lowvar_targets::{BinaryRegression, Gaussian, Link};

use super::rivals::{RIVALS, compare};
use super::study::{Method, Plan, estimator};
use super::{PAPER_2019, power_sums};
use crate::plot::Figure;
use crate::{Context, Experiment, Outcome, banknote_design};

pub(crate) const EXPERIMENT: Experiment = Experiment {
    name: "mad-2019-banknotes",
    title: "Martingale and Stein control variates: Swiss banknotes",
    paper: PAPER_2019,
    run,
};

fn posterior(link: Link) -> Result<BinaryRegression> {
    let (design, responses) = banknote_design();
    BinaryRegression::new(link, &design, &responses, Gaussian::isotropic(&[0.0; 4], 100.0)?)
}

fn run(context: &Context) -> Result<Outcome> {
    let length = context.pick([100, 1000, 5000]);
    let (plan, mut outcome) = (Plan::new(context, [10, length], length), Outcome::default());
    outcome.text(format!(
        "The regression has four standardised covariates, no intercept and the prior N(0, 100 I), and \
         f is the sum of its coefficients. The features are linear, n₀ = 50 and the burn-in is 1000. {}",
        plan.describe()
    ));
    let models = [
        (Link::Logistic, ("logistic", "Logistic, γ = 0.1"), 0.1, ("figure-2", 2)),
        (Link::Probit, ("probit", "Probit, γ = 0.02"), 0.02, ("figure-3", 3)),
    ];
    for (index, (link, names, step, (figure, number))) in models.into_iter().enumerate() {
        let target = posterior(link)?;
        let (table, panel) = compare(
            &context.stage(names.0, index, 3),
            names,
            &Sampler::ula(&target, 0.5 * step),
            4,
            plan,
        )?;
        outcome.table(table);
        let caption = format!(
            "Figure {number}. The averages of the test paths for the first training, and of plain paths 100 times longer."
        );
        outcome.figure(
            figure,
            caption,
            Figure { columns: 1, panel_size: [560.0, 280.0], panels: vec![panel] },
        );
    }

    let (target, base) = (posterior(Link::Logistic)?, estimator(context, Polynomial::new(4, 1)?));
    let methods: Vec<_> = [Method::published(&base, 50, Degrees::Total(1))]
        .into_iter()
        .chain(Method::ours(&base))
        .collect();
    let (plan, sampler) = (Plan::new(context, [5, 10_000], 1000), Sampler::ula(&target, 0.1));
    let results = plan.run(&context.stage("notebook", 2, 3), &sampler, &power_sums(1), &methods)?;
    outcome.table(results.table(
        "Logistic, at the unstable γ = 0.2 of the authors' notebook.",
        "notebook/",
        0,
        &[],
    ));
    outcome.differences([
        "The printed logistic potential swaps the labels, which would change the sign of the mean.",
        "The probit chain is stable only for γ below 0.046, so we use 0.02 for the paper's 0.1.",
        "The authors' notebook doubles the logistic step, past its stable limit of 0.157. The chain \
         then swings about the mode, its mean is far off, and no method gains much.",
        RIVALS,
    ]);
    Ok(outcome)
}
