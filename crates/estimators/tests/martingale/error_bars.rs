//! Whether the standard errors are honest.

use super::*;

const RUNS: u64 = 300;

/// The share of 95% intervals that hold the truth, and the mean standard error over the real one.
fn coverage(control: &MartingaleControl, sampler: &Sampler<'_>, truth: f64) -> (f64, f64) {
    let function = TestFunctions::powers(1, 1);
    let run = |seed| {
        let result =
            &control.estimate(&sampler.clone().seed(seed).build().unwrap(), &function).unwrap()[0];
        (result.estimate().mean() - truth, result.estimate().standard_error().unwrap())
    };
    let runs: Vec<_> = (1..=RUNS).map(run).collect();
    let mean = |of: &dyn Fn(&(f64, f64)) -> f64| runs.iter().map(of).sum::<f64>() / RUNS as f64;
    (
        mean(&|(miss, error)| f64::from(miss.abs() <= 1.96 * error)),
        mean(&|run| run.1) / mean(&|run| run.0 * run.0).sqrt(),
    )
}

fn assert_honest((covered, width): (f64, f64)) {
    // Four binomial standard errors below 95%, and not so wide that anything would be covered.
    assert!(
        covered >= 0.95 - 4.0 * (0.05 * 0.95 / RUNS as f64).sqrt() && width < 2.0,
        "{covered} {width}"
    );
}

/// The mean reverts to 1, and the noise grows to the right.
fn reverting() -> impl Sde {
    sde_fn(1, Diffusion::Diagonal, |x, b, s| (b[0], s[0]) = (1.0 - x[0], 0.7 + 0.4 * x[0].tanh()))
}

#[test]
fn intervals_cover_for_each_fit_and_any_number_of_paths() {
    let (equation, function) = (reverting(), TestFunctions::powers(1, 1));
    let sampler = Sampler::euler_maruyama(&equation, 0.2).start(&[1.0]).burn_in(30).draws(1500);
    let inexact =
        MartingaleEstimator::new(Features::new(1, 1, |x, out| out[0] = (0.4 * x[0]).sin()));
    let inexact = inexact.innovation(Innovation::expansion(
        Degrees::Total(1),
        Degrees::Total(0),
        Integration::Gauss(2),
    ));
    // With the exact feature, all of the error comes from the ends.
    let estimators = [
        polynomial(1, 1),
        polynomial(1, 1).ends(PathEnds::Uncorrected),
        polynomial(1, 2).method(MartingaleMethod::Lagged(6)),
        inexact.clone(),
        inexact.ends(PathEnds::BoundaryTerm),
    ];
    for estimator in estimators {
        let control = estimator.fit(&sampler.clone().build().unwrap(), &function).unwrap();
        for (paths, draws) in [(1, 1500), (4, 400), (32, 20)] {
            assert_honest(coverage(&control, &sampler.clone().chains(paths).draws(draws), 1.0));
        }
    }
}

#[test]
fn intervals_cover_with_decreasing_steps_and_few_paths() {
    let equation = reverting();
    let sampler = Sampler::euler_maruyama(&equation, 0.4)
        .decreasing_steps(0.3)
        .start(&[1.0])
        .burn_in(20)
        .draws(200);
    let control = polynomial(1, 1)
        .fit(&sampler.clone().build().unwrap(), &TestFunctions::powers(1, 1))
        .unwrap();
    assert_honest(coverage(&control, &sampler.clone().chains(4), 1.0));
    let alone = control
        .estimate(&sampler.chains(1).seed(1).build().unwrap(), &TestFunctions::powers(1, 1))
        .unwrap();
    assert!(
        alone[0].estimate().standard_error().is_none()
            && alone[0].estimate().warns_of(WarningKind::FewEffectiveDraws)
    );
}

#[test]
fn intervals_cover_on_metropolis_chains_and_the_default_gains() {
    // The logarithm of a Gamma(3) variable has the mean ψ(3).
    let target = target_fn(1, |x, gradient| {
        gradient[0] = x[0].exp() - 3.0;
        x[0].exp() - 3.0 * x[0]
    });
    let function = TestFunctions::powers(1, 1);
    for (sampler, least) in [(Sampler::rwm(&target, 0.5), 4.0), (Sampler::mala(&target, 0.1), 30.0)]
    {
        let control = polynomial(1, 3).fit(&sampler.clone().build().unwrap(), &function).unwrap();
        let sampler = sampler.burn_in(50).draws(1000);
        assert_honest(coverage(&control, &sampler.clone().chains(2), 0.922_784_335_098_467));
        assert!(
            factor(&averages(&control, &sampler.chains(400).seed(1).build().unwrap(), &function))
                > least
        );
    }
}

