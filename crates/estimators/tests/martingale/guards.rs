//! The default does no material harm, and bad requests are refused.

use super::*;

#[test]
fn a_control_that_would_do_harm_is_weakened() {
    // X₁ is slow and X₂ alternates. For f = X₂ and the feature 3X₁ + X₂, the system gives
    // θ = 1 / (9 × 0.1 + 1.9), whose control would quadruple the variance.
    let kernel = kernel_fn(2, 2, 0, |x, z, _, next| {
        (next[0], next[1]) =
            (0.9 * x[0] + 0.19f64.sqrt() * z[0], -0.9 * x[1] + 0.19f64.sqrt() * z[1]);
    });
    let feature = Features::new(2, 1, |x, out| out[0] = 3.0 * x[0] + x[1]);
    let innovation =
        Innovation::expansion(Degrees::Total(1), Degrees::Total(0), Integration::Gauss(2));
    let (estimator, fast) =
        (MartingaleEstimator::new(feature).innovation(innovation), TestFunctions::scalar(|x| x[1]));
    let sampler = Sampler::from_kernel(&kernel).burn_in(100).draws(2000);
    let test = sampler.clone().chains(400).seed(99).build().unwrap();
    for seed in 0..5 {
        let control = estimator.fit(&sampler.clone().seed(seed).build().unwrap(), &fast).unwrap();
        assert!(control.strengths()[0] < 0.5 && factor(&averages(&control, &test, &fast)) > 0.85);
    }
    let unguarded =
        estimator.with_slopes(&test, &[Matrix::from_fn(1, 1, |_, _| 1.0 / 2.8)]).unwrap();
    assert!(factor(&averages(&unguarded, &test, &fast)) < 0.3);
}

#[test]
fn a_control_is_off_far_from_its_training_draws() {
    let (target, function) = (skewed(), TestFunctions::scalar(lopsided));
    let sampler = Sampler::ula(&target, 0.01);
    let control = polynomial(2, 4).fit(&sampler.clone().build().unwrap(), &function).unwrap();
    let far = sampler.start(&[0.0, -60.0]).burn_in(0).draws(20).seed(1).build().unwrap();
    let [plain, adjusted] = averages(&control, &far, &function);
    assert_eq!(plain, adjusted);
    assert!(
        control.estimate(&far, &function).unwrap()[0]
            .estimate()
            .warns_of(WarningKind::OutsideTraining)
    );
}

#[test]
fn the_bounded_lagged_fit_is_the_lagged_one_until_a_path_strays() {
    let (target, function) = (skewed(), TestFunctions::scalar(lopsided));
    let sampler = Sampler::ula(&target, 0.01);
    let [lagged, bounded] =
        [MartingaleMethod::Lagged, MartingaleMethod::BoundedLagged].map(|method| {
            let estimator = polynomial(2, 4).method(method(30));
            let control = estimator.fit(&sampler.clone().build().unwrap(), &function).unwrap();
            MartingaleControl::from_bytes(&control.to_bytes().unwrap()).unwrap()
        });
    let near = sampler.clone().draws(500).seed(1).build().unwrap();
    assert_eq!(averages(&bounded, &near, &function), averages(&lagged, &near, &function));
    let far = sampler.start(&[0.0, -60.0]).burn_in(0).draws(20).seed(1).build().unwrap();
    let [plain, adjusted] = averages(&bounded, &far, &function);
    assert!(plain == adjusted && factor(&averages(&lagged, &far, &function)) < 0.01);
}

#[test]
fn orthonormal_features_raise_no_warning_for_their_constant() {
    let (kernel, mean) = (thinning(), TestFunctions::powers(1, 1));
    let paths = Sampler::from_kernel(&kernel).draws(2000).build().unwrap();
    let estimator =
        MartingaleEstimator::new(OrthonormalBasis::hermite(1, Degrees::Total(2)).unwrap());
    let result = estimator.estimate(&paths, &mean).unwrap().remove(0);
    let estimate = result.estimate();
    lowvar_testing::assert_within_error(estimate.mean(), estimate.standard_error().unwrap(), 2.0);
    assert!(
        result.variance_reduction().unwrap() > 100.0
            && !estimate.warns_of(WarningKind::RankDeficient)
    );
}

