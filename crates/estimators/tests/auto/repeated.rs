//! Coverage, width and true gain over repeated runs, against exact answers.

use lowvar_estimators::{Estimate, Runner, Sampler, target_fn};
use lowvar_testing::{assert_close, mean_and_error};

use super::*;

/// Each check allows this many standard errors of the experiment.
const TOLERANCE: f64 = 3.0;
const NOMINAL_COVERAGE: f64 = 0.95;
const Z_95: f64 = 1.96;
/// An interval may be this many times as wide as one that would cover exactly 95% of these runs.
const MAX_EXCESS_WIDTH: f64 = 2.0;

/// The results of many runs for one number.
struct Runs {
    results: Vec<AutoEstimate>,
    truth: f64,
}

impl Runs {
    fn new(count: usize, truth: f64, run: impl Fn(u64) -> Result<AutoEstimate> + Sync) -> Self {
        Self { results: Runner::new().map(count, |seed| run(seed as u64)).unwrap(), truth }
    }

    fn count(&self) -> f64 {
        self.results.len() as f64
    }

    /// The share of the runs that are within `z` of their own standard errors of the truth.
    fn share_within(&self, z: f64) -> f64 {
        let covers = |result: &&AutoEstimate| {
            let estimate = result.estimate();
            (estimate.mean() - self.truth).abs() <= z * estimate.standard_error().unwrap()
        };
        self.results.iter().filter(covers).count() as f64 / self.count()
    }

    /// The 95% interval must cover, and the same interval made much narrower must not.
    #[track_caller]
    fn assert_honest_error_bars(&self) {
        let error = (NOMINAL_COVERAGE * (1.0 - NOMINAL_COVERAGE) / self.count()).sqrt();
        let coverage = self.share_within(Z_95);
        assert!(coverage > NOMINAL_COVERAGE - TOLERANCE * error, "too narrow: {coverage}");
        let narrowed = self.share_within(Z_95 / MAX_EXCESS_WIDTH);
        assert!(narrowed < NOMINAL_COVERAGE + TOLERANCE * error, "too wide: {narrowed}");

        // Few runs cannot tell a coverage of 95% from 100%, but they do measure the true error.
        let standard_error = |result: &AutoEstimate| result.estimate().standard_error().unwrap();
        let mut claimed: Vec<f64> = self.results.iter().map(standard_error).collect();
        claimed.sort_by(f64::total_cmp);
        let median = claimed[claimed.len() / 2];
        let (mean_square, error) = mean_and_error(&self.squared_errors(AutoEstimate::estimate));
        let widest = MAX_EXCESS_WIDTH * (mean_square + TOLERANCE * error).sqrt();
        assert!(median < widest, "too wide: {median} for a true error of {}", mean_square.sqrt());
    }

    fn squared_errors(&self, of: fn(&AutoEstimate) -> &Estimate) -> Vec<f64> {
        self.results.iter().map(|result| (of(result).mean() - self.truth).powi(2)).collect()
    }

    /// The logarithm of the plain average's mean squared error over the estimate's, and its standard
    /// error by the delta method.
    fn log_gain(&self) -> (f64, f64) {
        let plain = self.squared_errors(AutoEstimate::plain);
        let adjusted = self.squared_errors(AutoEstimate::estimate);
        let (plain_mean, _) = mean_and_error(&plain);
        let (adjusted_mean, _) = mean_and_error(&adjusted);
        let influence = |(p, a): (&f64, &f64)| p / plain_mean - a / adjusted_mean;
        let influences: Vec<f64> = plain.iter().zip(&adjusted).map(influence).collect();
        ((plain_mean / adjusted_mean).ln(), mean_and_error(&influences).1)
    }

    #[track_caller]
    fn assert_gain_clearly_above(&self, least: f64) {
        let (log_gain, error) = self.log_gain();
        assert!(log_gain - TOLERANCE * error > least.ln(), "{} ± {error}", log_gain.exp());
    }

