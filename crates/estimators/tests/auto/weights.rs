//! Weighted draws, with the target's scores and with the sampler's.

use lowvar_estimators::{ErrorKind, MarginalRequest, Runner, ScoresOf, WarningKind};
use lowvar_testing::{assert_close, assert_relative, seeded};
use proptest::prelude::*;

use super::*;

/// The draws of [`Rows::skewed`] with the weights `exp(power x₁)`, which add that power to the Gamma's shape.
struct Tilted {
    rows: Rows,
    log_weights: Vec<f64>,
}

impl Tilted {
    fn new(power: f64, scores_of: ScoresOf, seed: u64) -> Self {
        let mut rows = Rows::skewed(4000, seed);
        if scores_of == ScoresOf::Target {
            rows.scores.iter_mut().step_by(2).for_each(|score| *score += power);
        }
        Self { log_weights: rows.states.iter().step_by(2).map(|x| power * x).collect(), rows }
    }

    fn estimator(&self) -> AutoEstimator {
        AutoEstimator::new().spreads(true).log_weights(&self.log_weights)
    }

    /// The estimates of the Gamma variable, whose mean and variance are both its shape.
    fn estimate(&self, estimator: &AutoEstimator) -> AutoResult {
        estimator.estimate(&self.rows.draws(), &TestFunctions::scalar(|x| x[0].exp())).unwrap()
    }
}

fn warns(result: &AutoResult, words: &str) -> bool {
    result.warnings().iter().any(|warning| warning.to_string().contains(words))
}

#[test]
fn the_targets_scores_gain_much_and_give_the_weighted_answers() {
    let tilted = Tilted::new(1.0, ScoresOf::Target, 1);
    let result =
        tilted.estimator().estimate(&tilted.rows.draws(), &TestFunctions::powers(2, 1)).unwrap();
    assert!(result.warnings().is_empty(), "{:?}", result.warnings());
    assert_holds(&result.means()[0], DIGAMMA + 1.0 / 3.0);
    assert_holds(&result.means()[1], 0.5 * (DIGAMMA + 1.0 / 3.0));
    assert_holds(&result.variances()[0], TRIGAMMA - 1.0 / 9.0);
    assert!(result.means()[0].variance_reduction() > Some(1000.0));
}

#[test]
fn the_samplers_scores_never_pass_in_silence() {
    for power in [0.003, 0.03, 0.1, 0.3, 1.0, -0.5] {
        for seed in 0..3 {
            let tilted = Tilted::new(power, ScoresOf::Sampler, seed);
            let result = tilted.estimate(&tilted.estimator());
            assert!(warns(&result, "sampler's"), "{power}: {:?}", result.warnings());
            assert_holds(&result.means()[0], 3.0 + power);
            assert_holds(&result.variances()[0], 3.0 + power);
        }
    }
}

#[test]
fn saying_whose_scores_they_are_silences_the_warning_unless_the_draws_contradict_it() {
    for (power, density) in
        [(0.01, ScoresOf::Target), (0.01, ScoresOf::Sampler), (0.5, ScoresOf::Sampler)]
    {
        let tilted = Tilted::new(power, density, 1);
        let result = tilted.estimate(&tilted.estimator().scores_of(density));
        assert!(result.warnings().iter().all(|own| own.kind() == WarningKind::Assumption));
        assert_eq!(warns(&result, "too little to confirm"), density == ScoresOf::Target);
        assert_holds(&result.means()[0], 3.0 + power);
        assert!(result.means()[0].variance_reduction() > Some(30.0));
    }
    for [actual, claimed] in
        [[ScoresOf::Sampler, ScoresOf::Target], [ScoresOf::Target, ScoresOf::Sampler]]
    {
        let tilted = Tilted::new(0.5, actual, 1);
        let result = tilted.estimate(&tilted.estimator().scores_of(claimed));
        assert!(warns(&result, "sampler's"), "{:?}", result.warnings());
        assert_holds(&result.means()[0], 3.5);
    }
}

#[test]
fn the_stored_log_density_may_be_the_samplers_or_the_targets() {
    let tilted = Tilted::new(1.0, ScoresOf::Target, 1);
    for (shape, is_right) in [(3.0, true), (4.0, true), (4.5, false)] {
        let density = |x: &[f64]| shape * x[0] - x[0].exp() - 0.5 * (x[1] - 0.5 * x[0]).powi(2);
        let stored: Vec<f64> = tilted.rows.states.chunks(2).map(density).collect();
        let result = tilted.estimate(&tilted.estimator().log_densities(&stored));
        assert_eq!(warns(&result, "stored log density"), !is_right);
    }
}

#[test]
fn plain_estimates_equal_a_naive_weighted_average_and_quantile() {
    let tilted = Tilted::new(1.0, ScoresOf::Target, 1);
    let mut pairs: Vec<(f64, f64)> =
        tilted.log_weights.iter().map(|log| (log.exp(), log.exp())).collect();
    let total: f64 = pairs.iter().map(|(_, weight)| weight).sum();
    let mean = pairs.iter().map(|(value, weight)| value * weight).sum::<f64>() / total;
    let error =
        pairs.iter().map(|(value, weight)| (weight * (value - mean)).powi(2)).sum::<f64>().sqrt()
            / total;
    let result = tilted.estimate(&tilted.estimator().max_degree(0));
    assert_close(result.means()[0].estimate().mean(), mean, 1e-12);
    assert_relative(result.means()[0].estimate().standard_error().unwrap(), 1.2 * error, 0.2);

    pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut cumulative = 0.0;
    let place = pairs.iter().position(|(_, weight)| {
        cumulative += weight / total;
        cumulative >= 0.9
    });
    let request = MarginalRequest::new()
        .quantiles([0.9])
        .probability_between(4.0, f64::INFINITY)
        .highest_density(0.5);
    let function = TestFunctions::scalar(|x| x[0].exp());
    let marginal =
        &tilted.estimator().marginals(&tilted.rows.draws(), &function, &[request]).unwrap()[0];
    let around = pairs[place.unwrap() - 1].0..pairs[place.unwrap() + 1].0;
    assert!(around.contains(&marginal.quantiles()[0].estimate().mean()));
    // These are the values of the Gamma(4) distribution.
    assert_holds(&marginal.quantiles()[0], 6.680_783);
    assert_holds(&marginal.probabilities()[0], 0.433_470);
    assert_holds(&marginal.highest_density_interval().unwrap()[0], 1.9537);
}

