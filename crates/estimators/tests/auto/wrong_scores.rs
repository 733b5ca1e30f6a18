//! Scores that are only slightly wrong.

use lowvar_estimators::{ErrorKind, Runner, WarningKind};

use super::*;

/// The warnings about draws whose log densities are known.
fn warnings(rows: &Rows, log_density: impl Fn(&[f64]) -> f64) -> String {
    let log_densities: Vec<f64> = rows.states.chunks(rows.dim).map(log_density).collect();
    let check = AutoEstimator::new().unbounded(true).log_densities(&log_densities);
    format!("{:?}", check.check_scores(&rows.draws()).unwrap().warnings())
}

/// That of `Rows::skewed`, with a constant that swamps it.
fn skewed_log_density(x: &[f64]) -> f64 {
    3.0 * x[0] - x[0].exp() - 0.5 * (x[1] - 0.5 * x[0]).powi(2) - 1e6
}

fn changed(mut rows: Rows, change: impl Fn(&[f64], &mut [f64])) -> Rows {
    rows.states
        .chunks(rows.dim)
        .zip(rows.scores.chunks_mut(rows.dim))
        .for_each(|(x, s)| change(x, s));
    rows
}

#[test]
fn the_log_density_shows_faults_that_the_draws_cannot() {
    let tempered = |_: &[f64], s: &mut [f64]| s.iter_mut().for_each(|s| *s *= 1.02);
    let without_jacobian = |_: &[f64], s: &mut [f64]| s[0] -= 0.02;
    let without_prior = |x: &[f64], s: &mut [f64]| s[1] += x[1] / 100.0;
    for seed in 0..5 {
        let rows = Rows::skewed(2000, seed);
        assert_eq!(warnings(&rows, skewed_log_density), "[]");
        for (wrong, place) in [
            (changed(rows.clone(), tempered), "log density in coordinates 0, 1;"),
            (changed(rows.clone(), without_jacobian), "log density in coordinate 0;"),
            (changed(rows.clone(), without_prior), "log density in coordinate"),
        ] {
            let found = warnings(&wrong, skewed_log_density);
            assert!(found.contains(place), "{found}");
        }
        assert!(warnings(&rows, |x| -skewed_log_density(x)).contains("another scale or sign"));
    }
}

#[test]
fn in_many_dimensions_it_shows_the_one_wrong_score() {
    // A random walk, whose neighbours are too closely tied for any fit along the axes alone.
    let rows = Rows::independent(2000, 1, |stream| {
        let steps: Vec<f64> = (0..40).map(|_| stream.normal()).collect();
        let position = |j: usize| steps[..=j].iter().sum::<f64>();
        (0..40).map(|j| (position(j), steps.get(j + 1).unwrap_or(&0.0) - steps[j])).unzip()
    });
    let log_density = |x: &[f64]| {
        -0.5 * (x[0] * x[0] + x.windows(2).map(|pair| (pair[1] - pair[0]).powi(2)).sum::<f64>())
    };
    assert_eq!(warnings(&rows, log_density), "[]");
    let found = warnings(&changed(rows, |_, s| s[7] += 0.01), log_density);
    assert!(found.contains("log density in coordinate 7;"), "{found}");
}

#[test]
fn heavy_tails_and_a_missed_neck_do_not_contradict_the_log_density() {
    for seed in 0..30 {
        let student = Rows::independent(1000, seed, |stream| {
            let t = stream.normal() * (1.5 / stream.gamma(1.5)).sqrt();
            (vec![t], vec![-4.0 * t / (3.0 + t * t)])
        });
        assert_eq!(warnings(&student, |x| -2.0 * (3.0 + x[0] * x[0]).ln()), "[]");

        let funnel = Rows::funnel_without_neck(2000, seed);
        let squares = |x: &[f64]| x[1..].iter().map(|x| x * x).sum::<f64>();
        let log_density =
            |x: &[f64]| -0.5 * (x[0] * x[0] + 4.0 * x[0] + squares(x) * (-x[0]).exp());
        assert!(!warnings(&funnel, log_density).contains("log density"));
    }
}

