//! Cases whose answer is known in closed form.

use lowvar_testing::{assert_close, assert_within_error};

use super::*;

#[test]
fn with_the_boundary_term_a_quadratic_on_a_gaussian_has_no_variance() {
    // ULA keeps the mean, and turns the covariance Σ into (Σ⁻¹ − hΣ⁻²/2)⁻¹.
    let (h, [a, b, c]) = (0.3, [1.0 / 1.64, -0.6 / 1.64, 2.0 / 1.64]);
    let [p, q, r] =
        [a - 0.5 * h * (a * a + b * b), b - 0.5 * h * b * (a + c), c - 0.5 * h * (b * b + c * c)];
    let truth = -q / (p * r - q * q) - 2.0 + 1.0;
    for (offset, scale) in [(0.0, 1.0), (1e6, 1.0), (0.0, 1e-100), (0.0, 1e100)] {
        let covariance = [2.0, 0.6, 0.6, 1.0].map(|entry| entry * scale * scale);
        let target = Gaussian::new(&[offset + scale, -2.0 * scale], &covariance).unwrap();
        let sampler = Sampler::ula(&target, h * scale * scale)
            .start(&[offset + 3.0 * scale, 0.0])
            .burn_in(0)
            .draws(400);
        let function = TestFunctions::scalar(move |x| (x[0] - offset) * (x[1] + scale));
        let control = polynomial(2, 2).fit(&sampler.clone().build().unwrap(), &function).unwrap();
        let (test, tolerance) =
            (sampler.seed(1).build().unwrap(), if offset > 0.0 { 1e-8 } else { 1e-12 });
        // From a fixed start the end correction leaves no variance either, about the paths' own mean.
        assert!(
            factor(
                &averages(&control, &test, &function)
                    .map(|v| v.iter().map(|x| x / scale / scale).collect())
            ) > 1e13
        );
        let control = control.ends(PathEnds::BoundaryTerm);
        for average in &averages(&control, &test, &function)[1] {
            assert_close(average / (scale * scale), truth, tolerance);
        }
        let estimate = control.estimate(&test, &function).unwrap()[0].estimate().clone();
        assert!(estimate.standard_error().unwrap() / (scale * scale) < 100.0 * tolerance);
        assert_eq!(estimate.estimand(), Estimand::Discretised);
    }
}

#[test]
fn the_factors_of_an_autoregression_are_their_closed_forms() {
    let (gamma, target) = (0.2f64, Gaussian::isotropic(&[0.0], 0.5).unwrap());
    let chains =
        Sampler::ula(&target, 0.5 * gamma).chains(4000).burn_in(50).draws(1500).build().unwrap();
    let (a, memory) = (1.0 - gamma, (1.0 - gamma).powi(2));
    let cases = [
        (1, 5, a.powi(-10)),
        (2, 3, (1.0 + memory) / (1.0 - memory + 2.0 * memory.powi(7))),
        (2, 60, (1.0 + memory) / (1.0 - memory)),
    ];
    for (power, lags, truth) in cases {
        let slope = |r| {
            Matrix::from_fn(
                2,
                1,
                |k, _| if k + 1 == power { a.powi(power as i32 * r) } else { 0.0 },
            )
        };
        let estimator = polynomial(1, 2).innovation(Innovation::hermite(Degrees::Total(1)));
        let control =
            estimator.with_slopes(&chains, &(0..lags).map(slope).collect::<Vec<_>>()).unwrap();
        let [plain, adjusted] =
            averages(&control, &chains, &TestFunctions::scalar(move |x| x[0].powi(power as i32)));
        let centre = (power - 1) as f64 / (2.0 - gamma);
        let excess = plain
            .iter()
            .zip(adjusted)
            .map(|(p, a)| (p - centre).powi(2) - truth * (a - centre).powi(2));
        let (excess, error) = mean_and_error(&excess.collect::<Vec<_>>());
        assert_within_error(excess, error, 0.0);
        // The comparison could tell a factor that is a quarter off.
        assert!(error < 0.05 * plain.iter().map(|p| (p - centre).powi(2)).sum::<f64>() / 4000.0);
    }
}

