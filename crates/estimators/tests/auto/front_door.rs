use lowvar_estimators::{AutoMcmc, ErrorKind, Runner, Sampler, Target, WarningKind, target_fn};

use super::*;

/// The law of [`Rows::skewed`], with x₂ in thousands and a gradient that may be off by a factor.
fn skewed(fault: f64) -> impl Target {
    target_fn(2, move |x, gradient| {
        let noise = 1e3 * x[1] - 0.5 * x[0];
        (gradient[0], gradient[1]) = (fault * x[0].exp() - 3.0 - 0.5 * noise, 1e3 * noise);
        x[0].exp() - 3.0 * x[0] + 0.5 * noise * noise
    })
}

#[test]
fn it_reaches_the_wanted_error_on_any_number_of_threads() {
    let (target, functions) = (skewed(1.0), TestFunctions::powers(2, 1));
    let [one, three] = [1, 3].map(|threads| {
        AutoMcmc::new(&target)
            .standard_error(3e-6)
            .runner(&Runner::with_threads(threads).unwrap())
            .estimate(&functions)
            .unwrap()
    });
    assert!(one == three && one.warnings().is_empty() && one.draws() > 4000, "{one:?}");
    assert!(one.means()[0].estimate().standard_error().unwrap() <= 3e-6);
    assert_holds(&one.means()[0], DIGAMMA);
    assert_holds(&one.means()[1], 0.5e-3 * DIGAMMA);
}

#[test]
fn rounds_without_an_estimate_do_not_overshoot_a_slowly_falling_error() {
    let (target, function) = (skewed(1.0), TestFunctions::event(|x| x[0] > 1.0));
    let mcmc = AutoMcmc::new(&target).standard_error(1.2e-3);
    let result = mcmc.estimate(&function).unwrap();
    let shorter = mcmc.budget(result.evaluations().unwrap() - 1).estimate(&function).unwrap();
    assert!(result.draws() >= 32_000 && 2 * shorter.draws() == result.draws(), "{result:?}");
    let [long, short] =
        [result, shorter].map(|r| r.means()[0].estimate().standard_error().unwrap());
    assert!(long <= 1.2e-3 && short > 1.2e-3, "{long} and {short}");
}

#[test]
fn stopping_at_the_wanted_error_keeps_the_coverage() {
    const RUNS: usize = 150;
    let (target, function) = (skewed(1.0), TestFunctions::scalar(|x| x[0]));
    let covered = Runner::new().map(RUNS, |run| {
        let mcmc = AutoMcmc::new(&target)
            .standard_error(2e-4)
            .seed(run as u64)
            .estimator(AutoEstimator::new().max_degree(3));
        let estimate = mcmc.estimate(&function)?.means()[0].estimate().clone();
        Ok((estimate.mean() - DIGAMMA).abs() <= 1.96 * estimate.standard_error().unwrap())
    });
    let coverage = covered.unwrap().iter().filter(|&&is| is).count() as f64 / RUNS as f64;
    assert!(coverage > 0.91 - 3.0 * (0.91 * 0.09 / RUNS as f64).sqrt(), "{coverage}");
}

#[test]
fn the_budget_holds_and_a_shortfall_is_reported() {
    let (target, function) = (skewed(1.0), TestFunctions::event(|x| x[0] > 1.0));
    for goal in [None, Some(1e-9)] {
        let mcmc = AutoMcmc::new(&target).budget(60_000);
        let result = goal
            .map_or(mcmc.clone(), |goal| mcmc.standard_error(goal))
            .estimate(&function)
            .unwrap();
        assert!((30_000..=60_000).contains(&result.evaluations().unwrap()));
        assert_eq!(result.means()[0].estimate().warns_of(WarningKind::OverBudget), goal.is_some());
    }
}

#[test]
fn a_slightly_wrong_gradient_and_bad_settings_are_refused() {
    let (right, wrong, function) = (skewed(1.0), skewed(1.02), TestFunctions::powers(2, 1));
    let kind = |mcmc: AutoMcmc<'_>| mcmc.estimate(&function).unwrap_err().kind();
    assert_eq!(kind(AutoMcmc::new(&wrong)), ErrorKind::WrongGradient);
    assert_eq!(kind(AutoMcmc::new(&right).start(&[0.0])), ErrorKind::ShapeMismatch);
    assert_eq!(kind(AutoMcmc::new(&right).standard_error(0.0)), ErrorKind::InvalidSetting);
}

#[test]
fn a_log_density_in_place_of_the_potential_is_named() {
    let negated = target_fn(1, |x, gradient| {
        gradient[0] = 3.0 - x[0];
        -0.5 * (x[0] - 3.0).powi(2)
    });
    let error = AutoMcmc::new(&negated).estimate(&TestFunctions::powers(1, 1)).unwrap_err();
    assert!(format!("{error:?}").contains("returns minus the log density"), "{error}");
}