#[test]
fn weights_of_zero_make_an_edge_that_the_controls_respect() {
    let rows = Rows::normal(2, 4000, 1);
    let log_weights: Vec<f64> =
        rows.states.iter().step_by(2).map(|x| f64::from(*x > 1.0).ln()).collect();
    for estimator in [AutoEstimator::new(), AutoEstimator::new().scores_of(ScoresOf::Target)] {
        let result = estimator
            .log_weights(&log_weights)
            .estimate(&rows.draws(), &TestFunctions::powers(2, 1))
            .unwrap();
        assert_holds(&result.means()[0], 1.0 + (2.0 / std::f64::consts::PI).sqrt());
    }
}

#[test]
fn a_promise_of_no_bounds_does_not_cover_the_weights() {
    let rows = Rows::normal(1, 4000, 1);
    let log_weights: Vec<f64> = rows.states.iter().map(|x| f64::from(*x < 3.5).ln()).collect();
    let estimator =
        AutoEstimator::new().log_weights(&log_weights).scores_of(ScoresOf::Target).unbounded(true);
    let result = estimator.estimate(&rows.draws(), &TestFunctions::powers(1, 1)).unwrap();
    assert_holds(&result.means()[0], 1.0 - 0.017_638);
}

#[test]
fn absurd_values_without_weight_cost_no_digits() {
    // Cauchy draws are weighted to the standard normal, under which eˣ is log-normal.
    let rows = Rows::independent(4000, 1, |stream| {
        let x = (stream.normal() / stream.normal()).clamp(-700.0, 700.0);
        (vec![x], vec![-x])
    });
    let log_weights: Vec<f64> = rows.states.iter().map(|x| (x * x).ln_1p() - 0.5 * x * x).collect();
    for degree in [0, 5] {
        let estimator =
            AutoEstimator::new().spreads(true).max_degree(degree).log_weights(&log_weights);
        let result =
            estimator.estimate(&rows.draws(), &TestFunctions::scalar(|x| x[0].exp())).unwrap();
        assert_holds(&result.means()[0], 0.5f64.exp());
        assert_holds(&result.variances()[0], 2f64.exp() - 1f64.exp());
        assert!(result.variances()[0].estimate().standard_error() < Some(1.5));
    }
}

#[test]
fn collapsed_weights_and_scattered_copies_get_warnings() {
    for power in [8.0, 300.0, 1e6] {
        let tilted = Tilted::new(power, ScoresOf::Target, 1);
        let result = tilted.estimate(&tilted.estimator());
        assert!(result.means()[0].estimate().warns_of(WarningKind::CollapsedWeights), "{power}");
    }

    let mut tilted = Tilted::new(0.5, ScoresOf::Target, 1);
    tilted.rows.states.copy_within(1000..3000, 5000);
    tilted.rows.scores.copy_within(1000..3000, 5000);
    tilted.log_weights.copy_within(500..1500, 2500);
    assert!(warns(&tilted.estimate(&tilted.estimator()), "1000 draws repeat earlier ones"));
}

#[test]
fn log_weights_that_are_no_weights_are_refused() {
    let draws = Rows::skewed(100, 1).draws();
    let kind = |log_weights: &[f64]| {
        AutoEstimator::new()
            .log_weights(log_weights)
            .estimate(&draws, &TestFunctions::powers(2, 1))
            .unwrap_err()
            .kind()
    };
    assert_eq!(kind(&[0.0; 99]), ErrorKind::ShapeMismatch);
    assert_eq!(kind(&[f64::NAN; 100]), ErrorKind::NotFinite);
    assert_eq!(kind(&[f64::INFINITY; 100]), ErrorKind::NotFinite);
    assert_eq!(kind(&[f64::NEG_INFINITY; 100]), ErrorKind::TooFewDraws);
}

#[test]
fn threads_change_no_bit() {
    let tilted = Tilted::new(0.5, ScoresOf::Target, 1);
    let [one, three] = [1, 3].map(|threads| {
        tilted.estimate(&tilted.estimator().runner(&Runner::with_threads(threads).unwrap()))
    });
    assert_eq!(one, three);
}

proptest! {
    #![proptest_config(seeded(6))]

    #[test]
    fn equal_weights_change_no_bit(log_weight in -1e4..1e4f64, seed in 0..100u64) {
        let draws = Rows::skewed(400, seed).draws();
        let functions = TestFunctions::powers(2, 1);
        let estimator = AutoEstimator::new().spreads(true);
        let weighted = estimator.clone().log_weights(&[log_weight; 400]);
        prop_assert_eq!(estimator.estimate(&draws, &functions).unwrap(), weighted.estimate(&draws, &functions).unwrap());
    }
}
