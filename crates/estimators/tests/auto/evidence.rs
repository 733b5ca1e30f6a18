//! The log normaliser, against closed forms, and the runs that it refuses.

use std::f64::consts::TAU;

use lowvar_estimators::{ErrorKind, Estimate, EvidenceEstimator, Runner};
use lowvar_testing::{assert_close, assert_within_error, seeded};
use proptest::prelude::*;

use super::*;

/// Of [`Rows::skewed`].
fn skewed_density(x: &[f64]) -> f64 {
    3.0 * x[0] - x[0].exp() - 0.5 * (x[1] - 0.5 * x[0]).powi(2)
}

fn skewed_truth() -> f64 {
    2f64.ln() + 0.5 * TAU.ln()
}

fn at_draws(rows: &Rows, log_density: impl Fn(&[f64]) -> f64) -> Vec<f64> {
    rows.states.chunks(rows.dim).map(log_density).collect()
}

/// The estimate from the draws alone, and the bridge.
fn both(rows: &Rows, log_density: impl Fn(&[f64]) -> f64) -> [Result<Estimate>; 2] {
    let stored = at_draws(rows, &log_density);
    let estimator = EvidenceEstimator::new();
    [
        estimator.estimate(&rows.draws(), &stored),
        estimator.bridge(&rows.draws(), &stored, &log_density),
    ]
}

#[track_caller]
fn assert_right(result: Result<Estimate>, truth: f64, largest_error: f64) {
    let estimate = result.unwrap();
    let error = estimate.standard_error().unwrap();
    assert_within_error(estimate.mean(), error, truth);
    assert!(error < largest_error, "{estimate}");
}

#[track_caller]
fn assert_refused(result: Result<Estimate>, kind: ErrorKind, words: &str) {
    let error = result.unwrap_err();
    assert!(error.kind() == kind && error.to_string().contains(words), "{error:?}");
}

#[test]
fn both_methods_find_a_skewed_normaliser_and_cover_it() {
    const RUNS: u64 = 20;
    let mut covered = [0; 2];
    for seed in 0..RUNS {
        for (count, result) in
            covered.iter_mut().zip(both(&Rows::skewed(2000, seed), skewed_density))
        {
            let estimate = result.clone().unwrap();
            *count += u64::from(
                (estimate.mean() - skewed_truth()).abs()
                    < 1.96 * estimate.standard_error().unwrap(),
            );
            assert_right(result, skewed_truth(), 0.01);
        }
    }
    // That is three standard errors below 95%.
    assert!(covered.iter().all(|&count| count >= 16), "{covered:?}");
}

#[test]
fn a_hard_edge_is_refused_from_the_draws_alone_and_bridged_right() {
    // The lowest tenth of a normal distribution is cut off.
    const EDGE: f64 = -1.281_551_565_544_600_4;
    let rows = Rows::independent(4000, 1, |stream| {
        let first = std::iter::repeat_with(|| stream.normal()).find(|x| *x > EDGE).unwrap();
        let gamma = stream.gamma(3.0);
        (vec![first, gamma.ln()], vec![-first, 3.0 - gamma])
    });
    let log_density = |x: &[f64]| {
        if x[0] > EDGE { 3.0 * x[1] - x[1].exp() - 0.5 * x[0] * x[0] } else { f64::NAN }
    };
    let [alone, bridged] = both(&rows, log_density);
    assert_refused(alone, ErrorKind::Unreliable, "edge");
    assert_right(bridged, skewed_truth() + 0.9f64.ln(), 0.01);
}

#[test]
fn an_edge_across_many_coordinates_does_not_pass_in_silence() {
    const DIM: usize = 30;
    for seed in 0..3 {
        // A tenth of the mass is cut off.
        let rows = Rows::independent(4000, seed, |stream| {
            loop {
                let x: Vec<f64> = (0..DIM).map(|_| stream.normal()).collect();
                if x.iter().sum::<f64>() < 1.28 * (DIM as f64).sqrt() {
                    return (x.clone(), x.iter().map(|x| -x).collect());
                }
            }
        });
        let stored = at_draws(&rows, |x| x.iter().map(|x| -0.5 * x * x).sum());
        assert_refused(
            EvidenceEstimator::new().estimate(&rows.draws(), &stored),
            ErrorKind::Unreliable,
            "edge",
        );
    }
}

