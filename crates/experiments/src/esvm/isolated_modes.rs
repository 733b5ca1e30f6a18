//! Table 2: a mixture whose modes are far apart.

use lowvar_core::{Draws, Matrix, Result};
use lowvar_diagnostics::spectral_variance;
use lowvar_estimators::{
    Basis, Criterion, FreeRbfField, GaussianRbf, NonlinearEstimator, SteinFamily, TestFunctions,
    VectorFields,
};
use lowvar_targets::{Gaussian, GaussianMixture};

use super::factors::{Average, Judged, Results, factor_table};
use super::methods::{ESVM, Family, Method, trapezoid, unless_unbounded};
use super::study::{Plan, Study, dispersed};
use super::{CONVENTIONS, PAPER, RWM_DIFFERENCE};
use crate::method::Algorithm;
use crate::outcome::Table;
use crate::plot::{Figure, Style, colour};
use crate::statistics::{Measured, mean};
use crate::{Context, Experiment, Outcome, Row};

pub(crate) const EXPERIMENT: Experiment = Experiment {
    name: "esvm-isolated-modes",
    title: "ESVM: a mixture with isolated modes",
    paper: PAPER,
    run,
};

/// The paper gives none of these three, nor the centres below.
const BURN_IN: usize = 10_000;
const TEST_DRAWS: usize = 100_000;
const TRUNCATION: usize = 50;
/// Each number of radial terms, with the ends of their evenly spaced centres.
const RADIAL: [(usize, f64, f64); 3] = [(4, -3.0, 4.0), (10, -5.0, 5.0), (20, -5.0, 5.0)];
/// 0.4 (−27 − 9) + 0.6 (64 + 3).
const TRUTH: f64 = 25.8;

/// Each training length, with the published EVM-2, ESVM-2, Poisson-CV and three radial factors.
const PUBLISHED: [(usize, [f64; 6]); 2] = [
    (10_000, [1.03, 1.04, 8900.0, 95.8, 6457.2, 265_382.8]),
    (100_000, [1.92, 1.20, 13_200.0, 98.8, 7176.5, 378_249.0]),
];

/// Radial fields with the sign of their divergence flipped. These "controls" do not have mean zero.
struct WrongSign(GaussianRbf);

impl VectorFields for WrongSign {
    fn dim(&self) -> usize {
        1
    }

    fn size(&self) -> usize {
        self.0.size()
    }

    fn evaluate(&self, x: &[f64], fields: &mut [f64], divergences: &mut [f64]) {
        for (k, centre) in self.0.centres().iter().enumerate() {
            let (u, bump) = (x[0] - centre, (-0.5 * (x[0] - centre).powi(2)).exp());
            (fields[k], divergences[k]) = (u * bump, -(1.0 - u * u) * bump);
        }
    }
}

fn families() -> Result<Vec<Family>> {
    let window = trapezoid(TRUNCATION)?;
    let (mut right, mut wrong) = (Vec::new(), Vec::new());
    right.push(Family {
        controls: SteinFamily::symmetric_affine(1)?,
        methods: Method::three(window, 2, "-2", "-2").into(),
    });
    for (count, low, high) in RADIAL {
        let basis = GaussianRbf::grid(&[(low..=high, count)], 1.0)?;
        let [_, esvm, default] =
            Method::three(window, count, &format!("-r{count}"), &format!(", r = {count}"));
        let (key, label) =
            (format!("{}-wrong-sign", esvm.key), format!("{}, wrong sign", esvm.label));
        let flipped = Method::by(
            Criterion::SpectralVariance(window),
            key,
            label,
            Style::new("wrong sign", colour::ORANGE),
            count,
        );
        wrong.push(Family {
            controls: SteinFamily::fields(WrongSign(basis.clone())),
            methods: vec![flipped],
        });
        right.push(Family { controls: basis.into(), methods: vec![esvm, default] });
    }
    Ok(right.into_iter().chain(wrong).collect())
}

