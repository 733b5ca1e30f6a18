//! Controls that the user gives, with and without scores.

use lowvar_estimators::{ErrorKind, ScoresOf, WarningKind};

use super::*;

/// Independent Gamma(3) variables.
fn gammas(seed: u64) -> Vec<f64> {
    let mut stream = RandomStream::new(seed, 0);
    (0..4000).map(|_| stream.gamma(3.0)).collect()
}

fn mapped(values: &[f64], function: impl Fn(f64) -> f64) -> Vec<f64> {
    values.iter().map(|&value| function(value)).collect()
}

fn mean_of_logarithm(estimator: &AutoEstimator, values: &[f64]) -> Result<AutoResult> {
    let draws = Draws::builder(1).chain_without_scores(values).build()?;
    estimator.estimate(&draws, &TestFunctions::scalar(|x| x[0].ln()))
}

#[test]
fn a_control_needs_no_scores_and_its_scale_and_copies_do_not_matter() {
    let u = gammas(1);
    let alone = AutoEstimator::new().control("c", &mapped(&u, |u| u - 3.0));
    let result = mean_of_logarithm(&alone, &u).unwrap();
    let mean = &result.means()[0];
    assert_holds(mean, DIGAMMA);
    assert!(mean.method().to_string().ends_with("-own") && mean.variance_reduction() > Some(3.0));

    let more =
        alone.control("copy", &mapped(&u, |u| 1e200 * (u - 3.0))).control("zero", &[0.0; 4000]);
    let again = mean_of_logarithm(&more, &u).unwrap();
    assert_holds(&again.means()[0], DIGAMMA);
    assert!(again.means()[0].variance_reduction() > Some(3.0));
}

#[test]
fn a_control_with_another_mean_or_without_a_variance_is_not_used() {
    let u = gammas(1);
    for wrong in [mapped(&u, |u| u - 2.7), vec![0.1; 4000]] {
        let estimator = AutoEstimator::new()
            .control("right", &mapped(&u, |u| u * u - 12.0))
            .control("wrong", &wrong);
        let result = mean_of_logarithm(&estimator, &u).unwrap();
        assert_plain(&result.means()[0], "the controls wrong do not have the mean zero");
    }
    let mut stream = RandomStream::new(2, 0);
    let cauchy: Vec<f64> = (0..4000).map(|_| stream.normal() / stream.normal()).collect();
    let result = mean_of_logarithm(&AutoEstimator::new().control("ratio", &cauchy), &u).unwrap();
    assert_plain(&result.means()[0], "heavy tails");
}

#[test]
fn controls_whose_difference_is_a_constant_give_no_false_precision() {
    let u = gammas(1);
    let estimator = AutoEstimator::new()
        .control("a", &mapped(&u, |u| u - 3.0))
        .control("b", &mapped(&u, |u| u - 3.01));
    let result = mean_of_logarithm(&estimator, &u).unwrap();
    assert_holds(&result.means()[0], DIGAMMA);
}

#[test]
fn own_controls_join_the_scores_and_take_weights() {
    // The quantity has noise of its own, which only the user's control knows of.
    let rows = Rows::skewed(4000, 1);
    let mut stream = RandomStream::new(2, 0);
    let noise: Vec<f64> = (0..4000).map(|_| stream.exponential() - 1.0).collect();
    let functions = TestFunctions::from_blocks(1, |block, values| {
        for (i, value) in values.iter_mut().enumerate() {
            *value = block.states()[(i, 0)].exp() + noise[1000 * block.chain() + block.start() + i];
        }
    });
    let estimator = AutoEstimator::new().control("noise", &noise);
    let result = estimator.estimate(&rows.draws(), &functions).unwrap();
    assert_holds(&result.means()[0], 3.0);
    assert!(result.means()[0].method().to_string().contains("own+"));
    assert!(result.means()[0].variance_reduction() > Some(1e6));

    let log_weights: Vec<f64> = rows.states.iter().step_by(2).map(|x| 0.5 * x).collect();
    let mut of_target = rows.clone();
    of_target.scores.iter_mut().step_by(2).for_each(|score| *score += 0.5);
    for (rows, density) in [(&rows, ScoresOf::Sampler), (&of_target, ScoresOf::Target)] {
        let weighted = estimator.clone().log_weights(&log_weights).scores_of(density);
        let result = weighted.estimate(&rows.draws(), &functions).unwrap();
        assert_holds(&result.means()[0], 3.5);
        assert!(result.means()[0].variance_reduction() > Some(10.0), "{density:?}");
    }
}

/// In the autoregression `x′ = ρ x + noise`, the controls of `x` and `x²` solve Poisson's equation for both.
#[test]
fn next_means_that_solve_poissons_equation_leave_no_error() {
    const PERSISTENCE: f64 = 0.9;
    let mut stream = RandomStream::new(1, 0);
    let step = |x: &f64| Some(PERSISTENCE * x + stream.exponential());
    let x: Vec<f64> = std::iter::successors(Some(10.0), step).take(4000).collect();
    let estimator = AutoEstimator::new()
        .spreads(true)
        .next_mean("x", &x, &mapped(&x, |x| PERSISTENCE * x + 1.0))
        .next_mean(
            "square",
            &mapped(&x, |x| x * x),
            &mapped(&x, |x| (PERSISTENCE * x + 1.0).powi(2) + 1.0),
        );
    let draws = Draws::builder(1).chain_without_scores(&x).build().unwrap();
    let result = estimator.estimate(&draws, &TestFunctions::scalar(|x| x[0])).unwrap();
    assert!(result.means()[0].estimate().warns_of(WarningKind::ExactFit));
    lowvar_testing::assert_close(result.means()[0].estimate().mean(), 10.0, 1e-7);
    lowvar_testing::assert_close(result.variances()[0].estimate().mean(), 1.0 / 0.19, 1e-6);
}

#[test]
fn malformed_controls_are_refused() {
    let u = gammas(1);
    let kind = |estimator: AutoEstimator| mean_of_logarithm(&estimator, &u).unwrap_err().kind();
    assert_eq!(kind(AutoEstimator::new().control("short", &u[1..])), ErrorKind::ShapeMismatch);
    assert_eq!(kind(AutoEstimator::new().control("gap", &[f64::NAN; 4000])), ErrorKind::NotFinite);
    assert_eq!(kind(AutoEstimator::new().next_mean("uneven", &u, &u[1..])), ErrorKind::NotFinite);
}