#[test]
fn a_log_density_without_its_jacobian_or_of_the_wrong_sign_is_refused() {
    let rows = Rows::skewed(4000, 1);
    for result in both(&rows, |x| skewed_density(x) - x[0]) {
        assert_refused(result, ErrorKind::WrongGradient, "Jacobian");
    }
    for result in both(&rows, |x| -skewed_density(x)) {
        assert_refused(result, ErrorKind::WrongGradient, "wrong sign");
    }
}

#[test]
fn scores_that_lack_the_jacobian_too_are_refused() {
    let mut rows = Rows::skewed(4000, 1);
    rows.scores.iter_mut().step_by(2).for_each(|score| *score -= 1.0);
    for result in both(&rows, |x| skewed_density(x) - x[0]) {
        assert_refused(result, ErrorKind::WrongGradient, "Jacobian");
    }
}

#[test]
fn a_function_that_does_not_reproduce_the_stored_density_is_refused() {
    let rows = Rows::skewed(1000, 1);
    let stored = at_draws(&rows, skewed_density);
    let functions: [fn(&[f64]) -> f64; 3] =
        [|x| skewed_density(x) + 0.05, |x| skewed_density(x) + 0.1 * x[1], |_| f64::NAN];
    for function in functions {
        let result = EvidenceEstimator::new().bridge(&rows.draws(), &stored, function);
        assert_refused(result, ErrorKind::WrongGradient, "does not reproduce");
    }
}

#[test]
fn a_variable_without_a_score_is_refused() {
    let rows = Rows::skewed(4000, 1);
    let mut stream = RandomStream::new(2, 0);
    let stored: Vec<f64> = at_draws(&rows, skewed_density)
        .iter()
        .map(|own| own - 0.5 * stream.normal().powi(2))
        .collect();
    assert_refused(
        EvidenceEstimator::new().estimate(&rows.draws(), &stored),
        ErrorKind::WrongGradient,
        "every variable",
    );
}

#[test]
fn chains_in_different_modes_and_short_runs_are_refused() {
    let mut rows = Rows::normal(2, 2000, 1);
    rows.states[..1000].iter_mut().for_each(|x| *x += 30.0);
    let log_density =
        |x: &[f64]| x.iter().map(|x| -0.5 * (x - 1.0).powi(2).min((x - 31.0).powi(2))).sum();
    for result in both(&rows, log_density) {
        assert_refused(result, ErrorKind::Unreliable, "disagree");
    }
    for result in both(&Rows::skewed(196, 1), skewed_density) {
        assert_refused(result, ErrorKind::TooFewDraws, "at least 200");
    }
}

#[test]
fn threads_change_no_bit() {
    let rows = Rows::skewed(1000, 1);
    let stored = at_draws(&rows, skewed_density);
    let [one, three] = [1, 3].map(|threads| {
        let estimator = EvidenceEstimator::new().runner(&Runner::with_threads(threads).unwrap());
        [
            estimator.estimate(&rows.draws(), &stored).unwrap(),
            estimator.bridge(&rows.draws(), &stored, skewed_density).unwrap(),
        ]
    });
    assert_eq!(one, three);
}

proptest! {
    #![proptest_config(seeded(8))]

    #[test]
    fn a_constant_is_added_and_a_scale_multiplies(constant in -1e4..1e4f64, log_scale in -20.0..20.0f64, seed in 0..100u64) {
        let mut rows = Rows::skewed(1000, seed);
        let stored = at_draws(&rows, skewed_density);
        let shifted: Vec<f64> = stored.iter().map(|own| own + constant).collect();
        let estimate = |rows: &Rows, stored: &[f64]| EvidenceEstimator::new().estimate(&rows.draws(), stored);
        assert_close(estimate(&rows, &shifted).unwrap().mean(), estimate(&rows, &stored).unwrap().mean() + constant, 1e-9);

        rows.states.iter_mut().for_each(|x| *x *= log_scale.exp());
        rows.scores.iter_mut().for_each(|s| *s /= log_scale.exp());
        assert_right(estimate(&rows, &stored), skewed_truth() + 2.0 * log_scale, 0.01);
    }
}
