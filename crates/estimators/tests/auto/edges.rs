//! Hard edges that nobody declared.

use std::f64::consts::PI;

use lowvar_estimators::{Runner, WarningKind};

use super::*;

/// Draws that `is_inside` accepts, of `dim` normal coordinates with the correlation 0.9 between
/// neighbours.
fn cut_normal(dim: usize, count: usize, seed: u64, is_inside: impl Fn(&[f64]) -> bool) -> Rows {
    const PERSISTENCE: f64 = 0.9;
    let variance = 1.0 - PERSISTENCE * PERSISTENCE;
    Rows::independent(count, seed, |stream| {
        loop {
            let mut x = vec![stream.normal()];
            let mut scores = vec![-x[0]];
            for j in 1..dim {
                let shock = variance.sqrt() * stream.normal();
                x.push(PERSISTENCE * x[j - 1] + shock);
                scores.push(-shock / variance);
                scores[j - 1] += PERSISTENCE * shock / variance;
            }
            if is_inside(&x) {
                return (x, scores);
            }
        }
    })
}

/// The mean of a standard normal variable that is above `−z`.
fn mean_above(z: f64) -> f64 {
    const STEP: f64 = 1e-3;
    let density = |x: f64| (-0.5 * x * x).exp();
    let mass: f64 = (0..12_000).map(|k| STEP * density(-z + (f64::from(k) + 0.5) * STEP)).sum();
    density(z) / mass
}

fn quadratic_means(rows: &Rows) -> Result<AutoResult> {
    AutoEstimator::new().max_degree(2).estimate(&rows.draws(), &TestFunctions::powers(rows.dim, 1))
}

fn warns(result: &AutoResult, words: &str) -> bool {
    result.warnings().iter().any(|warning| warning.to_string().contains(words))
}

fn covers(result: &AutoEstimate, truth: f64) -> bool {
    (result.estimate().mean() - truth).abs() < 1.96 * result.estimate().standard_error().unwrap()
}

#[test]
fn an_edge_two_or_more_deviations_out_is_found_and_every_mean_covers() {
    const RUNS: usize = 100;
    let least_coverage = 0.95 - 3.0 * (0.95 * 0.05 / RUNS as f64).sqrt();
    for (dim, z) in [(1, 2.0), (1, 2.5), (5, 2.5), (1, 2.8)] {
        let run = |seed: usize| {
            let result = quadratic_means(&cut_normal(dim, 4000, seed as u64, |x| x[0] > -z))?;
            assert!(warns(&result, "coordinate 0 is never below -") && !warns(&result, "angle"));
            assert!(result.warnings().iter().any(|own| own.kind() == WarningKind::Boundary));
            let last = 0.9f64.powi(dim as i32 - 1) * mean_above(z);
            Ok([covers(&result.means()[0], mean_above(z)), covers(&result.means()[dim - 1], last)])
        };
        let runs = Runner::new().map(RUNS, run).unwrap();
        for k in 0..2 {
            let coverage = runs.iter().filter(|run| run[k]).count() as f64 / RUNS as f64;
            assert!(coverage > least_coverage, "{dim} {z}: {coverage}");
        }
    }
}

#[test]
fn a_possible_edge_keeps_the_estimate_and_widens_its_error_to_the_bias() {
    let mut possible = 0;
    for seed in 0..20 {
        let rows = cut_normal(1, 4000, seed, |x| x[0] > -2.9);
        let result = quadratic_means(&rows).unwrap();
        if warns(&result, "may stop at a hard edge") {
            possible += 1;
            let estimate = result.means()[0].estimate();
            let error = estimate.standard_error().unwrap();
            assert!(estimate.mean().abs() < 1e-9);
            assert!((0.7..2.0).contains(&(error / mean_above(2.9))), "{error}");
        }
        let function = TestFunctions::powers(1, 1);
        let trusted = AutoEstimator::new().unbounded(true).estimate(&rows.draws(), &function);
        assert!(trusted.unwrap().warnings().is_empty());
    }
    assert!(possible >= 15, "{possible}");
}

