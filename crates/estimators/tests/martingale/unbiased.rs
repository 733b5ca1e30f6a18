//! Every control has mean zero, far from stationarity and with coefficients that are wrong.

use lowvar_testing::assert_within_error;

use super::*;

/// Fits on one chain and function, and applies to the first steps of another chain.
fn assert_mean_zero(estimator: MartingaleEstimator, wrong: &Sampler<'_>, right: &Sampler<'_>) {
    let training = wrong.clone().chains(800).burn_in(0).draws(12).seed(5).build().unwrap();
    let control = estimator.fit(&training, &TestFunctions::scalar(lopsided)).unwrap();
    let test =
        right.clone().chains(20_000).start(&[1.5, -1.0][..training.dim()]).burn_in(0).draws(12);
    let [_, controls] = averages(&control, &test.build().unwrap(), &TestFunctions::scalar(|_| 0.0));
    let (mean, error) = mean_and_error(&controls);
    assert!(error > 1e-4, "the control must do something");
    assert_within_error(mean, error, 0.0);
}

/// Rules so coarse that their coefficients are far off.
fn coarse_rules() -> [Innovation; 2] {
    [Integration::Gauss(2), Integration::Sobol(4)]
        .map(|rule| Innovation::expansion(Degrees::Total(3), Degrees::Total(2), rule))
}

#[test]
fn on_normal_steps() {
    let (target, other, full) = (skewed(), Gaussian::isotropic(&[0.0; 2], 2.0).unwrap(), mixed());
    let (wrong, right) = (Sampler::ula(&other, 0.5), Sampler::ula(&target, 0.2));
    let closed = [
        Innovation::exact(),
        Innovation::hermite(Degrees::Maximum(1)),
        Innovation::hermite(Degrees::Total(2)),
    ];
    for innovation in closed.into_iter().chain(coarse_rules()) {
        assert_mean_zero(polynomial(2, 3).innovation(innovation), &wrong, &right);
    }
    for fit in [MartingaleMethod::Lagged(4), MartingaleMethod::PerTime, MartingaleMethod::Backward]
    {
        let [wrong, right] =
            [0.1, 0.4].map(|step| Sampler::euler_maruyama(&full, step).decreasing_steps(0.5));
        assert_mean_zero(polynomial(2, 3).method(fit), &wrong, &right);
    }
}

#[test]
fn where_paths_leave_the_region_of_the_training_draws() {
    let [narrow, wide] =
        [0.05, 4.0].map(|variance| Gaussian::isotropic(&[0.0; 2], variance).unwrap());
    assert_mean_zero(polynomial(2, 2), &Sampler::ula(&narrow, 0.02), &Sampler::ula(&wide, 1.0));
}

#[test]
fn on_metropolis_steps() {
    let (target, other) = (skewed(), Gaussian::isotropic(&[0.0; 2], 2.0).unwrap());
    for new in [Sampler::rwm, Sampler::mala] {
        let (wrong, right) = (new(&other, 1.0), new(&target, 0.4));
        for innovation in
            [Innovation::accept_residual_of_degree(2)].into_iter().chain(coarse_rules())
        {
            for fit in [MartingaleMethod::TemporalDifference, MartingaleMethod::RejectionAware(4)] {
                assert_mean_zero(
                    polynomial(2, 2).innovation(innovation).method(fit),
                    &wrong,
                    &right,
                );
            }
        }
    }
}

#[test]
fn on_mala_with_decreasing_steps() {
    let (target, other) = (skewed(), Gaussian::isotropic(&[0.0; 2], 2.0).unwrap());
    let [wrong, right] = [Sampler::mala(&other, 1.0), Sampler::mala(&target, 0.8)]
        .map(|sampler| sampler.decreasing_steps(0.5));
    for fit in [
        MartingaleMethod::PerTime,
        MartingaleMethod::Lagged(3),
        MartingaleMethod::RejectionAware(4),
    ] {
        assert_mean_zero(polynomial(2, 2).method(fit), &wrong, &right);
    }
}

#[test]
fn at_a_hard_boundary_beyond_which_the_features_are_undefined() {
    let [wrong, right] = [0.5, 2.0]
        .map(|rate| potential_fn(1, move |x| if x[0] > 0.0 { rate * x[0] } else { f64::INFINITY }));
    let [wrong, right] =
        [&wrong, &right].map(|potential| Sampler::rwm_without_scores(potential, 1.0).start(&[1.0]));
    let root = MartingaleEstimator::new(Features::new(1, 1, |x, out| out[0] = x[0].sqrt()));
    for estimator in [root.clone(), root.innovation(coarse_rules()[0]), polynomial(1, 2)] {
        assert_mean_zero(estimator, &wrong, &right);
    }
}

#[test]
fn on_a_kernel_that_jumps() {
    let jumping = kernel_fn(1, 1, 1, |x, z, u, next| {
        next[0] = if u[0] < 0.3 { z[0].exp() } else { 0.7 * x[0] }
    });
    for innovation in [Innovation::default()].into_iter().chain(coarse_rules()) {
        let estimator = polynomial(1, 2).innovation(innovation).method(MartingaleMethod::Lagged(3));
        assert_mean_zero(
            estimator,
            &Sampler::from_kernel(&thinning()),
            &Sampler::from_kernel(&jumping),
        );
    }
}