#[test]
fn a_start_that_matters_is_flagged_and_the_boundary_term_removes_it() {
    let (equation, function) = (reverting(), TestFunctions::powers(1, 1));
    for paths in [8, 40] {
        let sampler =
            Sampler::euler_maruyama(&equation, 0.2).chains(paths).start(&[6.0]).draws(1000);
        let run = |burn_in, ends| {
            let chains = sampler.clone().burn_in(burn_in).build().unwrap();
            polynomial(1, 1).ends(ends).estimate(&chains, &function).unwrap()[0].estimate().clone()
        };
        let early = run(0, PathEnds::Corrected);
        // The mean of X after n steps is 1 + 5 × 0.8ⁿ.
        assert!((early.mean() - 1.02).abs() < 1e-8 && early.warns_of(WarningKind::StartBias));
        assert!(!run(100, PathEnds::Corrected).warns_of(WarningKind::StartBias));
        let stationary = run(0, PathEnds::BoundaryTerm);
        assert!(
            (stationary.mean() - 1.0).abs() < 1e-12 && !stationary.warns_of(WarningKind::StartBias)
        );
    }
}

fn result(
    estimator: &MartingaleEstimator,
    sampler: Sampler<'_>,
    function: fn(&[f64]) -> f64,
) -> Estimate {
    estimator.estimate(&sampler.build().unwrap(), &TestFunctions::scalar(function)).unwrap()[0]
        .estimate()
        .clone()
}

#[test]
fn what_an_error_bar_cannot_hold_is_flagged() {
    let normal = Gaussian::isotropic(&[0.0], 1.0).unwrap();
    let (ula, boundary) = (Sampler::ula(&normal, 0.1).draws(500), |degree| {
        polynomial(1, degree).ends(PathEnds::BoundaryTerm)
    });
    for paths in [8, 64] {
        // A cap that no path reaches.
        let capped = result(&boundary(1), ula.clone().chains(paths), |x| x[0].min(6.0));
        assert!(capped.warns_of(WarningKind::ExactFit));
        // A start whose effect on the cosine no quadratic explains.
        let far = ula.clone().chains(paths).start(&[10.0]);
        assert!(
            result(&boundary(2), far.clone().burn_in(0), |x| x[0].cos())
                .warns_of(WarningKind::StartBias)
        );
        let settled = result(&boundary(2), far, |x| x[0].cos());
        assert!(
            !settled.warns_of(WarningKind::StartBias) && !settled.warns_of(WarningKind::ExactFit)
        );
        let decreasing =
            result(&polynomial(1, 4), ula.clone().chains(paths).decreasing_steps(0.1), |x| {
                x[0].cos()
            });
        assert_eq!(decreasing.warns_of(WarningKind::FewEffectiveDraws), paths == 8);
    }
    // Paths that leave one mode for another too seldom.
    let mode = |x| (1.0, Gaussian::isotropic(&[x], 1.0).unwrap());
    let modes = lowvar_targets::GaussianMixture::new([mode(-3.0), mode(3.0)]).unwrap();
    let stuck = Sampler::mala(&modes, 0.1).start(&[3.0]).chains(200).draws(1000);
    assert!(result(&polynomial(1, 2), stuck, |x| x[0]).warns_of(WarningKind::ChainsDisagree));
}

#[test]
fn a_few_short_paths_from_a_fixed_start_keep_an_exact_control() {
    let normal = Gaussian::isotropic(&[0.0], 1.0).unwrap();
    let sampler = Sampler::ula(&normal, 0.01).start(&[1.0]).burn_in(0).draws(50);
    let estimate = result(&polynomial(1, 1), sampler, |x| x[0]);
    let (error, truth) =
        (estimate.standard_error().unwrap(), (1..=50).map(|n| 0.99f64.powi(n)).sum::<f64>() / 50.0);
    assert!(
        error < 1e-6
            && (estimate.mean() - truth).abs() < error
            && estimate.warns_of(WarningKind::StartBias)
    );
}
