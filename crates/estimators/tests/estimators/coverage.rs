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

#[test]
fn runs_that_miss_because_the_residual_lives_in_the_tails_are_flagged() {
    // The mean of the logarithm of a Gamma(3) variable, with a cubic basis.
    let (truth, function) = (0.922_784_335_098_467, TestFunctions::scalar(|x| x[0]));
    let target = target_fn(1, |x, gradient| {
        gradient[0] = x[0].exp() - 3.0;
        x[0].exp() - 3.0 * x[0]
    });
    let estimator =
        SteinEstimator::new(Polynomial::new(1, 3).unwrap(), Criterion::LangevinInstrumental);
    let (mut missed, mut unflagged) = (0, 0);
    for seed in 0..RUNS as u64 {
        let draws = stored(Sampler::mala(&target, 0.3).chains(4).draws(1000).seed(seed));
        let result = estimator.estimate(&draws, &function).unwrap().remove(0);
        if (result.estimate().mean() - truth).abs()
            > 1.96 * result.estimate().standard_error().unwrap()
        {
            missed += 1;
            unflagged += usize::from(result.estimate().warnings().is_empty());
        }
    }
    assert!(missed > RUNS / 10 && unflagged <= RUNS / 20, "{missed} missed, {unflagged} unflagged");
}
