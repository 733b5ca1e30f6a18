//! Quantiles, probabilities, intervals and densities, against closed forms and naive estimates.

use lowvar_core::{RandomStream, normal_quantile};
use lowvar_estimators::{
    AutoEstimator, Draws, ErrorKind, Marginal, MarginalRequest, Runner, TestFunctions, WarningKind,
};
use lowvar_testing::{assert_close, assert_relative, assert_within_error, seeded};
use proptest::prelude::*;

use crate::{Rows, assert_holds};

const LEVELS: [f64; 3] = [0.025, 0.5, 0.975];

/// The distribution function of a Gamma variable whose shape is a whole number.
fn gamma_cdf(shape: u32, x: f64) -> f64 {
    let poisson = |k: u32| (1..=k).fold((-x).exp(), |term, j| term * x / f64::from(j));
    1.0 - (0..shape).map(poisson).sum::<f64>()
}

/// The positive number at which a rising function reaches `level`.
fn invert(function: impl Fn(f64) -> f64, level: f64) -> f64 {
    let halve = |[lower, upper]: [f64; 2], _| match lower.midpoint(upper) {
        middle if function(middle) < level => [middle, upper],
        middle => [lower, middle],
    };
    (0..60).fold([0.0, 200.0], halve)[0]
}

fn gamma_quantile(shape: u32, level: f64) -> f64 {
    invert(|x| gamma_cdf(shape, x), level)
}

/// The logarithms of Gamma(3) and Gamma(5) variables, and further coordinates that follow the first.
fn log_gammas(dim: usize, count: usize, seed: u64) -> Rows {
    Rows::independent(count, seed, |stream| {
        let gammas = [stream.gamma(3.0), stream.gamma(5.0)];
        let mut states = gammas.map(f64::ln).to_vec();
        let mut scores = vec![3.0 - gammas[0], 5.0 - gammas[1]];
        for _ in 2..dim {
            let noise = stream.normal();
            states.push(0.5 * states[0] + noise);
            scores.push(-noise);
            scores[0] += 0.5 * noise;
        }
        (states, scores)
    })
}

fn marginal(
    draws: &Draws,
    function: impl Fn(&[f64]) -> f64 + Send + Sync,
    request: MarginalRequest,
) -> Marginal {
    let estimator = AutoEstimator::new().unbounded(true);
    estimator.marginals(draws, &TestFunctions::scalar(function), &[request]).unwrap().remove(0)
}

fn usual() -> MarginalRequest {
    MarginalRequest::new().quantiles(LEVELS)
}

/// Each quantile holds, and claims at least this gain.
#[track_caller]
fn assert_quantiles(marginal: &Marginal, least_gain: f64, truth: impl Fn(f64) -> f64) {
    for (quantile, level) in marginal.quantiles().iter().zip(LEVELS) {
        assert_holds(quantile, truth(level));
        let gain = quantile.variance_reduction().unwrap();
        assert!(gain >= least_gain, "{gain} at {level}: {:?}", quantile.estimate().warnings());
    }
}

#[test]
fn a_coordinate_and_its_monotone_functions_have_precise_quantiles() {
    let draws = log_gammas(3, 4000, 1).draws();
    let rising: [fn(f64) -> f64; 5] =
        [|x| x, f64::exp, |x| 2.0 + x.exp().ln_1p(), |x| 1e200 * x.exp(), |x| 1e-200 * x.atan()];
    for function in rising {
        let found = marginal(&draws, |x| function(x[0]), usual());
        assert_quantiles(&found, 100.0, |level| function(gamma_quantile(3, level).ln()));
    }
    let falling = marginal(&draws, |x| 7.0 - x[0].exp(), usual());
    assert_quantiles(&falling, 100.0, |level| 7.0 - gamma_quantile(3, 1.0 - level));
}

#[test]
fn a_smooth_function_of_several_coordinates_needs_no_gradient() {
    let draws = log_gammas(3, 4000, 2).draws();
    let sum = marginal(&draws, |x| x[0].exp() + x[1].exp(), usual());
    assert_quantiles(&sum, 50.0, |level| gamma_quantile(8, level));
    let shock = marginal(&draws, |x| x[2] - 0.5 * x[0], usual());
    assert_quantiles(&shock, 100.0, normal_quantile);
    // No product of factors is this function, so the formula leaves something over.
    let root = marginal(&draws, |x| (x[0].exp() + x[1].exp()).sqrt(), usual());
    assert_quantiles(&root, 30.0, |level| gamma_quantile(8, level).sqrt());
}

