use lowvar_estimators::{
    Allowance, Criterion, Polynomial, Runner, Sampler, SteinEstimator, WarningKind, target_fn,
};
use lowvar_testing::{assert_close, assert_relative, seeded};
use proptest::prelude::*;

use super::*;

#[test]
fn a_normal_target_gives_exact_moments_by_the_simplest_basis() {
    let target = Gaussian::new(&[1.0, -2.0], &[2.0, 0.6, 0.6, 1.0]).unwrap();
    let chains = Sampler::mala(&target, 0.5).chains(4).draws(500).build().unwrap();
    let functions =
        TestFunctions::new(3, |x, out| out.copy_from_slice(&[x[0], x[0] * x[1], x[1].powi(3)]));
    let result = AutoEstimator::new().spreads(true).estimate(&chains, &functions).unwrap();
    for (mean, (truth, method)) in
        result.means().iter().zip([(1.0, "zv-1"), (-1.4, "zv-2"), (-14.0, "zv-3")])
    {
        assert_close(mean.estimate().mean(), truth, 1e-9);
        assert_holds(mean, truth);
        assert_eq!(mean.method().to_string(), method);
        assert!(mean.estimate().warns_of(WarningKind::ExactFit));
    }
    assert_close(result.variances()[0].estimate().mean(), 2.0, 1e-9);
    assert_close(result.standard_deviations()[0].estimate().mean(), 2f64.sqrt(), 1e-9);
}

#[test]
fn the_estimate_is_that_of_the_named_method_on_all_draws() {
    let draws = Rows::independent(2000, 1, |stream| {
        let gamma = stream.gamma(3.0);
        (vec![gamma.ln()], vec![3.0 - gamma])
    })
    .draws();
    let function = TestFunctions::powers(1, 1);
    let auto = AutoEstimator::new().max_degree(3).estimate(&draws, &function).unwrap();
    assert_eq!(auto.means()[0].method().to_string(), "zv-3");
    let named = SteinEstimator::new(Polynomial::new(1, 3).unwrap(), Criterion::SampleVariance);
    let named = &named.estimate(&draws, &function).unwrap()[0];
    assert_close(auto.means()[0].estimate().mean(), named.estimate().mean(), 1e-11);
    assert_relative(
        auto.means()[0].plain().standard_error().unwrap(),
        named.plain().standard_error().unwrap(),
        1e-9,
    );
}

#[test]
fn spreads_and_probabilities_are_right_and_gain() {
    let functions =
        TestFunctions::new(2, |x, out| out.copy_from_slice(&[x[0], f64::from(x[0].exp() > 2.0)]));
    let result = AutoEstimator::new()
        .spreads(true)
        .estimate(&Rows::skewed(4000, 1).draws(), &functions)
        .unwrap();
    let (variance, deviation) = (&result.variances()[0], &result.standard_deviations()[0]);
    for (estimate, truth, least_gain) in [
        (&result.means()[0], DIGAMMA, 1e4),
        (variance, TRIGAMMA, 100.0),
        (deviation, TRIGAMMA.sqrt(), 100.0),
        (&result.means()[1], 5.0 * (-2f64).exp(), 2.0),
    ] {
        assert_holds(estimate, truth);
        assert!(estimate.variance_reduction().unwrap() > least_gain, "{estimate:?}");
    }
    let relative =
        |of: &AutoEstimate| of.estimate().standard_error().unwrap() / of.estimate().mean();
    assert_relative(relative(deviation), 0.5 * relative(variance), 1e-12);
}

#[test]
fn the_slow_fits_win_on_a_slow_chain_and_are_not_tried_on_a_fast_one() {
    // For U = (x − 1)⁴ / 4 and small steps, the best slope of x on the score is −Var x = −0.68. Least
    // squares takes −0.49, which doubles the asymptotic variance.
    let target = target_fn(1, |x, gradient| {
        gradient[0] = (x[0] - 1.0).powi(3);
        0.25 * (x[0] - 1.0).powi(4)
    });
    let chains = Sampler::mala(&target, 0.02).build().unwrap();
    let function = TestFunctions::powers(1, 1);
    let auto =
        AutoEstimator::new().max_degree(2).estimate(&chains, &function).unwrap().means()[0].clone();
    assert_holds(&auto, 1.0);
    assert!(
        ["esvm", "langevin"].iter().any(|fit| auto.method().to_string().starts_with(fit)),
        "{auto:?}"
    );
    let least_squares =
        SteinEstimator::new(Polynomial::new(1, 2).unwrap(), Criterion::SampleVariance);
    let least_squares = least_squares.estimate(&chains, &function).unwrap()[0].variance_reduction();
    assert!(auto.variance_reduction() > least_squares, "{auto:?} {least_squares:?}");
    assert!(
        Rows::skewed(4000, 1)
            .means()
            .unwrap()
            .means()
            .iter()
            .all(|mean| mean.method().to_string().starts_with("zv"))
    );
}

