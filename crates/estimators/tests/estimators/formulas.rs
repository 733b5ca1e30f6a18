//! Each criterion against its formula, written out for two dimensions and degree two.

use lowvar_diagnostics::{estimate_mean, spectral_variance};
use lowvar_testing::{assert_close, assert_relative};

use crate::*;

fn f(x: &[f64]) -> f64 {
    (0.5 * x[0]).exp() + (x[0] + x[1]).sin()
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// `(1/n) Σₛ Σₜ w(s − t) (aₛ − ā)(bₜ − b̄)`.
fn double_sum(a: &[f64], b: &[f64], window: LagWindow) -> f64 {
    let (n, mean_a, mean_b) = (a.len(), mean(a), mean(b));
    let term =
        |s: usize, t: usize| window.weight(s.abs_diff(t)) * (a[s] - mean_a) * (b[t] - mean_b);
    (0..n).map(|s| (0..n).map(|t| term(s, t)).sum::<f64>()).sum::<f64>() / n as f64
}

/// Gaussian elimination on rows that end in their right-hand side.
fn solve(mut rows: Vec<Vec<f64>>) -> Vec<f64> {
    let size = rows.len();
    for k in 0..size {
        rows[k..].sort_by(|a, b| b[k].abs().total_cmp(&a[k].abs()));
        let pivot: Vec<f64> = rows[k].iter().map(|entry| entry / rows[k][k]).collect();
        for row in &mut rows {
            let factor = row[k];
            row.iter_mut().zip(&pivot).for_each(|(entry, pivot)| *entry -= factor * pivot);
        }
        rows[k] = pivot;
    }
    rows.iter().map(|row| row[size]).collect()
}

/// The series `f + θ·G` with θ from the criterion's formula.
fn by_formula(draws: &Draws, criterion: Criterion, penalty: f64) -> Vec<f64> {
    let (x, s) = (draws.states(0).unwrap(), draws.scores(0).unwrap());
    let series = |g: &dyn Fn([f64; 2], [f64; 2]) -> f64| -> Vec<f64> {
        (0..x.rows()).map(|i| g([x[(i, 0)], x[(i, 1)]], [s[(i, 0)], s[(i, 1)]])).collect()
    };
    let gradient = |k: usize, [a, b]: [f64; 2]| {
        [[1.0, 0.0], [0.0, 1.0], [2.0 * a, 0.0], [b, a], [0.0, 2.0 * b]][k]
    };
    let dot = |u: [f64; 2], v: [f64; 2]| u[0] * v[0] + u[1] * v[1];
    let psi = |k: usize| series(&|[a, b], _| [a, b, a * a, a * b, b * b][k]);
    let control = |k: usize| series(&|x, s| dot(s, gradient(k, x)) + [0.0, 0.0, 2.0, 0.0, 2.0][k]);
    let (values, lag_zero) = (series(&|x, _| f(&x)), LagWindow::flat(1).unwrap());
    let equation = |i: usize| {
        let (with, window) = match criterion {
            Criterion::SampleVariance => (control(i), lag_zero),
            Criterion::SpectralVariance(window) => (control(i), window),
            _ => (psi(i), lag_zero),
        };
        let entry = |j| match criterion {
            Criterion::LangevinDirichlet => {
                mean(&series(&|x, _| dot(gradient(i, x), gradient(j, x))))
            }
            _ => -double_sum(&with, &control(j), window),
        };
        let penalised = |j| entry(j) * if i == j { 1.0 + penalty } else { 1.0 };
        (0..5).map(penalised).chain([double_sum(&with, &values, window)]).collect()
    };
    let theta = solve((0..5).map(equation).collect());
    (0..5).fold(values.clone(), |sum, k| {
        sum.iter().zip(control(k)).map(|(h, g)| h + theta[k] * g).collect()
    })
}

#[test]
fn a_penalty_raises_the_diagonal_of_each_criterion() {
    let draws = stored(Sampler::mala(&skewed(), 0.2).chains(1).draws(700));
    let function = TestFunctions::scalar(f);
    // A penalty depends on the origin of the monomials, so these are not centred on the draws.
    struct Uncentred(Polynomial);
    impl Basis for Uncentred {
        fn dim(&self) -> usize {
            2
        }
        fn size(&self) -> usize {
            5
        }
        fn evaluate(
            &self,
            x: &[f64],
            values: &mut [f64],
            slopes: &mut [f64],
            laplacians: &mut [f64],
        ) {
            self.0.evaluate(x, values, slopes, laplacians);
        }
    }
    let langevin = [Criterion::LangevinInstrumental, Criterion::LangevinDirichlet];
    for criterion in [Criterion::SampleVariance, spectral(15)].into_iter().chain(langevin) {
        let estimator = SteinEstimator::new(Uncentred(quadratic(2)), criterion).penalty(0.3);
        let fit = estimator.fit(&draws, &function).unwrap();
        let series = fit.adjusted_series(&draws, &function).unwrap().remove(0);
        let truth = by_formula(&draws, criterion, 0.3);
        series
            .as_slice()
            .iter()
            .zip(&truth)
            .for_each(|(ours, truth)| assert_close(*ours, *truth, 1e-10));
        let estimate = estimator.estimate(&draws, &function).unwrap().remove(0);
        // An estimate's lag window does not reach across its folds.
        if criterion != spectral(15) {
            assert_close(estimate.estimate().mean(), mean(&truth), 1e-10);
        }
        assert!(estimator.penalty(-1.0).fit(&draws, &function).is_err());
    }
}

#[test]
fn orthonormal_polynomials_give_the_fit_of_the_monomials_that_they_span() {
    let (draws, function) =
        (stored(Sampler::mala(&skewed(), 0.2).draws(300)), TestFunctions::scalar(f));
    let run = |controls: SteinFamily| {
        let estimator = SteinEstimator::new(controls, Criterion::LangevinDirichlet);
        estimator.estimate(&draws, &function).unwrap().remove(0).estimate().clone()
    };
    let monomials = run(Polynomial::new(2, 3).unwrap().into());
    for basis in [OrthonormalBasis::hermite, OrthonormalBasis::legendre] {
        let estimate = run(basis(2, Degrees::Total(3)).unwrap().into());
        assert_close(estimate.mean(), monomials.mean(), 1e-9);
        assert!(!estimate.warns_of(WarningKind::RankDeficient));
    }
}

#[test]
fn fits_equal_their_formulas() {
    let draws = stored(Sampler::mala(&skewed(), 0.2).chains(1).draws(700));
    let (function, judge) = (TestFunctions::scalar(f), LagWindow::tukey_hanning(26).unwrap());
    let windows = [
        LagWindow::bartlett(15),
        LagWindow::tukey_hanning(8),
        LagWindow::trapezoid(7),
        LagWindow::flat(3),
        LagWindow::parzen(21),
    ];
    let others =
        [Criterion::SampleVariance, Criterion::LangevinInstrumental, Criterion::LangevinDirichlet];
    for criterion in
        windows.map(|w| Criterion::SpectralVariance(w.unwrap())).into_iter().chain(others)
    {
        let truth = by_formula(&draws, criterion, 0.0);
        let estimator = SteinEstimator::new(quadratic(2), criterion);
        let series =
            estimator.fit(&draws, &function).unwrap().adjusted_series(&draws, &function).unwrap();
        series[0]
            .as_slice()
            .iter()
            .zip(&truth)
            .for_each(|(ours, truth)| assert_close(*ours, *truth, 1e-10));

        // The quadratics are the first five cubics.
        let survey = Survey::new(Polynomial::new(2, 3).unwrap()).criterion(criterion).window(judge);
        let chain = survey.run(&draws, &function).unwrap().remove(0);
        let average = chain.adjusted(&chain.fit(criterion, 5).unwrap(), judge).unwrap()[0];
        assert_close(average.mean, mean(&truth), 1e-11);
        assert_relative(average.spectral_variance, spectral_variance(&truth, judge).unwrap(), 1e-9);
        if others.contains(&criterion) {
            assert_close(
                estimator.estimate(&draws, &function).unwrap()[0].estimate().mean(),
                mean(&truth),
                1e-11,
            );
        }
    }
}

#[test]
fn many_functions_at_once_equal_each_alone() {
    let draws = stored(Sampler::rwm(&skewed(), 0.5).chains(3).draws(900));
    let states: Vec<_> = (0..3).map(|chain| draws.states(chain).unwrap()).collect();
    for criterion in exact_criteria() {
        let estimate = |functions| {
            SteinEstimator::new(quadratic(2), criterion).estimate(&draws, &functions).unwrap()
        };
        let together = estimate(TestFunctions::powers(2, 3));
        let pairs = [
            (&together[4], estimate(TestFunctions::scalar(|x| x[0].powi(3))).remove(0)),
            (&together[1], estimate(TestFunctions::from_values(&states).unwrap()).remove(1)),
        ];
        for (together, alone) in pairs {
            assert_close(together.estimate().mean(), alone.estimate().mean(), 1e-11);
            assert_relative(
                together.variance_reduction().unwrap(),
                alone.variance_reduction().unwrap(),
                1e-8,
            );
        }
    }
}

#[test]
fn results_do_not_depend_on_threads_or_on_storing_the_draws() {
    let target = skewed();
    let chains = Sampler::mala(&target, 0.2).chains(21).draws(600).build().unwrap();
    let draws = Runner::new().store(&chains).unwrap();
    for criterion in exact_criteria().into_iter().chain([Criterion::LangevinDirichlet]) {
        let on = |threads, source: &dyn DrawSource| {
            let estimator = SteinEstimator::new(quadratic(2), criterion)
                .runner(&Runner::with_threads(threads).unwrap());
            estimator.estimate(source, &TestFunctions::scalar(f)).unwrap()
        };
        assert_eq!(on(1, &chains), on(3, &chains));
        assert_eq!(on(1, &chains), on(2, &draws));
    }
}

#[test]
fn threads_that_divide_a_stored_chain_change_no_bit() {
    let (target, functions) = (skewed(), TestFunctions::powers(2, 30));
    for (chain_count, length) in [(1, 19_001), (3, 1001)] {
        let chains = Sampler::mala(&target, 0.2).chains(chain_count).draws(length).build().unwrap();
        let draws = Runner::new().store(&chains).unwrap();
        for criterion in exact_criteria().into_iter().chain([Criterion::LangevinDirichlet]) {
            let on = |threads, source: &dyn DrawSource| {
                let runner = Runner::with_threads(threads).unwrap();
                let estimator = SteinEstimator::new(quadratic(2), criterion).runner(&runner);
                estimator.estimate(source, &functions).unwrap()
            };
            let undivided = on(1, &chains);
            assert!([2, 5].iter().all(|&threads| on(threads, &draws) == undivided));
        }
    }
}

#[test]
fn the_error_bar_is_that_of_the_held_out_residuals_and_the_gap_between_the_fits() {
    let draws = stored(Sampler::mala(&skewed(), 0.3).chains(4).draws(60));
    let (estimator, function) =
        (SteinEstimator::new(quadratic(2), Criterion::SampleVariance), TestFunctions::scalar(f));
    let rows = |matrix: Matrix| (0..120).map(|k| matrix[(k / 2, k % 2)]).collect::<Vec<_>>();
    let held_out = |chain: usize| {
        let others =
            (0..4).filter(|&other| other != chain).fold(Draws::builder(2), |builder, c| {
                builder.chain_from_rows(
                    &rows(draws.states(c).unwrap()),
                    &rows(draws.scores(c).unwrap()),
                )
            });
        let fit = estimator.fit(&others.build().unwrap(), &function).unwrap();
        fit.adjusted_series(&draws.chain(chain).unwrap(), &function).unwrap()[0].as_slice().to_vec()
    };
    let held_out = estimate_mean(&[0, 1, 2, 3].map(held_out)).unwrap();
    let result = estimator.estimate(&draws, &function).unwrap().remove(0);
    let error =
        held_out.standard_error().unwrap().hypot(result.estimate().mean() - held_out.mean());
    assert_relative(result.estimate().standard_error().unwrap(), error, 1e-9);
    let factor = (result.plain().standard_error().unwrap() / error).powi(2);
    assert_relative(result.variance_reduction().unwrap(), factor, 1e-8);
}
