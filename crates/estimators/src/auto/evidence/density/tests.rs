use lowvar_core::RandomStream;
use lowvar_simd::{dot, sum};
use lowvar_testing::{assert_close, assert_within_error};

use super::shape::Shape;
use super::*;

/// The first coordinate is normal given the second, with a mean and a scale that depend on it. The second is
/// the logarithm of a Gamma(4) variable, over 0.5.
fn log_density(x: [f64; 2]) -> f64 {
    let z = (x[0] - 0.3 * x[1] * x[1]) * (0.2 * x[1]).exp();
    let log_gamma = 4f64.ln() + 0.5 * x[1];
    let of_first = 0.2 * x[1] - 0.5 * z * z - 0.5 * std::f64::consts::TAU.ln();
    of_first + 4.0 * log_gamma - log_gamma.exp() - 12f64.ln()
}

fn gradient(function: impl Fn([f64; 2]) -> f64, x: [f64; 2]) -> [f64; 2] {
    const STEP: f64 = 1e-5;
    let moved =
        |axis: usize, by: f64| function(std::array::from_fn(|k| x[k] + f64::from(k == axis) * by));
    [0, 1].map(|axis| (moved(axis, STEP) - moved(axis, -STEP)) / (2.0 * STEP))
}

fn draws(count: usize, seed: u64) -> StatesAndScores {
    let mut stream = RandomStream::new(seed, 0);
    let mut draw = |_| {
        let second = 2.0 * (stream.gamma(4.0) / 4.0).ln();
        [0.3 * second * second + (-0.2 * second).exp() * stream.normal(), second]
    };
    let rows: Vec<[f64; 2]> = (0..count).map(&mut draw).collect();
    StatesAndScores {
        states: Matrix::from_fn(count, 2, |i, j| rows[i][j]),
        scores: Matrix::from_fn(count, 2, |i, j| gradient(log_density, rows[i])[j]),
    }
}

fn fitted() -> TriangularDensity {
    TriangularDensity::fit(&draws(2000, 1), &Runner::new()).unwrap()
}

fn mean_and_error(values: &[f64]) -> (f64, f64) {
    let count = values.len() as f64;
    let mean = sum(values) / count;
    (mean, ((dot(values, values) / count - mean * mean) / count).sqrt())
}

#[test]
fn a_shape_has_the_mass_one_and_the_score_of_its_density() {
    let shape = Shape::new(&[0.2, 0.03, -0.004], [-3.5, 2.5]);
    let mass: f64 =
        (-40_000..40_000).map(|k| 1e-3 * shape.log_density(1e-3 * f64::from(k)).exp()).sum();
    assert_close(mass, 1.0, 1e-6);
    for u in [-6.0, -1.2, 0.4, 4.0] {
        let slope = (shape.log_density(u + 1e-5) - shape.log_density(u - 1e-5)) / 2e-5;
        assert_close(shape.log_density_and_score(u).1, slope, 1e-7);
    }
}

#[test]
fn the_fit_has_the_mass_one_and_is_close_to_the_target() {
    let density = fitted();
    let node = |k: usize| 0.05 * k as f64 - 15.0;
    let grid = Matrix::from_fn(1000 * 500, 2, |i, j| node([i % 1000, i / 1000][j]));
    let mass: f64 = density.log_densities(&grid).iter().map(|log| 0.0025 * log.exp()).sum();
    assert_close(mass, 1.0, 1e-4);

    let fresh = draws(1000, 2).states;
    let errors = density.log_densities(&fresh).into_iter().enumerate();
    let mut errors: Vec<f64> =
        errors.map(|(i, log)| (log - log_density([fresh[(i, 0)], fresh[(i, 1)]])).abs()).collect();
    errors.sort_by(f64::total_cmp);
    assert!(errors[900] < 0.03, "{}", errors[900]);
}

#[test]
fn its_own_draws_have_the_density_that_it_says() {
    let density = fitted();
    let mut stream = RandomStream::new(3, 0);
    let uniforms: Vec<f64> = (0..40_000).map(|_| stream.open_uniform()).collect();
    let (points, logs) = density.draw(Matrix::from_rows(2, &uniforms).unwrap());
    for (own, again) in logs.iter().zip(density.log_densities(&points)) {
        assert_close(*own, again, 1e-9);
    }
    // Any other density, divided by it, has the mean 1 over its draws.
    let ratio = |(i, log): (usize, &f64)| {
        let squares = (points[(i, 0)] - 0.7).powi(2) + (points[(i, 1)] - 0.4).powi(2);
        (-squares - log).exp() / std::f64::consts::PI
    };
    let (mean, error) = mean_and_error(&logs.iter().enumerate().map(ratio).collect::<Vec<_>>());
    assert_within_error(mean, error, 1.0);
}

/// The ratio of two densities does not depend on the coordinates, so the chain rule ties its two gradients.
#[test]
fn the_transformed_scores_are_those_of_the_target() {
    let density = fitted();
    let as_matrix = |x: [f64; 2]| Matrix::from_fn(1, 2, |_, j| x[j]);
    let transform = |x: [f64; 2]| {
        density.transform(&StatesAndScores {
            states: as_matrix(x),
            scores: as_matrix(gradient(log_density, x)),
        })
    };
    for x in [[0.3, -0.5], [3.0, -2.5], [-1.0, 1.2]] {
        let Transformed { draws, fitted_scores } = transform(x);
        let wanted = gradient(|x| log_density(x) - density.log_densities(&as_matrix(x))[0], x);
        for (axis, wanted) in wanted.into_iter().enumerate() {
            let through = |k: usize| {
                (draws.scores[(0, k)] - fitted_scores[(0, k)])
                    * gradient(|x| transform(x).draws.states[(0, k)], x)[axis]
            };
            assert_close(through(0) + through(1), wanted, 1e-6);
        }
    }
}