#[test]
fn a_default_that_still_does_harm_gives_way_to_the_plain_average() {
    // Coefficients for a slow chain are far too large for a fast one.
    let (target, function) =
        (Gaussian::isotropic(&[0.0], 1.0).unwrap(), TestFunctions::powers(1, 1));
    let [slow, fast] = [(0.02, 0), (0.8, 1)]
        .map(|(step, seed)| Sampler::ula(&target, step).seed(seed).build().unwrap());
    let run = |estimator: MartingaleEstimator| {
        estimator.fit(&slow, &function).unwrap().estimate(&fast, &function).unwrap().remove(0)
    };
    let guarded = run(polynomial(1, 1));
    assert!(
        guarded.estimate().mean() == guarded.plain().mean()
            && guarded.estimate().warns_of(WarningKind::NoGain)
    );
    let published = run(polynomial(1, 1).method(MartingaleMethod::Lagged(100)));
    assert!(
        published.variance_reduction().unwrap() < 0.01
            && published.estimate().warns_of(WarningKind::NoGain)
    );
}

#[test]
fn doubtful_fits_carry_warnings() {
    let (target, function) = (skewed(), TestFunctions::scalar(lopsided));
    let chains = Sampler::ula(&target, 0.1).draws(500).build().unwrap();
    let estimate = |estimator: MartingaleEstimator| {
        estimator.fit(&chains, &function).unwrap().estimate(&chains, &function).unwrap().remove(0)
    };
    assert!(estimate(polynomial(2, 1)).estimate().warns_of(WarningKind::FittedOnSameDraws));
    let twice = MartingaleEstimator::new(Features::new(2, 2, |x, out| out.fill(x[0])));
    assert!(estimate(twice).estimate().warns_of(WarningKind::RankDeficient));
    let constant =
        polynomial(2, 1).estimate(&chains, &TestFunctions::scalar(|_| 3.0)).unwrap().remove(0);
    assert!(
        constant.estimate().mean() == 3.0 && constant.estimate().warns_of(WarningKind::Constant)
    );

    let growth = sde_fn(1, Diffusion::Diagonal, |x, b, s| (b[0], s[0]) = (x[0], 1.0));
    let growing = Sampler::euler_maruyama(&growth, 0.05).burn_in(0).draws(100).build().unwrap();
    let control = polynomial(1, 1).fit(&growing, &TestFunctions::powers(1, 1)).unwrap();
    assert_eq!(control.warnings()[0].kind(), WarningKind::NotConverged);
}

#[test]
fn requests_that_cannot_be_met_are_refused() {
    use {ErrorKind::*, MartingaleMethod::*};
    let (target, function, full) = (skewed(), TestFunctions::scalar(lopsided), mixed());
    let [ula, mala, decreasing, euler] = [
        Sampler::ula(&target, 0.1),
        Sampler::mala(&target, 0.1),
        Sampler::ula(&target, 0.1).decreasing_steps(0.5),
        Sampler::euler_maruyama(&full, 0.1),
    ]
    .map(|sampler| sampler.draws(100).build().unwrap());
    let (quadratic, undefined) =
        (|| polynomial(2, 2), Features::new(2, 1, |x, out| out[0] = x[1].ln()));
    let cases = [
        (polynomial(3, 1), &ula, ShapeMismatch),
        (polynomial(2, 80), &ula, TooLarge),
        (polynomial(2, 30), &ula, TooFewDraws),
        (polynomial(2, 3), &decreasing, TooFewDraws),
        (quadratic().method(Backward), &mala, InvalidSetting),
        (quadratic().method(Lagged(0)), &ula, InvalidSetting),
        (quadratic().method(Lagged(101)), &ula, TooFewDraws),
        (quadratic().method(Lagged(usize::MAX)), &ula, TooLarge),
        (quadratic().method(RejectionAware(5)), &ula, InvalidSetting),
        (quadratic().method(TemporalDifference), &decreasing, InvalidSetting),
        (quadratic().ends(PathEnds::BoundaryTerm), &decreasing, InvalidSetting),
        (quadratic().innovation(Innovation::exact()), &mala, InvalidSetting),
        (quadratic().innovation(Innovation::accept_residual()), &ula, InvalidSetting),
        (
            quadratic().innovation(Innovation::accept_residual_of_degree(usize::MAX)),
            &mala,
            TooLarge,
        ),
        (quadratic().innovation(Innovation::hermite(Degrees::Maximum(1))), &euler, InvalidSetting),
        (MartingaleEstimator::new(undefined), &mala, NotFinite),
    ];
    for (index, (estimator, chains, kind)) in cases.into_iter().enumerate() {
        assert_eq!(estimator.fit(chains, &function).unwrap_err().kind(), kind, "case {index}");
    }
    let control = quadratic().method(Backward).fit(&ula, &function).unwrap();
    let longer = Sampler::ula(&target, 0.1).draws(101).build().unwrap();
    for (chains, functions) in
        [(&mala, &function), (&longer, &function), (&ula, &TestFunctions::powers(2, 1))]
    {
        assert_eq!(control.estimate(chains, functions).unwrap_err().kind(), ShapeMismatch);
    }
    // Stein methods would ignore the weights.
    let stein = SteinEstimator::new(Polynomial::new(2, 1).unwrap(), Criterion::SampleVariance);
    let stored = Runner::new().store(&decreasing).unwrap();
    assert!(stein.estimate(&stored, &function).unwrap_err().to_string().contains("weights"));
}

