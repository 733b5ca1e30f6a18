//! A sequential Monte Carlo sampler with tempering (Del Moral, Doucet and Jasra, 2006).

use lowvar_core::RandomStream;
use lowvar_targets::Target;

const STAGES: usize = 6;
/// After each resampling, every particle makes so many random-walk moves of this size.
const MOVES: usize = 5;
const STEP: f64 = 0.6;

/// Takes particles from the `prior` to the `target`. Returns them, and their log weights from the last stage, in
/// which they are neither resampled nor moved. Relatives stay next to each other.
pub(super) fn tempered_particles(
    from_prior: &[f64],
    prior: &dyn Target,
    target: &dyn Target,
    stream: &mut RandomStream,
) -> (Vec<f64>, Vec<f64>) {
    let temperature = |stage: usize| (stage as f64 / STAGES as f64).powi(2);
    let mut particles: Vec<Vec<f64>> =
        from_prior.chunks(prior.dim()).map(<[f64]>::to_vec).collect();
    let log_weights = |particles: &[Vec<f64>], stage: usize| -> Vec<f64> {
        let rise = temperature(stage) - temperature(stage - 1);
        particles.iter().map(|x| rise * (prior.potential(x) - target.potential(x))).collect()
    };
    for stage in 1..STAGES {
        particles = resample(&particles, &log_weights(&particles, stage), stream);
        let potential = |x: &[f64]| {
            (1.0 - temperature(stage)) * prior.potential(x)
                + temperature(stage) * target.potential(x)
        };
        for particle in &mut particles {
            for _ in 0..MOVES {
                let proposal: Vec<f64> =
                    particle.iter().map(|x| x + STEP * stream.normal()).collect();
                if potential(&proposal) < potential(particle) + stream.exponential() {
                    *particle = proposal;
                }
            }
        }
    }
    (particles.concat(), log_weights(&particles, STAGES))
}

/// Systematic resampling.
fn resample(
    particles: &[Vec<f64>],
    log_weights: &[f64],
    stream: &mut RandomStream,
) -> Vec<Vec<f64>> {
    let total: f64 = log_weights.iter().map(|log| log.exp()).sum();
    let mut cumulative = stream.uniform();
    let mut resampled = Vec::new();
    for (particle, log_weight) in particles.iter().zip(log_weights) {
        cumulative += particles.len() as f64 * log_weight.exp() / total;
        resampled.resize((cumulative as usize).min(particles.len()), particle.clone());
    }
    resampled
}
