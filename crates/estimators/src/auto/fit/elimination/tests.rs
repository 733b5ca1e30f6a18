//! The elimination on hierarchies whose log scale is `u ~ N(0, 0.4²)`, whatever their latents are.

use lowvar_core::{Draws, Matrix, RandomStream};
use lowvar_runner::Runner;
use lowvar_testing::{assert_close, assert_within_error, mean_and_error};

use super::Elimination;
use crate::auto::draws::{QuantityValues, Sample};
use crate::auto::guards::{Provenance, Verdict, check_draws};

const DRAWS: usize = 4000;
const LATENTS: usize = 12;
const VARIANCE: f64 = 0.16;

/// A state and its score, whose first coordinate is `u`.
type Draw = (Vec<f64>, Vec<f64>);

/// `μ ~ N(0, 1)`, and then a chain with `xₜ − μ ~ N((xₜ₋₁ − μ) / 2, exp 2u)`.
fn normal_chain(stream: &mut RandomStream) -> Draw {
    let level = VARIANCE.sqrt() * stream.normal();
    let centre = stream.normal();
    let mut state = vec![level, centre];
    let mut score = vec![-level / VARIANCE, -centre];
    for _ in 0..LATENTS {
        let previous = state.len() - 1;
        let innovation = stream.normal();
        let pull = innovation / level.exp();
        state.push(0.5 * (centre + state[previous]) + level.exp() * innovation);
        score.push(-pull);
        score[0] += innovation * innovation - 1.0;
        score[1] += 0.5 * pull;
        score[previous] += 0.5 * pull;
    }
    (state, score)
}

/// Each latent is `exp u` times the logarithm of a Gamma variable with the mean 1.
fn skewed_groups(stream: &mut RandomStream) -> Draw {
    const SHAPE: f64 = 6.0;
    let level = VARIANCE.sqrt() * stream.normal();
    let mut state = vec![level];
    let mut score = vec![-level / VARIANCE];
    for _ in 0..LATENTS {
        let own = (stream.gamma(SHAPE) / SHAPE).ln();
        let own_score = SHAPE * (1.0 - own.exp());
        state.push(level.exp() * own);
        score.push(own_score / level.exp());
        score[0] -= 1.0 + own * own_score;
    }
    (state, score)
}

/// For each draw: `u`, its score with the latents integrated out, and the averaged `quantity`.
fn eliminate(draw: fn(&mut RandomStream) -> Draw, quantity: fn(&[f64]) -> f64) -> Vec<[f64; 3]> {
    let mut stream = RandomStream::new(1, 0);
    let (states, scores): (Vec<_>, Vec<_>) = (0..DRAWS).map(|_| draw(&mut stream)).unzip();
    let builder = Draws::builder(states[0].len());
    let draws = builder.chain_from_rows(&states.concat(), &scores.concat()).build().unwrap();
    let runner = lowvar_runner::Runner::new();
    let sample = Sample::new(&draws, &runner).unwrap();
    let runner = Runner::new();
    let findings = check_draws(&draws, &sample, 5, &Provenance::default(), &runner).unwrap();
    let Verdict::Safe(checked) = &findings.verdict else { panic!("the scores are right") };

    let elimination = Elimination::fit(checked).unwrap().expect("there is a hub");
    let hubs = elimination.hub_draws().unwrap();
    let values = Matrix::from_fn(DRAWS, 1, |i, _| quantity(&states[i]));
    let averaged = elimination.average(QuantityValues::new(&values, &[0])).unwrap();
    let scale = checked.draws.axes[0].scale;
    (0..DRAWS).map(|i| [states[i][0], hubs.scores[(i, 0)] / scale, averaged[(i, 0)]]).collect()
}

#[test]
fn normal_latents_leave_the_exact_marginal_score_and_conditional_mean() {
    // The second latent of the chain is μ + exp u (z₂ + z₁ / 2), and the first is μ + exp u z₁.
    for [level, score, product] in eliminate(normal_chain, |x| x[2] * x[3]) {
        assert_close(score, -level / VARIANCE, 1e-4);
        assert_close(product, 1.0 + 0.5 * (2.0 * level).exp(), 1e-4);
    }
}

#[test]
fn a_surrogate_that_is_wrong_biases_nothing() {
    let rows = eliminate(skewed_groups, |x| x[1]);
    let assert_mean = |series: &dyn Fn(&[f64; 3]) -> f64, truth: f64| {
        let (mean, error) = mean_and_error(&rows.iter().map(series).collect::<Vec<_>>());
        assert_within_error(mean, error, truth);
    };
    let noise = |[level, score, _]: &[f64; 3]| score + level / VARIANCE;
    assert_mean(&noise, 0.0);
    assert_mean(&|row| row[0] * noise(row), 0.0);
    // ψ(6) − log 6 is the mean of the logarithm of the Gamma variable.
    assert_mean(&|row| row[2], -0.085_641_800_796_254_5 * (0.5 * VARIANCE).exp());
}