#[test]
fn an_edge_that_cuts_off_three_draws_is_covered_with_a_note_in_place_of_a_warning() {
    const RUNS: usize = 100;
    const Z: f64 = 2.7;
    let variance = 1.0 - mean_above(Z) * (Z + mean_above(Z));
    let run = |seed: usize| {
        let draws = cut_normal(1, 1000, seed as u64, |x| x[0] > -Z).draws();
        let estimator = AutoEstimator::new().max_degree(2).spreads(true);
        let result = estimator.estimate(&draws, &TestFunctions::powers(1, 1))?;
        let is_noted = result.warnings().iter().any(|own| own.kind() == WarningKind::Assumption);
        assert_eq!(is_noted, warns(&result, "allow for a hard edge (coordinate 0 is never below"));
        let mean_covers = covers(&result.means()[0], mean_above(Z));
        Ok([mean_covers, covers(&result.variances()[0], variance), is_noted])
    };
    let runs = Runner::new().map(RUNS, run).unwrap();
    let share = |k: usize| runs.iter().filter(|run| run[k]).count() as f64 / RUNS as f64;
    let least_coverage = 0.95 - 3.0 * (0.95 * 0.05 / RUNS as f64).sqrt();
    assert!(share(0) > least_coverage && share(1) > least_coverage, "{} {}", share(0), share(1));
    assert!(share(2) > 0.5, "{}", share(2));
}

#[test]
fn an_order_between_two_coordinates_is_an_edge_too() {
    // The difference of two neighbours has the standard deviation √0.2.
    for seed in 0..20 {
        let rows = cut_normal(3, 4000, seed, |x| x[2] - x[1] > -2.0 * 0.2f64.sqrt());
        let result = quadratic_means(&rows).unwrap();
        assert!(warns(&result, "ties coordinate 1 to coordinate 2"), "{:?}", result.warnings());
        assert!(result.means()[2].method().is_plain());
    }
}

#[test]
fn a_slanted_edge_is_found_among_many_coordinates() {
    let is_found = |&seed: &u64| {
        let rows = Rows::independent(4000, seed, |stream| {
            loop {
                let x: Vec<f64> = (0..25).map(|_| stream.normal()).collect();
                if x[3] - x[17] < 1.9 * 2f64.sqrt() {
                    return (x.clone(), x.iter().map(|x| -x).collect());
                }
            }
        });
        let check = AutoEstimator::new().check_scores(&rows.draws()).unwrap();
        format!("{:?}", check.warnings()).contains("ties coordinate 3 to coordinate 17")
    };
    // The search starts from a noisy direction, and now and then ends at another face.
    let found = (0..30).filter(is_found).count();
    assert!(found >= 24, "{found}");
}

fn angles(sign: f64) -> Rows {
    Rows::independent(2000, 1, |stream| {
        loop {
            let angle = PI * (2.0 * stream.uniform() - 1.0);
            if stream.exponential() > 4.0 * (1.0 - (angle - 2.6).cos()) {
                return (vec![angle], vec![-4.0 * sign * (angle - 2.6).sin()]);
            }
        }
    })
}

#[test]
fn right_scores_at_a_near_edge_are_not_refused() {
    let exponential = Rows::independent(2000, 1, |stream| (vec![stream.exponential()], vec![-1.0]));
    let uniform = Rows::independent(2000, 1, |stream| (vec![stream.uniform()], vec![0.0]));
    for (rows, words) in [
        (exponential, "never below 0.00"),
        (
            Rows::independent(200, 1, |stream| (vec![stream.exponential()], vec![-1.0])),
            "never below",
        ),
        (uniform, "never above 1.00"),
        (cut_normal(2, 2000, 1, |x| x[1] < 0.0), "coordinate 1 is never above"),
        (angles(1.0), "looks like a wrapped angle"),
    ] {
        assert_plain(&rows.means().unwrap().means()[0], words);
    }
}

#[test]
fn the_sign_is_blamed_only_if_turning_it_would_help() {
    let error = angles(-1.0).means().unwrap_err();
    assert!(!error.is_flipped_sign() && error.to_string().contains("wrapped angle"), "{error}");
}

#[test]
fn smooth_tails_seldom_look_like_edges_and_never_like_clear_ones() {
    const RUNS: usize = 200;
    let student = |seed| {
        Rows::independent(1000, seed, |stream| {
            let t = stream.normal() * (1.5 / stream.gamma(1.5)).sqrt();
            (vec![t], vec![-4.0 * t / (3.0 + t * t)])
        })
    };
    let targets: [&(dyn Fn(u64) -> Rows + Sync); 4] = [
        &|seed| Rows::normal(5, 400, seed),
        &|seed| Rows::skewed(1000, seed),
        &|seed| cut_normal(4, 1000, seed, |_| true),
        &student,
    ];
    for target in targets {
        let is_warned = |seed: usize| {
            let check = AutoEstimator::new().check_scores(&target(seed as u64).draws())?;
            assert!(!check.warnings().iter().any(|own| own.to_string().contains("draws stop")));
            Ok(!check.warnings().is_empty())
        };
        let warned =
            Runner::new().map(RUNS, is_warned).unwrap().into_iter().filter(|is| *is).count();
        let expected = 0.015 * RUNS as f64;
        assert!((warned as f64) < expected + 3.0 * expected.sqrt(), "{warned}");
    }
}