#[test]
fn chains_of_any_lengths_count_every_draw() {
    let rows = Rows::skewed(3000, 2);
    let plain = rows.states.iter().step_by(2).sum::<f64>() / 3000.0;
    for lengths in [vec![3000], vec![1, 1500, 3, 1494, 2], vec![3; 1000], vec![1; 3000]] {
        let result = AutoEstimator::new()
            .estimate(&rows.chains(&lengths), &TestFunctions::powers(2, 1))
            .unwrap();
        let mean = &result.means()[0];
        assert_close(mean.plain().mean(), plain, 1e-13);
        assert_relative(mean.plain().standard_error().unwrap(), (TRIGAMMA / 3000.0).sqrt(), 0.25);
        assert_holds(mean, DIGAMMA);
        assert!(mean.variance_reduction().unwrap() > 1e3);
    }
}

#[test]
fn a_quantity_s_result_does_not_depend_on_the_others() {
    let draws = Rows::skewed(1000, 3).draws();
    let many = TestFunctions::new(70, |x, out| {
        out.iter_mut().enumerate().for_each(|(k, f)| *f = (x[1] + k as f64).sin())
    });
    let many = AutoEstimator::new().estimate(&draws, &many).unwrap();
    let one = AutoEstimator::new()
        .estimate(&draws, &TestFunctions::scalar(|x| (x[1] + 67.0).sin()))
        .unwrap();
    let (one, among) = (one.means()[0].estimate(), many.means()[67].estimate());
    assert_close(one.mean(), among.mean(), 1e-9);
    assert_relative(one.standard_error().unwrap(), among.standard_error().unwrap(), 1e-4);
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn units_and_origins_change_nothing(first in -200..200, second in -100..100, shift in -1e3..1e3f64, seed in 0..100u64) {
        let (rows, units) = (Rows::skewed(400, seed), [first, second].map(|power| 10f64.powi(power)));
        let mut moved = rows.clone();
        for (k, (x, s)) in moved.states.iter_mut().zip(&mut moved.scores).enumerate() {
            (*x, *s) = ((*x + shift) * units[k % 2], *s / units[k % 2]);
        }
        let (before, after) = (rows.means().unwrap(), moved.means().unwrap());
        let [before, after] = [before.means()[0].estimate(), after.means()[0].estimate()];
        let error = before.standard_error().unwrap();
        assert_close(after.mean() / units[0] - shift, before.mean(), 1e-2 * error);
        assert_relative(after.standard_error().unwrap() / units[0], error, 1e-2);
    }

    #[test]
    fn no_size_panics(dim in 1..24usize, lengths in prop::collection::vec(1..60usize, 1..5), seed in 0..100u64) {
        let draws = Rows::normal(dim, lengths.iter().sum(), seed).chains(&lengths);
        match AutoEstimator::new().spreads(true).estimate(&draws, &TestFunctions::powers(dim, 1)) {
            Ok(result) => prop_assert!(result.standard_deviations().iter().all(|d| d.estimate().mean() > 0.0)),
            Err(_) => prop_assert!(lengths.iter().sum::<usize>() < 4),
        }
    }
}

