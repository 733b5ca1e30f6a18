//! Table 8 and Figure 10: the damping of a Van der Pol oscillator.

use lowvar_core::{RandomStream, Result};
use lowvar_estimators::{Polynomial, TestFunctions};
use lowvar_targets::{Gaussian, Noise, OdePosterior, Target, VanDerPol, find_mode};

use super::factors::factor_table;
use super::methods::{Family, Method, trapezoid};
use super::study::{Plan, Study};
use super::{CONVENTIONS, PAPER};
use crate::method::Algorithm;
use crate::outcome::Table;
use crate::plot::Figure;
use crate::quadrature::{Lattice, posterior_moments};
use crate::{Context, Experiment, Outcome, Row};

pub(crate) const EXPERIMENT: Experiment = Experiment {
    name: "esvm-van-der-pol",
    title: "ESVM: the damping of a Van der Pol oscillator",
    paper: PAPER,
    run,
};

const BURN_IN: usize = 100;
const DRAWS: usize = 1000;
const SOLVER_STEP: f64 = 0.1;
const NOISE: f64 = 0.5;
const PRIOR_VARIANCE: f64 = 0.25;
/// The positions at times 1 to 10 that the seed of the authors' code gives.
const POSITIONS: [f64; 10] =
    [2.5236, 1.6531, 0.5190, -1.7866, -2.4492, -0.7724, 2.0115, 2.0179, 2.3473, 0.0668];
const PUBLISHED: [(&str, f64); 6] = [
    ("esvm-1", 30.7),
    ("evm-1", 33.9),
    ("esvm-2", 49.1),
    ("evm-2", 44.1),
    ("esvm-3", 243.2),
    ("evm-3", 183.7),
];

fn posterior() -> Result<impl Target> {
    let times: [f64; 10] = std::array::from_fn(|i| (i + 1) as f64);
    OdePosterior::builder(
        VanDerPol::starting_at([0.0, 2.0]),
        Gaussian::isotropic(&[1.0], PRIOR_VARIANCE)?,
        SOLVER_STEP,
    )
    .observe(0, Noise::Normal(NOISE), &times, &POSITIONS)
    .build()
}

fn run(context: &Context) -> Result<Outcome> {
    let target = posterior()?;
    let lattice = Lattice { spacing: 0.1, radius: 15.0 };
    let truth = posterior_moments(&target, &find_mode(&target, &[1.0])?, lattice)?[0];
    let (plan, window) = (Plan::new(context, BURN_IN, DRAWS, 1), trapezoid(10)?);
    let study = Study {
        target: &target,
        algorithm: Algorithm::Mala,
        step: 1e-3,
        step_multipliers: None,
        start: &|stream: &mut RandomStream| vec![(0.5 * stream.normal()).exp()],
        plan,
        functions: &TestFunctions::powers(1, 1),
        window,
    };
    let families = [Family {
        controls: Polynomial::new(1, 3)?.into(),
        methods: Method::by_degree(window, &[1, 2, 3]),
    }];
    let results = study.run(&context.stage("MALA", 0, 1), &families)?;

    let mut outcome = Outcome::default();
    outcome.text(format!(
        "The position is seen at ten times with noise 0.5, the prior of the damping x is N(1, 0.5²), \
         and f = x. The solver is Runge-Kutta 4 with step 0.1, and the gradient is exact for it. MALA \
         runs with γ = 0.001, order k has ψ = x, …, xᵏ, and bₙ = 10. {}",
        plan.describe(BURN_IN, DRAWS)
    ));
    let (factors, mut table) = (
        results.of(0, truth),
        factor_table("Table 8. The posterior mean of the damping.", "Sampler", true),
    );
    factors.add_lines(&mut table, "MALA", "", &PUBLISHED);
    outcome.table(table);
    let mut exact = Table::new("The exact posterior mean, by quadrature.", ["x"]);
    exact.line(&[], [Row::new("quadrature/x/mean", truth)]);
    outcome.table(exact);
    let panels = vec![
        factors.box_plots("order 3", "error", &["plain", "evm-3", "esvm-3", "default-3"]),
        factors.box_plots("order 2, close-up", "", &["evm-2", "esvm-2", "default-2"]),
        factors.box_plots("order 3, close-up", "", &["evm-3", "esvm-3", "default-3"]),
    ];
    outcome.figure(
        "figure-10",
        "Figure 10. Errors of the test chains' estimates, with each method's median fit.",
        Figure { columns: 3, panel_size: [330.0, 250.0], panels },
    );
    outcome.differences([
        "Our factors are about twice the published ones at order 2, and ten times at order 3. We \
         have not found why.",
        "The factors overstate the gain, because most chains of 1000 draws miss the tail that holds \
         the residual. The squared-error ratio is the gain.",
        "The paper's first-order system has +p where equation 20 needs −p. Like the authors' code, \
         we do not restrict x to be positive.",
        CONVENTIONS,
    ]);
    Ok(outcome)
}