#[test]
fn chains_that_slide_down_an_endless_slope_are_refused_or_flagged() {
    let sloping = target_fn(1, |x, gradient| {
        gradient[0] = 3.0 - x[0].exp();
        3.0 * x[0] - x[0].exp()
    });
    for seed in 0..8 {
        match AutoMcmc::new(&sloping).seed(seed).estimate(&TestFunctions::powers(1, 1)) {
            Err(error) => assert!(error.to_string().contains("minus the log density"), "{error}"),
            Ok(result) => {
                let mean = result.means()[0].estimate();
                assert!(
                    mean.mean() > -1e14 && mean.warns_of(WarningKind::ChainsDisagree),
                    "{mean}"
                );
            }
        }
    }
}

#[test]
fn a_large_constant_in_the_potential_is_refused_only_if_it_hides_the_rest() {
    let with = |constant: f64| {
        let target = target_fn(1, move |x, gradient| {
            gradient[0] = x[0] - 3.0;
            constant + 0.5 * (x[0] - 3.0).powi(2)
        });
        AutoMcmc::new(&target).estimate(&TestFunctions::powers(1, 1))
    };
    assert!((with(1e9).unwrap().means()[0].estimate().mean() - 3.0).abs() < 1e-9);
    assert!(with(1e15).unwrap_err().to_string().contains("rounding hides its changes"));
}

#[cfg(feature = "nuts")]
#[test]
fn nuts_gives_true_scores_and_the_same_answers() {
    use lowvar_estimators::Nuts;

    let target = skewed(1.0);
    let draws = Runner::new().store(&Nuts::new(&target).draws(300).build().unwrap()).unwrap();
    let ([states, scores], mut gradient) =
        ([draws.states(3), draws.scores(3)].map(Option::unwrap), [0.0; 2]);
    for i in 0..300 {
        target.potential_and_gradient(&[states[(i, 0)], states[(i, 1)]], &mut gradient);
        assert_eq!([scores[(i, 0)], scores[(i, 1)]], gradient.map(|partial| -partial));
    }
    assert_ne!(draws.states(0), draws.states(1));
    let run = || {
        AutoMcmc::new(&target)
            .nuts()
            .standard_error(2e-5)
            .estimate(&TestFunctions::powers(2, 1))
            .unwrap()
    };
    assert_holds(&run().means()[0], DIGAMMA);
    assert!(run() == run());
}

#[cfg(feature = "nuts")]
#[test]
fn nuts_reports_a_hard_boundary() {
    let cut = target_fn(1, |x, gradient| {
        gradient[0] = x[0];
        if x[0] > -2.5 { 0.5 * x[0] * x[0] } else { f64::INFINITY }
    });
    let result = AutoMcmc::new(&cut).nuts().budget(1).estimate(&TestFunctions::powers(1, 1));
    assert_plain(&result.unwrap().means()[0], "has a boundary");
}

#[cfg(feature = "nuts")]
#[test]
fn nuts_takes_an_overflow_for_a_divergence_and_the_answer_holds() {
    use std::sync::atomic::{AtomicBool, Ordering};

    // The potential is smooth, but overflows from 2.15 on.
    let steep = |x: f64| (5000.0 * (x - 2.0)).exp();
    let has_overflowed = AtomicBool::new(false);
    let target = target_fn(1, |x, gradient| {
        has_overflowed.fetch_or(steep(x[0]).is_infinite(), Ordering::Relaxed);
        gradient[0] = x[0] + 5000.0 * steep(x[0]);
        0.5 * x[0] * x[0] + steep(x[0])
    });
    let chains = lowvar_estimators::Nuts::new(&target).build().unwrap();
    let draws = Runner::new().store(&chains).unwrap();
    assert!(has_overflowed.load(Ordering::Relaxed));
    let reports = || (0..4).map(|chain| draws.report(chain).unwrap());
    assert!(reports().all(|report| report.divergent > 0 && report.not_finite == 0));

    let nodes = (0..1_000_000).map(|k| 2.01 - 1e-5 * f64::from(k));
    let density = |x: f64| (-0.5 * x * x - steep(x)).exp();
    let exact =
        nodes.clone().map(|x| x * density(x)).sum::<f64>() / nodes.map(density).sum::<f64>();
    let result = AutoEstimator::new().estimate(&draws, &TestFunctions::powers(1, 1)).unwrap();
    assert_holds(&result.means()[0], exact);
}