#[test]
fn a_long_run_is_thinned_for_training_and_a_wide_one_grows_its_controls() {
    for (dim, count, method) in [
        (3, 20_004, "zv-marginal"),
        (18, 2000, "zv-marginal-grown"),
        (17, 9000, "zv-marginal-grown"),
    ] {
        let found = marginal(&log_gammas(dim, count, 3).draws(), |x| x[0].exp(), usual());
        assert_eq!(found.quantiles()[0].method().to_string(), method);
        assert_quantiles(&found, 50.0, |level| gamma_quantile(3, level));
    }
}

#[test]
fn probabilities_intervals_and_densities_match_closed_forms() {
    let request = MarginalRequest::new()
        .probability_between(f64::NEG_INFINITY, 2.0)
        .probability_between(3.0, 8.0)
        .probability_between(-1.0, 4.0)
        .highest_density(0.9)
        .density(25);
    let found = marginal(&log_gammas(3, 4000, 4).draws(), |x| x[1].exp(), request);
    let cdf = |x| gamma_cdf(5, x);
    let density = |x: f64| x.powi(4) * (-x).exp() / 24.0;
    for (probability, truth) in
        found.probabilities().iter().zip([cdf(2.0), cdf(8.0) - cdf(3.0), cdf(4.0)])
    {
        assert_holds(probability, truth);
        assert!(probability.variance_reduction().unwrap() > 100.0);
    }

    // The ends of the shortest interval have equal densities.
    let upper_end = |lower: f64| invert(cdf, cdf(lower) + 0.9);
    let lower = invert(
        |lower| if lower > 2.4 { 1.0 } else { density(lower) - density(upper_end(lower)) },
        0.0,
    );
    for (end, truth) in
        found.highest_density_interval().unwrap().iter().zip([lower, upper_end(lower)])
    {
        assert_holds(end, truth);
        assert_within_error(end.plain().mean(), end.plain().standard_error().unwrap(), truth);
        assert!(end.variance_reduction().unwrap() > 100.0);
    }

    let curve = found.density().unwrap();
    for (k, error) in curve.standard_errors().unwrap().iter().enumerate() {
        assert_within_error(curve.values()[k], *error, density(curve.points()[k]));
        assert!(*error < 1e-3);
    }
}

#[test]
fn a_little_noise_is_counted_and_much_leaves_the_plain_quantiles() {
    let draws = Rows::normal(2, 4000, 5).draws();
    // The last digits of a state serve as its noise.
    let noise = |x: &[f64]| RandomStream::new(x[1].to_bits(), 0).normal();
    let slightly = marginal(&draws, |x| x[0] + 0.15 * noise(x), usual());
    assert_quantiles(&slightly, 2.0, |level| 1.0 + 1f64.hypot(0.15) * normal_quantile(level));

    let noisy = marginal(&draws, |x| x[0] + noise(x), usual());
    assert_quantiles(&noisy, 1.0, |level| 1.0 + 2f64.sqrt() * normal_quantile(level));
    let median = &noisy.quantiles()[1];
    assert!(median.method().is_plain() && median.estimate().warns_of(WarningKind::NoGain));
}

#[test]
fn a_quantity_that_turns_back_is_not_mistaken_for_a_monotone_one() {
    let draws = Rows::normal(2, 4000, 6).draws();
    let square = marginal(&draws, |x| (x[0] - 1.0).powi(2), usual());
    assert!(square.quantiles().iter().all(|quantile| quantile.method().is_plain()));
    assert_quantiles(&square, 1.0, |level| normal_quantile(0.5 + 0.5 * level).powi(2));
}

#[test]
fn plain_estimates_are_those_of_the_sorted_values() {
    let rows = Rows::skewed(1000, 7);
    let mut sorted: Vec<f64> = rows.states.iter().copied().step_by(2).collect();
    sorted.sort_by(f64::total_cmp);
    let request = usual().highest_density(0.8).probability_between(0.5, 1.5).density(400);
    let functions = TestFunctions::scalar(|x| x[0]);
    let found = AutoEstimator::new().max_degree(0).marginals(&rows.draws(), &functions, &[request]);
    let found = &found.unwrap()[0];

    let lowest = found.quantiles()[0].estimate().mean();
    assert_close(lowest, 0.025 * sorted[24] + 0.975 * sorted[25], 1e-12);
    let inside = sorted.iter().filter(|&&x| 0.5 < x && x <= 1.5).count();
    assert_close(found.probabilities()[0].estimate().mean(), inside as f64 / 1000.0, 1e-12);
    let [lower, upper] =
        found.highest_density_interval().unwrap().each_ref().map(|end| end.estimate().mean());
    let shortest = (0..200).map(|k| sorted[k + 800] - sorted[k]).fold(f64::INFINITY, f64::min);
    assert_eq!(upper - lower, shortest);
    let curve = found.density().unwrap();
    assert!(curve.standard_errors().is_none());
    assert_relative(
        curve.values().iter().sum::<f64>() * (curve.points()[1] - curve.points()[0]),
        0.996,
        0.005,
    );
}

