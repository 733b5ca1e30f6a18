//! The probit regression that section 4.3 leaves to its supplement.

use lowvar_core::Result;
use lowvar_targets::Link;

use super::PAPER;
use super::regression_study::{Study, posterior};
use crate::data::vasoconstriction_design;
use crate::{Context, Experiment, Outcome};

pub(crate) const EXPERIMENT: Experiment = Experiment {
    name: "langevin-probit",
    title: "Langevin control variates: probit regression on vasoconstriction",
    paper: PAPER,
    run,
};

fn run(context: &Context) -> Result<Outcome> {
    let study = Study::run(context, &posterior(Link::Probit, vasoconstriction_design())?)?;
    let mut outcome = Outcome::default();
    outcome.text(format!(
        "Whether the skin's vessels constricted in 39 trials (Finney 1947) is regressed on an \
         intercept (x₁) and the standardised volume and rate of inspired air. {}",
        study.settings()
    ));
    study.add_variances(&mut outcome, "Probit regression", &[]);
    outcome.figure(
        "estimates",
        "Each chain's estimate of the posterior means of x₁ (top two rows) and x₁² (bottom two).",
        study.box_plots(),
    );
    study.add_means(&mut outcome, [None; 2]);
    outcome.differences([
        "The paper says only that the results resemble the logistic ones, and leaves the numbers \
         to a supplement. No published value is shown.",
    ]);
    Ok(outcome)
}
