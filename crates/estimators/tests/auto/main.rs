//! The automatic estimator, against exact answers and bad input.

mod accuracy;
mod edges;
mod evidence;
mod front_door;
mod growth;
mod guards;
mod high_degrees;
mod marginals;
mod own_controls;
mod repeated;
mod stored;
mod weights;
mod wrong_scores;

use lowvar_core::RandomStream;
use lowvar_estimators::{
    AutoEstimate, AutoEstimator, AutoResult, Draws, Gaussian, Result, TestFunctions,
};

/// ψ(3) and ψ′(3): the mean and the variance of the logarithm of a Gamma(3) variable.
const DIGAMMA: f64 = 0.922_784_335_098_467_1;
const TRIGAMMA: f64 = 0.394_934_066_848_226_4;

/// States and scores, one row after another.
#[derive(Clone)]
struct Rows {
    dim: usize,
    states: Vec<f64>,
    scores: Vec<f64>,
}

impl Rows {
    fn independent(
        count: usize,
        seed: u64,
        draw: impl Fn(&mut RandomStream) -> (Vec<f64>, Vec<f64>),
    ) -> Self {
        let mut stream = RandomStream::new(seed, 0);
        let (states, scores): (Vec<_>, Vec<_>) = (0..count).map(|_| draw(&mut stream)).unzip();
        Self { dim: states[0].len(), states: states.concat(), scores: scores.concat() }
    }

    /// x₁ is the logarithm of a Gamma(3) variable, and x₂ ~ N(x₁ / 2, 1).
    fn skewed(count: usize, seed: u64) -> Self {
        Self::independent(count, seed, |stream| {
            let (gamma, noise) = (stream.gamma(3.0), stream.normal());
            (vec![gamma.ln(), 0.5 * gamma.ln() + noise], vec![3.0 - gamma + 0.5 * noise, -noise])
        })
    }

    fn normal(dim: usize, count: usize, seed: u64) -> Self {
        Self::independent(count, seed, |stream| {
            (0..dim).map(|_| stream.normal()).map(|z| (1.0 + z, -z)).unzip()
        })
    }

    /// v ~ N(0, 1), and four variables with the variance eᵛ. As a sampler would, the draws miss the
    /// neck, which is here the lowest 0.5% of v.
    fn funnel_without_neck(count: usize, seed: u64) -> Self {
        Self::independent(count, seed, |stream| {
            let level = std::iter::repeat_with(|| stream.normal()).find(|v| *v > -2.576).unwrap();
            let deviation = (0.5 * level).exp();
            let effects = [(); 4].map(|()| stream.normal());
            let pull: f64 = effects.iter().map(|e| 0.5 * (e * e - 1.0)).sum();
            let of_effects = effects.iter().map(|e| (deviation * e, -e / deviation));
            [(level, pull - level)].into_iter().chain(of_effects).unzip()
        })
    }

    fn chains(&self, lengths: &[usize]) -> Draws {
        let mut start = 0;
        let add = |builder: lowvar_core::DrawsBuilder, length: &usize| {
            let rows = start..start + length * self.dim;
            start = rows.end;
            builder.chain_from_rows(&self.states[rows.clone()], &self.scores[rows])
        };
        lengths.iter().fold(Draws::builder(self.dim), add).build().unwrap()
    }

    fn draws(&self) -> Draws {
        self.chains(&[self.states.len() / self.dim / 4; 4])
    }

    fn means(&self) -> Result<AutoResult> {
        AutoEstimator::new().estimate(&self.draws(), &TestFunctions::powers(self.dim, 1))
    }
}

#[track_caller]
fn assert_holds(result: &AutoEstimate, truth: f64) {
    let estimate = result.estimate();
    lowvar_testing::assert_within_error(estimate.mean(), estimate.standard_error().unwrap(), truth);
}

/// Asserts that the estimate is the plain one, and says why in these words.
#[track_caller]
fn assert_plain(result: &AutoEstimate, reason: &str) {
    assert!(result.method().is_plain() && result.estimate().mean() == result.plain().mean());
    let warnings = result.estimate().warnings();
    assert!(warnings.iter().any(|warning| warning.to_string().contains(reason)), "{warnings:?}");
}