    fn share_by(&self, method: &str) -> f64 {
        let is_by = |result: &&AutoEstimate| result.method().to_string() == method;
        self.results.iter().filter(is_by).count() as f64 / self.count()
    }
}

fn first_mean(result: AutoResult) -> AutoEstimate {
    result.means()[0].clone()
}

/// Without its allowance, the interval covers far too seldom here.
#[test]
fn intervals_are_honest_where_the_residual_lives_in_the_tails() {
    let target = target_fn(1, |x, gradient| {
        gradient[0] = x[0].exp() - 3.0;
        x[0].exp() - 3.0 * x[0]
    });
    let runs = Runs::new(1000, DIGAMMA, |seed| {
        let chains = Sampler::rwm(&target, 0.125).chains(4).draws(1200).seed(seed).build()?;
        AutoEstimator::new().estimate(&chains, &TestFunctions::powers(1, 1)).map(first_mean)
    });
    runs.assert_honest_error_bars();
    runs.assert_gain_clearly_above(1e5);
}

#[test]
fn intervals_are_honest_for_a_probability() {
    let event = TestFunctions::event(|x| x[0].exp() > 2.0);
    let runs = Runs::new(1000, 5.0 * (-2f64).exp(), |seed| {
        let draws = Rows::skewed(1000, seed).draws();
        AutoEstimator::new().max_degree(3).estimate(&draws, &event).map(first_mean)
    });
    runs.assert_honest_error_bars();
    runs.assert_gain_clearly_above(2.0);
}

/// With quartic controls, whose variance is infinite here, the interval covers 60% of the time.
#[test]
fn intervals_are_honest_under_student_s_t_with_three_degrees() {
    let draws = |seed| {
        let draw = |stream: &mut RandomStream| {
            let t = stream.normal() * (1.5 / stream.gamma(1.5)).sqrt();
            (vec![t], vec![-4.0 * t / (3.0 + t * t)])
        };
        Rows::independent(4000, seed, draw).draws()
    };
    let size = TestFunctions::scalar(|x| x[0].abs());
    let runs = Runs::new(400, 2.0 * 3f64.sqrt() / std::f64::consts::PI, |seed| {
        AutoEstimator::new().estimate(&draws(seed), &size).map(first_mean)
    });
    runs.assert_honest_error_bars();
    runs.assert_gain_clearly_above(1.2);

    // Those controls still serve where they cancel the quantity's tail exactly.
    let square = AutoEstimator::new().estimate(&draws(0), &TestFunctions::scalar(|x| x[0] * x[0]));
    assert_close(first_mean(square.unwrap()).estimate().mean(), 3.0, 1e-6);
}

/// The missing neck biases the estimate, and the held-out standard error does not show it.
#[test]
fn intervals_cover_where_the_draws_miss_a_neck() {
    const RUNS: usize = 200;
    let wave = TestFunctions::scalar(|x| (x[0] + 1.0).cos());
    let truth = 1f64.cos() * (-0.5f64).exp();
    let run = |seed: usize| {
        let draws = Rows::funnel_without_neck(2000, seed as u64).draws();
        let result = AutoEstimator::new().unbounded(true).max_degree(3).estimate(&draws, &wave)?;
        let mean = &result.means()[0];
        let held_out = result.error_terms()[0].map_or(1.0, |terms| terms.error);
        let errors = [
            mean.estimate().standard_error().unwrap(),
            held_out * mean.plain().standard_error().unwrap(),
        ];
        Ok(errors.map(|error| (mean.estimate().mean() - truth).abs() < Z_95 * error))
    };
    let runs = Runner::new().map(RUNS, run).unwrap();
    let [ours, held_out] =
        [0, 1].map(|k| runs.iter().filter(|run| run[k]).count() as f64 / RUNS as f64);
    let least = NOMINAL_COVERAGE - TOLERANCE * (0.95 * 0.05 / RUNS as f64).sqrt();
    assert!(ours > least && held_out < least, "{ours} {held_out}");
}