#[cfg(feature = "nuts")]
#[test]
fn nuts_follows_its_target_acceptance_and_maximum_depth() {
    let target = skewed(1.0);
    let nuts = lowvar_estimators::Nuts::new(&target).chains(1).warm_up(200).draws(800);
    let steps_per_draw = |nuts: lowvar_estimators::Nuts<'_>| {
        let draws = Runner::new().store(&nuts.build().unwrap()).unwrap();
        draws.report(0).unwrap().evaluations as f64 / 1000.0
    };
    let careful = nuts.clone().target_acceptance(0.99);
    assert!(steps_per_draw(careful.clone()) > 1.5 * steps_per_draw(nuts.clone()));
    // Two doublings make three steps. The search for a first step size adds a few in all.
    assert!(steps_per_draw(careful.max_depth(2)) < 3.1);
    for wrong in [nuts.clone().max_depth(0), nuts.clone().target_acceptance(1.0)] {
        assert_eq!(wrong.build().unwrap_err().kind(), ErrorKind::InvalidSetting);
    }
}

#[cfg(feature = "nuts")]
#[test]
fn nuts_crosses_a_flat_stretch() {
    use lowvar_estimators::{Nuts, Scalar, log_density_fn};

    let data = [-1.0, 0.45, 0.55, 2.0];
    let laplace = log_density_fn(1, |x| data.iter().map(|&y| -(x[0] - y).abs()).sum()).unwrap();
    let draws = Runner::new().store(&Nuts::new(&laplace).start(&[1.5]).build().unwrap()).unwrap();
    assert!(draws.scores(0).unwrap().column(0).contains(&0.0));
    let result = AutoEstimator::new().estimate(&draws, &TestFunctions::powers(1, 1)).unwrap();
    assert_holds(&result.means()[0], 0.5);
}

#[cfg(feature = "nuts")]
#[test]
fn the_front_door_passes_its_settings_to_nuts() {
    let target = skewed(1.0);
    let evaluations =
        |mcmc: AutoMcmc<'_>| mcmc.budget(1).sample().unwrap().report(0).unwrap().evaluations;
    let careful = AutoMcmc::new(&target).target_acceptance(0.99);
    assert!(evaluations(careful.clone()) > evaluations(AutoMcmc::new(&target).nuts()) * 3 / 2);
    assert!(evaluations(careful.max_depth(1).nuts()) < 1000);
}

#[test]
fn a_smooth_wall_that_metropolis_steps_never_land_on_gives_no_wrong_number() {
    let beyond = |x: f64| (x - 1.5).max(0.0);
    let target = target_fn(1, |x, gradient| {
        gradient[0] = x[0] + 2e14 * beyond(x[0]);
        0.5 * x[0] * x[0] + 1e14 * beyond(x[0]).powi(2)
    });
    // −φ(1.5) / Φ(1.5), the mean of a normal variable that is cut off there.
    let exact = -0.138_789_750_4;
    for sampler in [Sampler::mala(&target, 0.8), Sampler::rwm(&target, 2.0)] {
        let draws = Runner::new().store(&sampler.draws(1000).build().unwrap()).unwrap();
        let report = draws.report(0).unwrap();
        assert!(report.not_finite == 0 && report.met_steep_rise);
        let stored = lowvar_core::stored::encode(&report).unwrap();
        assert_eq!((stored.len(), lowvar_core::stored::decode(&stored).unwrap()), (40, report));
        let result = AutoEstimator::new().estimate(&draws, &TestFunctions::powers(1, 1)).unwrap();
        assert_holds(&result.means()[0], exact);
    }
}

#[test]
fn the_draws_are_those_of_the_estimate_in_the_targets_own_coordinates() {
    let (target, functions) = (skewed(1.0), TestFunctions::powers(2, 1));
    let mcmc = AutoMcmc::new(&target).budget(30_000);
    let (result, draws) = mcmc.estimate_with_draws(&functions).unwrap();
    assert_eq!(draws, mcmc.sample().unwrap());
    assert_eq!(AutoEstimator::new().estimate(&draws, &functions).unwrap().means(), result.means());
    let (states, scores) = (draws.states(3).unwrap(), draws.scores(3).unwrap());
    let mut gradient = [0.0; 2];
    target.potential_and_gradient(&[states[(700, 0)], states[(700, 1)]], &mut gradient);
    (0..2).for_each(|j| lowvar_testing::assert_relative(scores[(700, j)], -gradient[j], 1e-8));
}

#[test]
fn a_fit_that_is_exact_short_of_a_kink_does_not_end_the_run() {
    let lasso = target_fn(1, |x, gradient| {
        gradient[0] = x[0] - 4.5 + x[0].signum();
        0.5 * (x[0] - 4.5).powi(2) + x[0].abs()
    });
    for seed in 0..5 {
        let mcmc = AutoMcmc::new(&lasso).start(&[3.0]).standard_error(1e-4).seed(seed);
        // By quadrature.
        assert_holds(&mcmc.estimate(&TestFunctions::powers(1, 1)).unwrap().means()[0], 3.500_308);
    }
}
