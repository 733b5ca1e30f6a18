//! Expectations at the last draw.

use lowvar_testing::{assert_close, assert_within_error};

use super::*;

fn growing() -> impl Sde {
    sde_fn(1, Diffusion::Diagonal, |x, b, s| (b[0], s[0]) = (0.7 * x[0], 0.3 * x[0]))
}

#[test]
fn moments_at_the_end_are_those_of_the_euler_scheme() {
    let (equation, powers) = (growing(), TestFunctions::powers(1, 2));
    // The longest path spans several blocks.
    for (length, exponent) in [(1, 0.0), (20, 0.0), (20, 0.5), (1100, 0.0)] {
        let step = 1.0 / length as f64;
        let mut sampler = Sampler::euler_maruyama(&equation, step).start(&[2.0]).burn_in(0);
        if exponent > 0.0 {
            sampler = sampler.decreasing_steps(exponent);
        }
        let paths = sampler.draws(length).chains(64).build().unwrap();
        let steps = (1..=length).map(|n| step * (n as f64).powf(-exponent));
        let truths = steps.fold([2.0, 4.0], |[mean, square], h| {
            [mean * (1.0 + 0.7 * h), square * ((1.0 + 0.7 * h).powi(2) + 0.09 * h)]
        });
        // Both conditional expectations are among the features, so no variance is left.
        let results = polynomial(1, 2).estimate_at_end(&paths, &powers).unwrap();
        for (result, truth) in results.iter().zip(truths) {
            let (estimate, plain) = (result.estimate(), result.plain());
            assert_close(estimate.mean(), truth, 1e-7);
            assert_within_error(plain.mean(), plain.standard_error().unwrap(), truth);
            assert_eq!([estimate.estimand(), plain.estimand()], [Estimand::PathEnd; 2]);
            assert!(estimate.warns_of(WarningKind::DiscretisationBias));
        }
    }
}

#[test]
fn intervals_cover_for_a_function_outside_the_features() {
    const RUNS: u64 = 200;
    let equation = sde_fn(1, Diffusion::Diagonal, |x, b, s| (b[0], s[0]) = (-x[0], 0.8));
    let (mean, variance) = (0..10).fold((1.5, 0.0), |(m, v), _| (0.9 * m, 0.81 * v + 0.064));
    let (function, truth) =
        (TestFunctions::scalar(|x| x[0].sin()), f64::sin(mean) * f64::exp(-0.5 * variance));
    let sampler =
        Sampler::euler_maruyama(&equation, 0.1).start(&[1.5]).burn_in(0).draws(10).chains(500);
    let covers = |&seed: &u64| {
        let paths = sampler.clone().seed(seed).build().unwrap();
        let result = &polynomial(1, 2).estimate_at_end(&paths, &function).unwrap()[0];
        assert!(result.variance_reduction().unwrap() > 5.0);
        let estimate = result.estimate();
        (estimate.mean() - truth).abs() <= 1.96 * estimate.standard_error().unwrap()
    };
    let covered = (0..RUNS).filter(covers).count() as f64 / RUNS as f64;
    assert_within_error(covered, (0.05 * 0.95 / RUNS as f64).sqrt(), 0.95);
}

#[test]
fn the_plain_estimate_of_a_metropolis_chain_is_the_mean_of_its_last_draws() {
    let target = skewed();
    let chains = Sampler::mala(&target, 0.2).burn_in(0).draws(5).chains(2000).build().unwrap();
    let draws = Runner::new().store(&chains).unwrap();
    let ends: Vec<f64> = (0..2000).map(|chain| draws.states(chain).unwrap()[(4, 0)]).collect();
    let (mean, error) = mean_and_error(&ends);
    let first = TestFunctions::scalar(|x| x[0]);
    let result = &polynomial(2, 1).estimate_at_end(&chains, &first).unwrap()[0];
    assert_close(result.plain().mean(), mean, 1e-12);
    // It is widened by Student's quantile for 1999 degrees of freedom.
    assert_close(result.plain().standard_error().unwrap() / error, 1.961_151 / 1.959_964, 1e-5);
    assert_within_error(result.estimate().mean(), error, mean);
}

#[test]
fn a_burn_in_and_a_steady_fit_are_refused() {
    let (equation, first) = (growing(), TestFunctions::powers(1, 1));
    let sampler = Sampler::euler_maruyama(&equation, 0.01).start(&[1.0]).draws(10);
    let refusal = |estimator: MartingaleEstimator, sampler: Sampler<'_>| {
        estimator.estimate_at_end(&sampler.build().unwrap(), &first).unwrap_err().to_string()
    };
    assert!(refusal(polynomial(1, 1), sampler.clone()).contains("burn_in(0)"));
    let steady = polynomial(1, 1).method(MartingaleMethod::TemporalDifference);
    assert!(refusal(steady, sampler.burn_in(0)).contains("at each step"));
}

#[test]
fn a_discounted_sum_has_its_exact_value_and_warns_of_a_short_horizon() {
    let (kernel, discount) = (thinning(), 0.8);
    let reward = TestFunctions::scalar(|x| x[0] * x[0]);
    // The first two moments of X′ = U X + 1 + Z / 2.
    let exact = |length: i32| {
        let (mut mean, mut square, mut sum) = (5.0, 25.0, 0.0);
        for step in 0..length {
            (mean, square) = (0.5 * mean + 1.0, square / 3.0 + mean + 1.25);
            sum += f64::powi(discount, step) * square;
        }
        sum
    };
    let run = |degree: usize, length: i32| {
        let sampler = Sampler::from_kernel(&kernel).start(&[5.0]).burn_in(0).chains(400);
        let paths = sampler.draws(length as usize).build().unwrap();
        polynomial(1, degree).estimate_discounted(&paths, &reward, discount).unwrap().remove(0)
    };
    for length in [5, 60] {
        assert_close(run(2, length).estimate().mean(), exact(length), 1e-7);
        // A linear feature misses the value function, and leaves an honest error.
        let rough = run(1, length);
        for estimate in [rough.estimate(), rough.plain()] {
            assert_within_error(estimate.mean(), estimate.standard_error().unwrap(), exact(length));
            assert_eq!(estimate.estimand(), Estimand::DiscountedSum);
        }
        assert!(rough.variance_reduction().unwrap() > 5.0);
        assert_eq!(rough.estimate().warns_of(WarningKind::ShortHorizon), length == 5);
    }
    let paths = Sampler::from_kernel(&kernel).burn_in(0).build().unwrap();
    assert!(polynomial(1, 1).estimate_discounted(&paths, &reward, 1.1).is_err());
}

#[test]
fn rewards_that_grow_along_the_paths_make_the_horizon_too_short() {
    // The first 60 steps give 277, and the later ones 99.
    let unstable = kernel_fn(1, 1, 0, |x, z, _, next| next[0] = 1.04 * x[0] + z[0]);
    let paths = Sampler::from_kernel(&unstable).burn_in(0).draws(60).chains(400).build().unwrap();
    let cost = TestFunctions::scalar(|x| x[0] * x[0]);
    let sum = polynomial(1, 1).estimate_discounted(&paths, &cost, 0.9).unwrap().remove(0);
    assert!(
        sum.estimate().standard_error().unwrap() > 5.0
            && sum.estimate().warns_of(WarningKind::ShortHorizon)
    );
}
