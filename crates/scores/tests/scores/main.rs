//! The checks and the finite differences, on densities whose support and scores are known.

mod agreement;
mod differences;
mod support;

use lowvar_core::RandomStream;

const DRAWS: usize = 1000;

/// Independent draws from a normal pair with these means and this correlation, if `keeps` them.
fn normal_pairs(means: [f64; 2], correlation: f64, keeps: impl Fn(&[f64]) -> bool) -> Vec<f64> {
    let mut stream = RandomStream::new(1, 0);
    let pair = || {
        let first = stream.normal();
        let second = correlation * first + (1.0 - correlation.powi(2)).sqrt() * stream.normal();
        [means[0] + first, means[1] + second]
    };
    std::iter::repeat_with(pair).filter(|pair| keeps(pair)).take(DRAWS).flatten().collect()
}

fn normal_log_density(means: [f64; 2], correlation: f64, x: &[f64]) -> f64 {
    let [a, b] = [x[0] - means[0], x[1] - means[1]];
    -0.5 * (a * a - 2.0 * correlation * a * b + b * b) / (1.0 - correlation.powi(2))
}

fn gammas(shape: f64) -> Vec<f64> {
    let mut stream = RandomStream::new(2, 0);
    (0..DRAWS).map(|_| stream.gamma(shape)).collect()
}