fn run(context: &Context) -> Result<Outcome> {
    let target = GaussianMixture::new([
        (0.4, Gaussian::isotropic(&[-3.0], 1.0)?),
        (0.6, Gaussian::isotropic(&[4.0], 0.25)?),
    ])?;
    let (plan, functions) =
        (Plan::new(context, BURN_IN, TEST_DRAWS, 2), TestFunctions::scalar(|x| x[0].powi(3)));
    let study = Study {
        target: &target,
        algorithm: Algorithm::Rwm,
        step: 1.0,
        step_multipliers: None,
        start: &dispersed(1),
        plan,
        functions: &functions,
        window: trapezoid(TRUNCATION)?,
    };
    let mut outcome = Outcome::default();
    outcome.text(format!(
        "The target is 0.4 N(−3, 1) + 0.6 N(4, 0.5²), f = x³ has mean 25.8, and RWM runs with γ = 1. \
         The r radial fields of equation 19 have evenly spaced centres: on [−3, 4] for r = 4, else on \
         [−5, 5]. The paper states no centres, window, burn-in or test length, so those are ours. {}",
        plan.describe(BURN_IN, TEST_DRAWS).replace(", as in the paper", "")
    ));
    let mut table = factor_table("Table 2. The mean of X³.", "Training draws", true);
    let mut errors = Table::new(
        "The adjusted root mean squared error over the plain one. Below 1 is a gain.",
        ["Training draws", "Method", "Ratio"],
    );
    let (mut quoted, mut panels) = (
        Table::new(
            "Table 2's Poisson-CV column, as published (\"up to\"). It is not reproduced here.",
            ["Training draws", "Factor"],
        ),
        Vec::new(),
    );
    for (index, (draws, [evm, esvm, poisson, r4, r10, r20])) in PUBLISHED.into_iter().enumerate() {
        let (name, plan) = (
            format!("train-{draws}"),
            Plan { training_draws: context.pick([draws / 50, draws, draws]), ..plan },
        );
        let (context, study) =
            (context.stage(&name, index, PUBLISHED.len()), Study { plan, ..study });
        let mut results = study.run(&context, &families()?)?;
        if index == 0 {
            let converged = add_free_centres(&context, &study, &mut results)?;
            outcome.text(format!(
                "With free centres, L-BFGS converged in {converged} of the {} trainings.",
                plan.trainings
            ));
        }
        let (factors, setting) = (results.of(0, TRUTH), plan.training_draws.to_string());
        let published = [
            ("evm-2", evm),
            ("esvm-2", esvm),
            ("esvm-r4", r4),
            ("esvm-r10", r10),
            ("esvm-r20", r20),
        ];
        factors.add_lines(&mut table, &setting, &format!("{name}/"), &published);
        for method in &results.methods {
            if let Some(ratio) =
                factors.squared_error_ratio(method).filter(|ratio| ratio.value > 0.0)
            {
                let value = ratio.value.powf(-0.5);
                let root = Measured {
                    value,
                    error: ratio.error.map(|error| 0.5 * value * error / ratio.value),
                };
                errors.line(
                    &[&setting, &method.label],
                    [Row::new(format!("{name}/{}/rmse-ratio", method.key), root)],
                );
            }
        }
        quoted
            .line(&[&draws.to_string()], [Row::quoted(format!("{name}/poisson-cv/vrf"), poisson)]);
        let keys = ["plain", "esvm-r10", "default-r10", "esvm-r10-wrong-sign"];
        panels.push(factors.box_plots(
            &format!("r = 10, trained on {setting} draws"),
            "error",
            &keys,
        ));
    }
    [table, errors, quoted].into_iter().for_each(|table| outcome.table(table));
    outcome.figure(
        "errors",
        "Errors of the test chains' estimates. The controls with the wrong sign give nearly the same \
         answer on every chain, and it is wrong.",
        Figure { columns: 2, panel_size: [420.0, 260.0], panels },
    );
    outcome.differences([
        "The published radial factors do not reproduce. Correct controls gain nothing here: nearly \
         all of the error lies in the share of time spent in each mode, and a smooth Stein control \
         averages almost to zero within each mode.",
        "Flipping the sign of the divergence gives factors of the published orders of magnitude, \
         while the true error grows severalfold. The authors' code has that sign, but their \
         script for this table is not public, so that it caused the table is an inference.",
        "The default's window is far wider than the one that judges it, so it gives up some of this \
         factor. Its true error is no larger.",
        "The paper puts the second mode at −μ₂; we use +4, which makes the modes isolated.",
        CONVENTIONS,
        RWM_DIFFERENCE,
    ]);
    Ok(outcome)
}

/// Adds the fit of equation 19 with r = 4 in which the centres move too. Returns how many converged.
fn add_free_centres(context: &Context, study: &Study<'_>, results: &mut Results) -> Result<usize> {
    let (count, low, high) = RADIAL[0];
    let field =
        FreeRbfField::new(1, GaussianRbf::grid(&[(low..=high, count)], 1.0)?.centres(), 1.0)?;
    let estimator = NonlinearEstimator::new(field.clone(), &field.start())
        .criterion(Criterion::SpectralVariance(study.window))
        .max_iterations(context.pick([5, 500, 500]));
    let tests = context.runner.store(&study.test_chains(context)?)?;
    let tests: Vec<Draws> =
        (0..study.plan.tests.chains).filter_map(|chain| tests.chain(chain)).collect();
    let train = |index: usize| {
        let chain = study.chains(
            context,
            &format!("free centres {index}"),
            1,
            study.plan.training_draws,
        )?;
        let Some(fit) = unless_unbounded(estimator.fit(&chain, study.functions))? else {
            return Ok((false, None));
        };
        let control = fit.control();
        let judge = |test: &Draws| -> Result<Vec<Average>> {
            let series: Matrix = control.adjusted_series(test, study.functions)?.remove(0);
            Ok(vec![(
                mean(series.as_slice()).value,
                spectral_variance(series.as_slice(), study.window)?,
            )])
        };
        Ok((fit.converged(), Some(tests.iter().map(judge).collect::<Result<Vec<_>>>()?)))
    };
    let (converged, trainings): (Vec<bool>, _) =
        context.runner.map(study.plan.trainings, train)?.into_iter().unzip();
    results.methods.push(Judged {
        key: "esvm-r4-free".into(),
        label: "ESVM, r = 4, free centres".into(),
        style: ESVM,
        trainings,
    });
    Ok(converged.into_iter().filter(|&converged| converged).count())
}
