//! The four models of Figure 2.

use lowvar_core::{Matrix, Result};
use lowvar_estimators::Preconditioning;
use lowvar_linalg::{View, cholesky, invert_lower, product};
use lowvar_targets::{
    BinaryRegression, DoubleWell, Gaussian, GaussianMixture, Link, Preconditioner, find_mode,
};

use super::comparison::{coverage_table, efficiency_table, estimate_table};
use super::model::{LARGEST_P, Model, Quantity};
use super::{PAPER, error_against_cost};
use crate::quadrature::{Lattice, posterior_moments};
use crate::{Context, Experiment, Outcome};

pub(crate) const GAUSSIAN: Experiment = Experiment {
    name: "sfs-gaussian",
    title: "Schrödinger-Föllmer: a Gaussian",
    paper: PAPER,
    run: |context| run(context, &gaussian()?),
};
pub(crate) const MIXTURE: Experiment = Experiment {
    name: "sfs-mixture",
    title: "Schrödinger-Föllmer: sixteen modes",
    paper: PAPER,
    run: |context| run(context, &mixture(context)?),
};
pub(crate) const LOGISTIC: Experiment = Experiment {
    name: "sfs-logistic",
    title: "Schrödinger-Föllmer: logistic regression",
    paper: PAPER,
    run: |context| run(context, &logistic(context)?),
};
pub(crate) const DOUBLE_WELL: Experiment = Experiment {
    name: "sfs-double-well",
    title: "Schrödinger-Föllmer: a double well in 30 dimensions",
    paper: PAPER,
    run: |context| run(context, &double_well()?),
};

const fn first_coordinate(truth: f64) -> Quantity {
    Quantity { key: "x1", label: "x₁", function: |x| x[0], truth }
}

const fn first_square(key: &'static str, truth: f64) -> Quantity {
    Quantity { key, label: "x₁²", function: |x| x[0] * x[0], truth }
}

const fn half_exponential(truth: f64) -> Quantity {
    Quantity { key: "exp-half-x", label: "exp(x₁/2)", function: |x| (0.5 * x[0]).exp(), truth }
}

/// `x = ½ + 2ξ`, in which N(1, 2) is narrower than the standard normal but not equal to it.
pub(super) fn wide() -> Result<Preconditioning> {
    Preconditioner::isotropic(&[0.5], 2.0).map(Preconditioning::Given)
}

fn gaussian() -> Result<Model> {
    Ok(Model {
        target: Box::new(Gaussian::isotropic(&[1.0], 2.0)?),
        description: "The target is N(1, 2). Fitted coordinates would make the test too easy, so our \
                      methods use x = ½ + 2ξ, and so does the paper's in the table of costs.",
        linear: first_coordinate(1.0),
        quantities: vec![first_square("xsq", 3.0), half_exponential(0.75f64.exp())],
        preconditioning: wide()?,
        levels: 1..=8,
        doublings: 2..=15,
        unit: 10,
        published_orders: [5.0, 3.7],
        goal: 0.002,
        savings: [1, 1],
        difference: "In the target's own coordinates the weights have no variance, against the paper's assumption (A1).",
    })
}

fn mixture(context: &Context) -> Result<Model> {
    const PLACES: [f64; 4] = [-1.0, -0.5, 0.5, 1.0];
    let mode = |k: usize| Ok((1.0, Gaussian::isotropic(&[PLACES[k % 4], PLACES[k / 4]], 0.03)?));
    let average = |of: fn(f64) -> f64| PLACES.map(of).iter().sum::<f64>() / 4.0;
    Ok(Model {
        target: Box::new(GaussianMixture::new((0..16).map(mode).collect::<Result<Vec<_>>>()?)?),
        description: "The target has equal modes at {±½, ±1}², each with the covariance 0.03 I.",
        linear: first_coordinate(0.0),
        quantities: vec![
            first_square("x1sq", average(|x| x * x + 0.03)),
            half_exponential(average(|x| (0.5 * x + 0.03 / 8.0).exp())),
        ],
        // Chains that hop between modes magnify rounding, which a snapshot could not bear.
        preconditioning: context.pick([
            Preconditioning::Off,
            Preconditioning::Pilot,
            Preconditioning::Pilot,
        ]),
        levels: 2..=8,
        doublings: 1..=9,
        unit: 10,
        published_orders: [5.0, 3.7],
        goal: 0.0018,
        savings: [8, 100],
        difference: "The paper's first level has four steps, at which the gradient drift is unstable.",
    })
}