#[test]
fn a_discrete_quantity_has_quantiles_among_its_values_and_no_density() {
    let draws = log_gammas(2, 4000, 8).draws();
    let count = marginal(&draws, |x| x[0].exp().floor(), usual().density(10));
    assert!(count.is_discrete() && count.density().is_none());
    let values: Vec<f64> = count.quantiles().iter().map(|own| own.estimate().mean()).collect();
    assert!(matches!(values[..], [0.0, 2.0, 6.0 | 7.0]), "{values:?}");

    let constant = marginal(&draws, |_| 4.5, usual().highest_density(0.9).density(10));
    let ends = constant.highest_density_interval().unwrap();
    for own in constant.quantiles().iter().chain(ends) {
        assert_eq!((own.estimate().mean(), own.estimate().standard_error()), (4.5, None));
    }
}

#[test]
fn a_point_that_no_draw_lies_beyond_has_no_standard_error() {
    let request = MarginalRequest::new().quantiles([1e-5]).highest_density(0.99999);
    let found = marginal(&log_gammas(2, 4000, 9).draws(), |x| x[0], request);
    for own in found.quantiles().iter().chain(found.highest_density_interval().unwrap()) {
        assert!(own.estimate().standard_error().is_none());
        assert!(own.estimate().warns_of(WarningKind::RareEvent));
    }
}

/// One draw in 4000 would come from a distant component, and in this run none did.
#[test]
fn the_error_bar_allows_for_mass_that_no_draw_reached() {
    const UNSEEN: f64 = 1.0 / 4000.0;
    let found = marginal(&Rows::normal(2, 4000, 10).draws(), |x| x[0], usual());
    for (quantile, level) in found.quantiles().iter().zip(LEVELS) {
        let error = quantile.estimate().mean() - 1.0 - normal_quantile(level / (1.0 - UNSEEN));
        assert!(error.abs() < 1.96 * quantile.estimate().standard_error().unwrap());
        assert!(quantile.variance_reduction().unwrap() > 100.0);
    }
}

/// No score says how much weight lies across the empty stretch between the two.
#[test]
fn a_few_draws_from_a_distant_mode_are_not_erased() {
    const WEIGHT: f64 = 0.002;
    for seed in 0..8 {
        let rows = Rows::independent(4000, seed, |stream| {
            let z = stream.normal();
            (vec![z + 12.0 * f64::from(stream.uniform() < WEIGHT)], vec![-z])
        });
        let found = marginal(&rows.draws(), |x| x[0], usual());
        assert_quantiles(&found, 0.0, |level| normal_quantile(level / (1.0 - WEIGHT)));
    }
}

/// In its flat lower tail, this quantity depends more on the second coordinate than on the first.
#[test]
fn a_nearly_monotone_quantity_has_an_honest_error_bar() {
    let function = |x: &[f64]| (3.0 * (x[0] - 1.0)).exp() + 0.001 * (x[1] - 1.0);
    // Its 2.5% point, by the midpoint rule over the level of the second coordinate.
    let normal_cdf = |z: f64| invert(|level| normal_quantile(level.min(1.0 - 1e-15)), z);
    let cdf = |t: f64| {
        let given = |k: i32| t - 0.001 * normal_quantile((f64::from(k) + 0.5) / 400.0);
        (0..400)
            .map(given)
            .filter(|rest| *rest > 0.0)
            .map(|rest| normal_cdf(rest.ln() / 3.0))
            .sum::<f64>()
            / 400.0
    };
    let truth = invert(cdf, 0.025);
    for seed in 0..6 {
        let found = marginal(&Rows::normal(2, 4000, seed).draws(), function, usual());
        assert_holds(&found.quantiles()[0], truth);
    }
}