/// The error bar as the manual gives it, from refits of one slope without each fold and each tail.
#[test]
fn the_error_bar_is_the_weighted_jackknife_with_its_allowance() {
    use lowvar_diagnostics::{effective_sample_size, standard_error};

    let rows = Rows::independent(400, 1, |stream| {
        let gamma = stream.gamma(3.0);
        (vec![gamma.ln()], vec![3.0 - gamma])
    });
    let (f, s) = (&rows.states, &rows.scores);
    // The mean score, its variance, the slope and the intercept.
    let fit_on = |kept: Vec<usize>| {
        let mean = |of: &dyn Fn(usize) -> f64| {
            kept.iter().map(|&i| of(i)).sum::<f64>() / kept.len() as f64
        };
        let centre = mean(&|i| s[i]);
        let variance = mean(&|i| (s[i] - centre).powi(2));
        let slope = mean(&|i| (s[i] - centre) * f[i]) / variance;
        [centre, variance, slope, mean(&|i| f[i]) - slope * centre]
    };
    let fit = |left_out: usize| fit_on((0..400).filter(|i| i / 50 != left_out).collect());
    let [centre, variance, _, estimate] = fit(8);
    let weighted = |i: usize, left_out: usize| {
        let [.., slope, intercept] = fit(left_out);
        (1.0 - centre * (s[i] - centre) / variance) * (f[i] - slope * s[i] - intercept)
    };
    let held_out: Vec<f64> = (0..400).map(|i| weighted(i, i / 50)).collect();
    let fitted: Vec<f64> = (0..400).map(|i| weighted(i, 8)).collect();
    // Each fold's sum is exactly what the estimate loses without that fold.
    for (fold, part) in held_out.chunks(50).enumerate() {
        assert_close(part.iter().sum::<f64>() / 400.0, estimate - fit(fold)[3], 1e-13);
    }
    let measure = |series: &[f64]| {
        let mean = series.iter().sum::<f64>() / 400.0;
        let moment = |power| series.iter().map(|y| (y - mean).powi(power)).sum::<f64>() / 400.0;
        let size = effective_sample_size(&[series]).unwrap().unwrap();
        (
            mean,
            standard_error(&[series]).unwrap().unwrap(),
            (moment(4) / moment(2).powi(2) / size).sqrt(),
        )
    };
    let ((bias, outer, first), (_, inner, second)) = (measure(&held_out), measure(&fitted));
    let error = (outer * outer + 2.0 * bias * bias).sqrt();
    let plain_error = measure(f).1;
    let size = effective_sample_size(&[f]).unwrap().unwrap();

    let mut in_order: Vec<usize> = (0..400).collect();
    in_order.sort_by(|&a, &b| f[a].total_cmp(&f[b]));
    let tail = (400.0 / size.min(400.0).sqrt()).ceil() as usize;
    let shift = |kept: &[usize]| fit_on(kept.to_vec())[3] - estimate;
    let tail_shift = shift(&in_order[tail..]).hypot(shift(&in_order[..400 - tail]));

    // In one dimension there is no neck, and these tails are not heavy.
    let [of_concentration, of_extrapolation, of_optimism, of_short_run, ..] = Allowance::FITTED.0;
    let extrapolation = (tail_shift / (4.0 * error)).min(1.0).powi(2) * (plain_error / error).ln();
    let allowance = of_concentration * 0.5 * (first + second)
        + of_extrapolation * extrapolation
        + of_optimism * (outer / inner).ln().max(0.0)
        + of_short_run / size.sqrt();

    let result = AutoEstimator::new()
        .max_degree(1)
        .estimate(&rows.chains(&[400]), &TestFunctions::powers(1, 1))
        .unwrap();
    assert_close(result.means()[0].estimate().mean(), estimate, 1e-11);
    assert_relative(
        result.means()[0].estimate().standard_error().unwrap(),
        error * allowance.exp(),
        1e-8,
    );
}

#[test]
fn the_full_basis_holds_a_field_that_is_no_gradient() {
    // x₂s₁ has mean zero, and is the control of the field (x₂, 0).
    let function =
        TestFunctions::scalar(|x| 5.0 + x[1] * (3.0 - x[0].exp() + 0.5 * (x[1] - 0.5 * x[0])));
    let result = AutoEstimator::new()
        .max_degree(2)
        .estimate(&Rows::skewed(1000, 1).draws(), &function)
        .unwrap();
    assert_eq!(result.means()[0].method().to_string(), "zv-full-2");
    assert_close(result.means()[0].estimate().mean(), 5.0, 1e-9);
}

#[test]
fn an_instrumental_fit_that_wins_is_the_langevin_estimate() {
    let target = target_fn(1, |x, gradient| {
        gradient[0] = x[0].exp() - 1.5;
        x[0].exp() - 1.5 * x[0]
    });
    let functions = TestFunctions::new(3, |x, values| {
        values.copy_from_slice(&[x[0], (2.0 * x[0]).sin(), f64::from(x[0] > 0.0)])
    });
    let mut wins = 0;
    for seed in 0..30 {
        let draws = Runner::new()
            .store(&Sampler::mala(&target, 0.05).draws(3000).seed(seed).build().unwrap())
            .unwrap();
        let result = AutoEstimator::new().max_degree(2).estimate(&draws, &functions).unwrap();
        for (k, mean) in result
            .means()
            .iter()
            .enumerate()
            .filter(|(_, mean)| mean.method().to_string().starts_with("langevin"))
        {
            let named = SteinEstimator::new(
                Polynomial::new(1, mean.method().controls()).unwrap(),
                Criterion::LangevinInstrumental,
            );
            lowvar_testing::assert_close(
                mean.estimate().mean(),
                named.estimate(&draws, &functions).unwrap()[k].estimate().mean(),
                1e-9,
            );
            wins += 1;
        }
    }
    assert!(wins > 0);
}