/// The paper's data are not published. These follow its recipe, from SplitMix64 with the state 1.
fn logistic_posterior() -> Result<BinaryRegression> {
    let mut state = 1u64;
    let mut uniform = || {
        state = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let word = (state ^ (state >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let word = (word ^ (word >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((word ^ (word >> 31)) >> 11) as f64 / (1u64 << 53) as f64
    };
    let signs =
        Matrix::from_rows(5, &[(); 500].map(|()| if uniform() < 0.5 { 1.0 } else { -1.0 }))?;
    let means = [0, 1, 2, 3, 4].map(|j| signs.column(j).iter().sum::<f64>() / 100.0);
    let design = Matrix::from_fn(5, 100, |j, i| {
        (signs[(i, j)] - means[j]) / (1.0 - means[j] * means[j]).sqrt()
    });
    let responses: Vec<bool> = (0..100)
        .map(|i| uniform() < 1.0 / (1.0 + (-design.column(i).iter().sum::<f64>()).exp()))
        .collect();
    let root = invert_lower(
        &cholesky(&product(&design, View::of(&design).transposed()))
            .expect("the columns are independent"),
    );
    let covariance: Vec<f64> = product(View::of(&root).transposed(), &root)
        .as_slice()
        .iter()
        .map(|entry| 100.0 * entry)
        .collect();
    BinaryRegression::new(
        Link::Logistic,
        design.as_slice(),
        &responses,
        Gaussian::new(&[0.0; 5], &covariance)?,
    )
}

fn logistic(context: &Context) -> Result<Model> {
    let target = logistic_posterior()?;
    let lattice = context.pick(
        [(2.0, 4.0), (1.2, 7.0), (1.0, 9.0)].map(|(spacing, radius)| Lattice { spacing, radius }),
    );
    let moments = posterior_moments(&target, &find_mode(&target, &[0.0; 5])?, lattice)?;
    Ok(Model {
        target: Box::new(target),
        description: "The regression has 100 simulated observations of five covariates. Its exact means come from quadrature.",
        linear: first_coordinate(moments[0]),
        quantities: vec![first_square("x1sq", moments[5])],
        preconditioning: Preconditioning::Pilot,
        levels: 3..=9,
        doublings: 1..=9,
        unit: 10,
        published_orders: [4.0, 3.13],
        goal: 0.0005,
        savings: [32, 4],
        difference: "The paper's data are not published, so ours are drawn by its recipe.",
    })
}

/// `E|x|²` under the double well, by the trapezoid rule in the logarithm of the radius.
fn mean_square_radius(dim: i32) -> f64 {
    let moment = |power: i32| {
        let radii = (-4000..400).map(|i| (f64::from(i) / 100.0).exp());
        radii.map(|r| r.powi(dim + power) * (0.5 * r * r - 0.25 * r.powi(4)).exp()).sum::<f64>()
    };
    moment(2) / moment(0)
}

fn double_well() -> Result<Model> {
    let (function, truth) = (|x: &[f64]| x.iter().map(|x| x * x).sum(), mean_square_radius(30));
    Ok(Model {
        target: Box::new(DoubleWell::new(30)?),
        description: "The potential is ¼ |x|⁴ − ½ |x|². The exact mean of |x|² comes from quadrature.",
        linear: first_coordinate(0.0),
        quantities: vec![Quantity { key: "norm-squared", label: "|x|²", function, truth }],
        preconditioning: Preconditioning::Pilot,
        levels: 6..=12,
        doublings: 1..=9,
        unit: 8,
        published_orders: [5.0, 4.0],
        goal: 0.0025,
        savings: [32, 16],
        difference: "In the target's own coordinates the weights collapse, and the increments hardly fall with N.",
    })
}

fn run(context: &Context, model: &Model) -> Result<Outcome> {
    let mut outcome = Outcome::default();
    outcome.text(format!("{} A cost is a number of evaluations of the target.", model.description));
    if context.pick(LARGEST_P) < *model.doublings.end() {
        outcome.text("At this size the paper's largest P is cut, which lowers its cost.");
    }
    estimate_table(&context.stage("estimates", 0, 4), model, &mut outcome)?;
    outcome.table(efficiency_table(&context.stage("costs", 1, 4), model)?);
    outcome.table(coverage_table(&context.stage("coverage", 2, 4), model)?);
    error_against_cost::add(&context.stage("errors", 3, 4), model, &mut outcome)?;
    outcome.differences([
        model.difference,
        "The paper's only test function is x₁. A symmetric target gives its mean whatever the bias, and on a Gaussian it shows no error of the steps.",
        "Its Algorithm 2 stops at a last level and a last N, and so is biased. As printed, its law also \
         skips the small P at the deep levels, which leaves the bias of a coarser level.",
        "Its Algorithm 2 draws the smaller set of inner points afresh, as our run of it as printed does. Half of the larger set has a third of the variance.",
"Its multilevel formula has a stray 1/Nₗ, which we drop. It gives no constants for M and N.",
    ]);
    Ok(outcome)
}

#[cfg(test)]
mod tests {
    use lowvar_testing::assert_close;

    use super::*;

    #[test]
    fn exact_means_agree_with_other_quadratures() {
        // From a Gauss-Hermite rule with 13⁵ nodes, and from adaptive quadrature in the radius.
        let context = Context::new(crate::Size::Full, 0, lowvar_estimators::Runner::new(), None);
        let model = logistic(&context).unwrap();
        assert_close(model.quantities[0].truth, 0.684_701_868, 1e-6);
        assert_close(model.linear.truth, 0.78527, 1e-5);
        assert_close(mean_square_radius(30), 5.901_344_504, 1e-9);
        assert_close(mean_square_radius(2), 1.577_956_4, 1e-7);
    }
}
