//! Whether error bars are as wide as the errors, over many runs with a known answer.

use lowvar_testing::assert_within_error;

use crate::*;

const RUNS: usize = 600;

/// The share of runs whose 95% interval holds the truth, and the standard error of that share.
fn coverage(truth: f64, run: impl Fn(u64) -> Adjusted + Sync) -> (f64, f64) {
    let covers = |seed: usize| {
        let result = run(seed as u64);
        let error = result.estimate().standard_error().unwrap();
        Ok(f64::from(u8::from((result.estimate().mean() - truth).abs() <= 1.96 * error)))
    };
    let covered = Runner::new().reduce(RUNS, covers, |a, b| a + b).unwrap();
    (covered / RUNS as f64, (0.95 * 0.05 / RUNS as f64).sqrt())
}

#[test]
fn intervals_cover_on_a_skewed_target() {
    // E cos x₂ = Re Γ(3 + i/2) / Γ(3) × e^(−1/2), here by quadrature.
    let (points, weights) = exact::grid();
    let cosines = points.states(0).unwrap().column(1).iter().map(|x| x.cos()).collect::<Vec<_>>();
    let truth = lowvar_simd::dot(&cosines, &weights) / lowvar_simd::sum(&weights);
    let function = TestFunctions::scalar(|x| x[1].cos());
    let draws =
        |seed| stored(Sampler::mala(&skewed(), 0.3).chains(4).burn_in(100).draws(1500).seed(seed));
    for criterion in exact_criteria() {
        let estimator = SteinEstimator::new(quadratic(2), criterion);
        let (share, error) =
            coverage(truth, |seed| estimator.estimate(&draws(seed), &function).unwrap().remove(0));
        assert_within_error(share, error, 0.95);
    }
    let fit = SteinEstimator::new(quadratic(2), Criterion::LangevinDirichlet)
        .fit(&draws(u64::MAX), &function)
        .unwrap();
    let (share, error) =
        coverage(truth, |seed| fit.estimate(&draws(seed), &function).unwrap().remove(0));
    assert_within_error(share, error, 0.95);
}

#[test]
fn intervals_cover_with_few_draws_for_each_control_where_in_sample_ones_do_not() {
    let target = Gaussian::isotropic(&[0.3; 8], 1.0).unwrap();
    let (function, truth) =
        (TestFunctions::scalar(|x| (x[0] + x[1]).sin()), 0.6f64.sin() * (-1f64).exp());
    let estimator = SteinEstimator::new(quadratic(8), Criterion::SampleVariance);
    let draws =
        |seed| stored(Sampler::mala(&target, 0.5).chains(1).burn_in(100).draws(400).seed(seed));
    let (share, error) =
        coverage(truth, |seed| estimator.estimate(&draws(seed), &function).unwrap().remove(0));
    assert!(share > 0.95 - 4.0 * error, "{share}");

    let (in_sample, _) = coverage(truth, |seed| {
        let fit = estimator.fit(&draws(seed), &function).unwrap();
        let result = fit.estimate(&draws(seed), &function).unwrap().remove(0);
        assert!(result.estimate().warns_of(WarningKind::FittedOnSameDraws));
        result
    });
    assert!(in_sample < 0.95 - 10.0 * error, "{in_sample}");
}

/// Asserts that an event's share of so many runs is at most five standard errors above `limit`.
#[track_caller]
fn assert_share_at_most(event: &str, count: usize, runs: usize, limit: f64) {
    let share = count as f64 / runs as f64;
    let error = (limit * (1.0 - limit) / runs as f64).sqrt();
    assert!(share <= limit + 5.0 * error, "{event} in {count} of {runs} runs, over {limit}");
}

/// With cubic controls, the residual of the logarithm of a Gamma(3) variable lives in the tails, and
/// the error bar is too small. The limits are one-sided, so a better error bar passes.
#[test]
fn few_runs_miss_without_a_warning_when_the_residual_lives_in_the_tails() {
    const TAIL_RUNS: usize = 2000;
    const TRUTH: f64 = 0.922_784_335_098_467;
    // The shares that docs/error-bars.md gives, measured on 6000 runs.
    const MISSES: f64 = 0.13;
    const SILENT_MISSES: f64 = 0.025;
    // A warning that every estimate carried would leave no miss silent, and tell the user nothing.
    const FALSE_ALARMS: f64 = 0.01;

    let target = target_fn(1, |x, gradient| {
        gradient[0] = x[0].exp() - 3.0;
        x[0].exp() - 3.0 * x[0]
    });
    let function = TestFunctions::scalar(|x| x[0]);
    let estimator =
        SteinEstimator::new(Polynomial::new(1, 3).unwrap(), Criterion::LangevinInstrumental);
    let mut misses = 0;
    let mut silent_misses = 0;
    let mut false_alarms = 0;
    for seed in 0..TAIL_RUNS as u64 {
        let draws = stored(Sampler::mala(&target, 0.3).chains(4).draws(1000).seed(seed));
        let result = estimator.estimate(&draws, &function).unwrap().remove(0);
        let estimate = result.estimate();
        if (estimate.mean() - TRUTH).abs() > 1.96 * estimate.standard_error().unwrap() {
            misses += 1;
            silent_misses += usize::from(estimate.warnings().is_empty());
        }
        // The function itself has light tails, so its plain average deserves no such warning.
        false_alarms += usize::from(result.plain().warns_of(WarningKind::HeavyTails));
    }
    assert_share_at_most("a miss", misses, TAIL_RUNS, MISSES);
    assert_share_at_most("a miss without a warning", silent_misses, TAIL_RUNS, SILENT_MISSES);
    assert_share_at_most("a needless warning", false_alarms, TAIL_RUNS, FALSE_ALARMS);
}