#[test]
fn wrong_scores_and_a_hard_edge_leave_the_plain_quantiles() {
    let cut = Rows::independent(4000, 11, |stream| {
        let z = std::iter::repeat_with(|| stream.normal()).find(|z| *z > -2.0).unwrap();
        (vec![z], vec![-z])
    });
    let mut shifted = Rows::normal(1, 4000, 11);
    shifted.scores.iter_mut().for_each(|score| *score += 0.3);
    for rows in [cut, shifted] {
        let found =
            AutoEstimator::new().marginals(&rows.draws(), &TestFunctions::powers(1, 1), &[usual()]);
        assert!(found.unwrap()[0].quantiles().iter().all(|own| own.method().is_plain()));
    }
}

#[test]
fn no_answer_depends_on_the_threads_or_on_what_else_is_asked() {
    let draws = log_gammas(3, 2000, 12).draws();
    let on = |threads: usize, request: MarginalRequest| {
        let estimator = AutoEstimator::new().runner(&Runner::with_threads(threads).unwrap());
        estimator.marginals(&draws, &TestFunctions::powers(3, 1), &vec![request; 3]).unwrap()
    };
    let alone = on(1, usual());
    assert_eq!(alone, on(3, usual()));
    let with_more = on(2, usual().quantiles([0.3]).highest_density(0.5).density(5));
    assert_eq!(alone[2].quantiles(), &with_more[2].quantiles()[..3]);
}

#[test]
fn the_budget_goes_to_the_first_functions() {
    let estimator = AutoEstimator::new().effort(2.5e-4);
    let found = estimator.marginals(
        &log_gammas(3, 2000, 13).draws(),
        &TestFunctions::powers(3, 1),
        &vec![usual(); 3],
    );
    let medians: Vec<_> = found.unwrap().iter().map(|own| own.quantiles()[1].clone()).collect();
    assert!(!medians[0].method().is_plain());
    assert!(
        medians[2].method().is_plain() && medians[2].estimate().warns_of(WarningKind::OverBudget)
    );
}

#[test]
fn requests_out_of_range_are_refused() {
    let draws = Rows::normal(1, 100, 14).draws();
    let kind = |requests: &[MarginalRequest]| {
        AutoEstimator::new()
            .marginals(&draws, &TestFunctions::powers(1, 1), requests)
            .unwrap_err()
            .kind()
    };
    let new = MarginalRequest::new;
    for request in [
        new().quantiles([0.0]),
        new().quantiles([97.5]),
        new().quantiles([f64::NAN]),
        new().highest_density(1.0),
        new().probability_between(2.0, 1.0),
        new().probability_between(f64::NAN, 1.0),
        new().density(1),
    ] {
        assert_eq!(kind(&[request]), ErrorKind::InvalidSetting);
    }
    assert_eq!(kind(&[usual(), usual()]), ErrorKind::ShapeMismatch);
}

proptest! {
    #![proptest_config(seeded(24))]

    /// The levels are dense in the tails, where the controls give way to the plain estimates.
    #[test]
    fn quantiles_never_cross_and_stay_among_the_values(
        seed in 0..1000u64,
        length in prop_oneof![1..30usize, 80..400usize],
        noise in prop_oneof![Just(0.0), 0.0..0.2f64],
        power in 0.2..4.0f64,
    ) {
        let rows = Rows::skewed(4 * length, seed);
        let function = |x: &[f64]| (power * (x[1] + noise * (1e4 * x[0]).sin())).exp();
        let levels = (-60..=60).map(|k| 1.0 / (1.0 + (-f64::from(k) / 7.0).exp()));
        let request = MarginalRequest::new().quantiles(levels).highest_density(0.9).density(7);
        let found = marginal(&rows.draws(), function, request);

        let values: Vec<f64> = rows.states.chunks(2).map(function).collect();
        let [least, greatest] = lowvar_simd::extremes(&values);
        let quantiles = found.quantiles().iter().map(|own| own.estimate().mean());
        prop_assert!([least].into_iter().chain(quantiles).chain([greatest]).is_sorted());
        let [lower, upper] = found.highest_density_interval().unwrap();
        prop_assert!([least, lower.estimate().mean(), upper.estimate().mean(), greatest].is_sorted());
        let errors = found.quantiles().iter().filter_map(|own| own.estimate().standard_error());
        let densities = found.density().iter().flat_map(|own| own.values().to_vec()).collect::<Vec<_>>();
        prop_assert!(errors.chain(densities).all(|x| x.is_finite() && x >= 0.0));
    }
}