#[test]
fn neither_coarse_digits_nor_an_edge_in_the_bulk_are_blamed_on_the_scores() {
    let rounded = |x: &[f64]| (-0.5 * (x[0] - 1.0).powi(2) - 123_456.2).round();
    assert_eq!(warnings(&Rows::normal(1, 4000, 1), rounded), "[]");

    let cut = Rows::independent(4000, 1, |stream| {
        let gamma = std::iter::repeat_with(|| stream.gamma(3.0)).find(|x| *x > 1.5).unwrap();
        (vec![gamma], vec![2.0 / gamma - 1.0])
    });
    let log_densities: Vec<f64> = cut.states.iter().map(|x| 2.0 * x.ln() - x).collect();
    let check =
        AutoEstimator::new().log_densities(&log_densities).check_scores(&cut.draws()).unwrap();
    assert_eq!(
        check.warnings().iter().map(|own| own.kind()).collect::<Vec<_>>(),
        [WarningKind::Boundary]
    );
}

#[test]
fn log_densities_must_fit_the_draws() {
    let draws = Rows::normal(1, 8, 1).draws();
    let kind = |log_densities: &[f64]| {
        let estimator = AutoEstimator::new().log_densities(log_densities);
        estimator.estimate(&draws, &TestFunctions::powers(1, 1)).unwrap_err().kind()
    };
    assert_eq!(kind(&[0.0; 7]), ErrorKind::ShapeMismatch);
    assert_eq!(kind(&[f64::NAN; 8]), ErrorKind::NotFinite);
}

/// The logarithm of a Gamma(120) variable, whose score lacks the Jacobian. That moves the mean by about
/// 5.8 plain standard errors, which is near the limit for a clear failure.
fn without_jacobian(seed: u64) -> Draws {
    let draw = |stream: &mut RandomStream| {
        let gamma = stream.gamma(120.0);
        (vec![gamma.ln()], vec![119.0 - gamma])
    };
    Rows::independent(4000, seed, draw).draws()
}

#[test]
fn scores_that_nearly_fail_are_warned_of_and_get_an_error_bar_that_covers() {
    const RUNS: usize = 100;
    let run = |seed: usize| {
        let function = TestFunctions::scalar(|x| x[0].exp());
        let result = AutoEstimator::new().estimate(&without_jacobian(seed as u64), &function)?;
        let estimate = result.means()[0].estimate();
        let covers = (estimate.mean() - 120.0).abs() < 1.96 * estimate.standard_error().unwrap();
        Ok([covers, estimate.warns_of(WarningKind::DoubtfulScores)])
    };
    let runs = Runner::new().map(RUNS, run).unwrap();
    for k in 0..2 {
        let share = runs.iter().filter(|run| run[k]).count() as f64 / RUNS as f64;
        assert!(share > 0.95 - 3.0 * (0.95 * 0.05 / RUNS as f64).sqrt(), "{share}");
    }
}

#[test]
fn no_request_changes_the_checks_of_another_answer() {
    // The score is right in its mean and its slope, and wrong in a quadratic term. So the checks of the run
    // pass, and only the estimate of a third moment may be seen to move.
    let mut caught = 0;
    for seed in 0..5 {
        let rows = changed(Rows::normal(1, 4000, seed), |x, s| {
            let z = x[0] - 1.0;
            s[0] += 0.25 * (z * z - 1.0);
        });
        let alone = TestFunctions::scalar(|x| x[0].cos());
        let estimator = AutoEstimator::new().unbounded(true);
        let alone = estimator.estimate(&rows.draws(), &alone).unwrap();
        let both = TestFunctions::new(2, |x, out| {
            out.copy_from_slice(&[x[0].cos(), (x[0] - 1.0).powi(3)])
        });
        let both = estimator.spreads(true).estimate(&rows.draws(), &both).unwrap();
        assert_eq!(alone.warnings(), both.warnings());
        let mut others = both.means()[1..].iter().chain(both.variances());
        caught +=
            usize::from(others.any(|own| own.estimate().warns_of(WarningKind::BiasedControls)));

        let [alone, among] = [&alone, &both].map(|result| &result.means()[0]);
        assert_eq!(alone.method(), among.method());
        assert_eq!(alone.estimate().warnings(), among.estimate().warnings());
    }
    assert!(caught > 0);
}
