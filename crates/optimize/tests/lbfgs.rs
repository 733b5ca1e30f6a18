//! L-BFGS on problems with known answers, and on problems with none.

use lowvar_optimize::{ErrorKind, Lbfgs};
use lowvar_testing::assert_close;

/// Σ (k + 1)² (e^(x − k) − (x − k)), least at x = (0, 1, 2, …).
fn skewed(x: &[f64], gradient: &mut [f64]) -> f64 {
    let term = |(k, (x, g)): (usize, (&f64, &mut f64))| {
        let (weight, y) = ((k as f64 + 1.0).powi(2), x - k as f64);
        *g = weight * y.exp_m1();
        weight * (y.exp() - y)
    };
    x.iter().zip(gradient).enumerate().map(term).sum()
}

#[test]
fn the_units_of_the_objective_do_not_matter() {
    for unit in [1.0, 1e-200, 1e200] {
        let scaled = |x: &[f64], gradient: &mut [f64]| {
            let value = skewed(x, gradient);
            gradient.iter_mut().for_each(|g| *g *= unit);
            value * unit
        };
        let minimum = Lbfgs::new().minimise(scaled, &[3.0; 12]).unwrap();
        assert!(minimum.converged());
        for (k, x) in minimum.point().iter().enumerate() {
            assert_close(*x, k as f64, 1e-8);
        }
    }
}

#[test]
fn it_steps_back_from_where_the_objective_is_undefined() {
    let barrier = |x: &[f64], gradient: &mut [f64]| {
        gradient[0] = 1000.0 - 1.0 / x[0];
        1000.0 * x[0] - x[0].ln()
    };
    let minimum = Lbfgs::new().minimise(barrier, &[0.5]).unwrap();
    assert!(minimum.converged());
    assert_close(minimum.point()[0], 1e-3, 1e-12);
    assert_eq!(Lbfgs::new().minimise(barrier, &[-1.0]).unwrap_err().kind(), ErrorKind::NotFinite);
}

#[test]
fn failure_is_not_called_convergence() {
    let slope = |x: &[f64], gradient: &mut [f64]| {
        gradient[0] = 1.0;
        x[0]
    };
    let flipped = |x: &[f64], gradient: &mut [f64]| {
        gradient[0] = -2.0 * x[0];
        x[0] * x[0]
    };
    assert!(!Lbfgs::new().minimise(slope, &[0.0]).unwrap().converged());
    assert!(!Lbfgs::new().minimise(flipped, &[1.0]).unwrap().converged());
    let cut_short = Lbfgs::new().max_iterations(2).minimise(skewed, &[3.0; 12]).unwrap();
    assert!(!cut_short.converged() && cut_short.iterations() == 2);
}