#[test]
fn a_failing_path_ends_the_run() {
    let rate = sde_fn(1, Diffusion::Diagonal, |x, b, s| (b[0], s[0]) = (0.1 - x[0], x[0].sqrt()));
    let chains = Sampler::euler_maruyama(&rate, 0.1).start(&[1.0]).build().unwrap();
    let error = polynomial(1, 2).estimate(&chains, &TestFunctions::powers(1, 1)).unwrap_err();
    assert!(
        error.kind() == ErrorKind::Diverged && error.to_string().starts_with("in training: path "),
        "{error}"
    );
}

#[test]
fn features_and_coordinates_that_never_move_change_nothing() {
    let (target, function) =
        (Gaussian::isotropic(&[2.0], 1.0).unwrap(), TestFunctions::scalar(|x| x[0]));
    let chains = Sampler::ula(&target, 0.1).draws(1000).build().unwrap();
    let [with, without] = [2, 1].map(|size| {
        let features =
            Features::new(1, size, move |x, out| out.copy_from_slice(&[x[0], 1.0][..size]));
        MartingaleEstimator::new(features).estimate(&chains, &function).unwrap()[0]
            .estimate()
            .standard_error()
            .unwrap()
    });
    assert!((with / without - 1.0).abs() < 1e-6);

    let kernel = kernel_fn(2, 1, 0, |x, z, _, next| next[0] = 0.9 * x[0] + z[0]);
    let at = |parameter, seed| {
        Sampler::from_kernel(&kernel)
            .start(&[0.0, parameter])
            .draws(1000)
            .seed(seed)
            .build()
            .unwrap()
    };
    let control = polynomial(2, 2).fit(&at(1.0, 1), &function).unwrap();
    for parameter in [1.0, 1.001] {
        let estimate =
            control.estimate(&at(parameter, 2), &function).unwrap()[0].estimate().clone();
        lowvar_testing::assert_within_error(
            estimate.mean(),
            estimate.standard_error().unwrap(),
            0.0,
        );
    }
}

#[test]
fn mala_with_decreasing_steps_needs_a_chosen_fit_and_warns_of_its_start() {
    let (target, function) = (skewed(), TestFunctions::scalar(lopsided));
    let sampler = Sampler::mala(&target, 0.5).decreasing_steps(0.2).burn_in(0);
    let chains = sampler.clone().draws(2000).build().unwrap();
    let refused = polynomial(2, 2).estimate(&chains, &function).unwrap_err();
    assert!(refused.to_string().contains("`MartingaleMethod::Lagged`"), "{refused}");

    let by = |fit| polynomial(2, 2).method(fit).estimate(&chains, &function).unwrap().remove(0);
    let (lagged, overfitted) = (by(MartingaleMethod::Lagged(20)), by(MartingaleMethod::PerTime));
    assert!(lagged.variance_reduction().unwrap() > 2.0);
    assert!(lagged.estimate().warns_of(WarningKind::StartBias));
    assert_eq!(overfitted.estimate().mean(), overfitted.plain().mean());

    let short = sampler.chains(500).draws(5).build().unwrap();
    let at_end = polynomial(2, 2).estimate_at_end(&short, &function).unwrap();
    assert!(!at_end[0].estimate().warns_of(WarningKind::StartBias));
}

#[test]
fn an_event_that_only_training_saw_is_estimated_as_zero() {
    let walk = sde_fn(1, Diffusion::Diagonal, |_, b, s| (b[0], s[0]) = (0.0, 1.0));
    let sampler = Sampler::euler_maruyama(&walk, 0.1).chains(200).burn_in(0).draws(10);
    let payoff = TestFunctions::scalar(|x| (x[0] - 6.0).max(0.0));
    let training = sampler.clone().start(&[5.0]).seed(1).build().unwrap();
    let control =
        polynomial(1, 2).method(MartingaleMethod::Backward).fit(&training, &payoff).unwrap();
    let result = control.estimate(&sampler.build().unwrap(), &payoff).unwrap().remove(0);
    assert_eq!((result.estimate().mean(), result.estimate().standard_error()), (0.0, None));
    assert!(result.estimate().warns_of(WarningKind::Constant));
}