#[test]
fn the_backward_recursion_is_exact_for_a_growing_process_with_decreasing_steps() {
    let growth = sde_fn(1, Diffusion::Diagonal, |x, b, s| (b[0], s[0]) = (0.3 * x[0], 0.2 * x[0]));
    let sampler = Sampler::euler_maruyama(&growth, 0.5)
        .decreasing_steps(0.5)
        .start(&[1.0])
        .burn_in(0)
        .draws(50);
    let (mut square, mut total, mut weight) = (1.0, 0.0, 0.0);
    for n in 1..=50 {
        let [h, next] = [n, n + 1].map(|n| 0.5 / f64::from(n).sqrt());
        square *= (1.0 + 0.3 * h).powi(2) + 0.04 * h;
        (total, weight) = (total + next * square, weight + next);
    }
    let function = TestFunctions::scalar(|x| x[0] * x[0]);
    let result = &polynomial(1, 2).estimate(&sampler.build().unwrap(), &function).unwrap()[0];
    assert_close(result.estimate().mean(), total / weight, 1e-10);
    assert_eq!(result.estimate().estimand(), Estimand::PathMean);
}

#[test]
fn a_kernel_with_uniform_noise_gets_its_stationary_moments_exactly() {
    // E X² = E X²/3 + E X + 5/4, so it is 39/8.
    let kernel = thinning();
    let chains = Sampler::from_kernel(&kernel).draws(300).build().unwrap();
    let results = polynomial(1, 2)
        .ends(PathEnds::BoundaryTerm)
        .estimate(&chains, &TestFunctions::powers(1, 2))
        .unwrap();
    assert_close(results[0].estimate().mean(), 2.0, 1e-12);
    assert_close(results[1].estimate().mean(), 4.875, 1e-12);
    assert_eq!(results[1].estimate().estimand(), Estimand::Target);
}

#[test]
fn threads_change_no_bit() {
    let (target, function) = (skewed(), TestFunctions::scalar(lopsided));
    let chains = Sampler::mala(&target, 0.3).chains(27).draws(600).build().unwrap();
    for fit in [
        MartingaleMethod::TemporalDifference,
        MartingaleMethod::RejectionAware(5),
        MartingaleMethod::PerTime,
    ] {
        let on = |threads| {
            polynomial(2, 2)
                .method(fit)
                .runner(&Runner::with_threads(threads).unwrap())
                .estimate(&chains, &function)
                .unwrap()
        };
        assert_eq!(on(1), on(3));
    }
}

#[test]
fn quadrature_takes_each_step_again_with_its_own_number() {
    /// Its noise depends on the step.
    struct Pulsing;

    impl lowvar_estimators::Kernel for Pulsing {
        fn dim(&self) -> usize {
            1
        }

        fn normal_count(&self) -> usize {
            1
        }

        fn advance(&self, step: usize, x: &[f64], normals: &[f64], _: &[f64], next: &mut [f64]) {
            next[0] = 0.5 * x[0] + (1 + step % 3) as f64 * normals[0];
        }
    }

    let chains =
        Sampler::from_kernel(&Pulsing).burn_in(0).draws(600).start(&[3.0]).build().unwrap();
    let slopes: Vec<_> =
        (0..60).map(|lag| Matrix::from_fn(1, 1, |_, _| 0.5f64.powi(lag))).collect();
    let control = MartingaleEstimator::new(Polynomial::new(1, 1).unwrap())
        .with_slopes(&chains, &slopes)
        .unwrap();
    let averages =
        PathAverages::of(&chains, &TestFunctions::powers(1, 1), &[&control], &Runner::new())
            .unwrap();
    averages.adjusted()[0]
        .column(0)
        .iter()
        .for_each(|&average| lowvar_testing::assert_close(average, 3.0 / 600.0, 1e-13));
}