/// Forty effects `xⱼ ~ N(1, eᵛ)`, and last their log variance `v ~ N(0.3, 0.5²)`.
fn funnel(count: usize, seed: u64) -> Rows {
    Rows::independent(count, seed, |stream| {
        let z = stream.normal();
        let log_variance = 0.3 + 0.5 * z;
        let deviation = (0.5 * log_variance).exp();
        let effects: Vec<f64> = (0..40).map(|_| stream.normal()).collect();
        let mut states: Vec<f64> = effects.iter().map(|e| 1.0 + deviation * e).collect();
        let mut scores: Vec<f64> = effects.iter().map(|e| -e / deviation).collect();
        states.push(log_variance);
        scores.push(-z / 0.5 + effects.iter().map(|e| 0.5 * (e * e - 1.0)).sum::<f64>());
        (states, scores)
    })
}

/// The gain of the best combination of `s`, `v s` and `x sᵥ` for an effect `x` with the score `s`,
/// from their exact covariances. Without the hub's products it would be `1 / (1 − exp(−0.25))`, or 4.5.
const GAIN_OF_HUBS: f64 = 40.3;
/// Two controls for each of 41 axes, and both products of each pair that has one of two hubs.
const HUB_CONTROLS: f64 = 240.0;

#[test]
fn hubs_are_chosen_in_a_funnel_and_gain_what_they_should() {
    let effect = TestFunctions::scalar(|x| x[7]);
    let runs = Runs::new(200, 1.0, |seed| {
        let draws = funnel(2000, seed).draws();
        AutoEstimator::new().max_degree(2).estimate(&draws, &effect).map(first_mean)
    });
    assert!(runs.share_by("zv-hubs") > 0.9);
    runs.assert_honest_error_bars();
    // Fitting p coefficients on n draws costs about the share p / n of the gain.
    let expected_gain = (1.0 - HUB_CONTROLS / 2000.0) * GAIN_OF_HUBS;
    let (log_gain, error) = runs.log_gain();
    assert_close(log_gain, expected_gain.ln(), TOLERANCE * error);
}

/// The draws miss the lowest 0.5% of the level, and a flexible basis could fit the rest as if nothing
/// were missing.
#[test]
fn intervals_cover_where_the_latents_are_eliminated_and_the_draws_miss_a_neck() {
    let scale = TestFunctions::scalar(|x| (0.5 * x[0]).exp());
    let runs = Runs::new(40, 0.125f64.exp(), |seed| {
        let draws = Rows::funnel_without_neck(1000, seed).draws();
        AutoEstimator::new().unbounded(true).estimate(&draws, &scale).map(first_mean)
    });
    let error = (NOMINAL_COVERAGE * (1.0 - NOMINAL_COVERAGE) / runs.count()).sqrt();
    assert!(runs.share_within(Z_95) > NOMINAL_COVERAGE - TOLERANCE * error);
    runs.assert_gain_clearly_above(10.0);
}

/// Sixteen independent logarithms of Gamma(3) variables.
fn log_gammas(count: usize, seed: u64) -> Rows {
    Rows::independent(count, seed, |stream| {
        (0..16).map(|_| stream.gamma(3.0)).map(|gamma| (gamma.ln(), 3.0 - gamma)).unzip()
    })
}

/// A bump is fitted badly by polynomials, and well by monomials in bounded variables.
#[test]
fn soft_growth_is_chosen_for_a_bump_and_is_right() {
    // For G ~ Gamma(3), E G⁴ exp(−2G) = Γ(7) / (Γ(3) 3⁷).
    let bump = TestFunctions::scalar(|x| (4.0 * x[5] - 2.0 * x[5].exp()).exp());
    let runs = Runs::new(200, 360.0 / 2187.0, |seed| {
        AutoEstimator::new().estimate(&log_gammas(600, seed).draws(), &bump).map(first_mean)
    });
    assert!(runs.share_by("zv-grown-soft") > 0.9);
    runs.assert_honest_error_bars();
    runs.assert_gain_clearly_above(10.0);
}
