//! Automatic gradients against plain numbers and finite differences.

use lowvar_core::{ErrorKind, LANES, Lanes, RandomStream};
use lowvar_simd::InstructionSet;
use lowvar_targets::{
    BinaryRegression, Gaussian, Link, Points, Potential, Scalar, Scratch, Target,
    check_potential_gradient, log_density_fn,
};
use lowvar_testing::{assert_close, assert_relative, seeded};
use proptest::prelude::*;

/// The log density and its gradient at one point, which every lane must give too.
fn evaluate(target: &dyn Target, x: &[f64]) -> (f64, Vec<f64>) {
    let mut gradient = vec![0.0; x.len()];
    let potential = target.potential_and_gradient(x, &mut gradient);
    assert_eq!(target.potential(x), potential);
    for lane in [0, LANES - 1] {
        // The other lanes are outside most domains, and must not matter.
        let in_lane = |&x: &f64| std::array::from_fn(|l| if l == lane { x } else { -7.5 });
        let points: Vec<Lanes> = x.iter().map(in_lane).collect();
        let points = Points::new(&points, LANES);
        let (mut gradients, scratch) = (vec![[0.0; LANES]; x.len()], &mut Scratch::default());
        let potentials = target.potential_and_gradient_lanes(points, &mut gradients, scratch);
        assert_eq!(target.potential_lanes(points, scratch)[lane], potentials[lane]);
        if !potential.is_finite() {
            assert_eq!(potentials[lane], potential);
            continue;
        }
        assert_close(potentials[lane], potential, 1e-11 * potential.abs().max(1.0));
        for (lanes, partial) in gradients.iter().zip(&gradient) {
            assert_close(lanes[lane], *partial, 1e-11 * partial.abs().max(1.0));
        }
    }
    (-potential, gradient.iter().map(|partial| -partial).collect())
}

/// A five-point difference, whose step is `scale / 1000`.
fn difference(function: impl Fn(f64) -> f64, x: f64, scale: f64) -> f64 {
    let step = 1e-3 * scale;
    let across = |step: f64| function(x + step) - function(x - step);
    (8.0 * across(step) - across(2.0 * step)) / (12.0 * step)
}

const REALS: [f64; 9] = [-30.0, -4.2, -1.0, -0.03, 0.002, 0.6, 1.7, 8.5, 25.0];
const POSITIVES: [f64; 9] = [1e-9, 0.002, 0.6, 1.3, 2.5, 7.99, 8.01, 130.0, 1e7];

macro_rules! assert_each {
    ($points:expr, $scale:expr, $($x:ident => $body:expr),+ $(,)?) => {$({
        fn function<T: Scalar>($x: T) -> T {
            $body
        }
        let target = log_density_fn(1, |x| function(x[0])).unwrap();
        for x in $points {
            let (value, gradient) = evaluate(&target, &[x]);
            let (exact, scale) = (function(x), $scale(x));
            let slope = difference(function, x, scale);
            let name = stringify!($body);
            assert!((value - exact).abs() <= 1e-14 * exact.abs().max(1.0), "{name} at {x}: {value}, not {exact}");
            let allowed = 1e-8 * slope.abs() + 1e-11 * exact.abs().max(1.0) / scale;
            assert!((gradient[0] - slope).abs() <= allowed, "slope of {name} at {x}: {gradient:?}, not {slope}");
        }
    })+};
}

#[test]
fn each_function_has_its_value_and_the_slope_of_finite_differences() {
    for set in InstructionSet::available() {
        set.run(|| {
            assert_each!(REALS, |x: f64| x.abs().min(1.0),
                x => x.exp(), x => x.exp_m1(), x => x.logistic(), x => x.ln_logistic(),
                x => x.erf(), x => x.ln_normal_cdf(), x => x.abs(), x => x.tanh(), x => x.sin(),
                x => x.cos(), x => x * x, x => x.powi(5), x => x.powi(-2), x => x.powf(3.0),
                x => T::constant(2.5).pow(x), x => x.ln_add_exp(x * -0.3 + 1.0),
                x => T::constant(0.4).ln_add_exp(x), x => (x + 0.5) / (x * x + 2.0) - x * x.sin(),
            );
            assert_each!(POSITIVES, |x: f64| x,
                x => x.ln(), x => x.ln_1p(), x => x.ln_gamma(), x => x.sqrt(), x => x.powf(-1.3),
                x => x.pow((x + 3.0).ln().logistic()), x => (-x / (x + 1.0) * 0.9).ln_1p(),
            );
        });
    }
}

#[test]
fn functions_match_closed_forms_in_their_tails() {
    let at = |target: &dyn Target, x: f64| evaluate(target, &[x]);
    let ln_cdf = log_density_fn(1, |x| x[0].ln_normal_cdf()).unwrap();
    for x in [-20.0, -3.0, -0.4, 0.0, 1.1, 5.0] {
        let cdf = 0.5 * special::Error::compl_error(-x / 2f64.sqrt());
        assert_close(at(&ln_cdf, x).0, cdf.ln(), 1e-13 * cdf.ln().abs().max(1.0));
    }
    let softplus = log_density_fn(1, |x| -(-x[0]).ln_logistic()).unwrap();
    assert_relative(at(&softplus, -50.0).0, (-50f64).exp(), 1e-14);
    assert_eq!(at(&softplus, 1e6), (1e6, vec![1.0]));
    assert_relative(at(&log_density_fn(1, |x| x[0].ln_1p()).unwrap(), 1e-30).0, 1e-30, 1e-14);
    let ln_gamma = log_density_fn(1, |x| x[0].ln_gamma()).unwrap();
    assert_close(at(&ln_gamma, 0.5).0, 0.5 * std::f64::consts::PI.ln(), 1e-14);
    assert_close(at(&ln_gamma, 1.0).1[0], -0.577_215_664_901_532_9, 1e-14);
    // A chain starts at the origin, where the general formula for this slope is 0 / 0.
    assert_eq!(at(&log_density_fn(1, |x| -x[0].abs().powf(1.5)).unwrap(), 0.0), (0.0, vec![0.0]));
}

#[test]
fn the_density_is_zero_outside_the_domain_of_a_function() {
    let is_outside = |target: &dyn Target, x: f64| evaluate(target, &[x]).0 == f64::NEG_INFINITY;
    assert!(is_outside(&log_density_fn(1, |x| 0.0 * x[0].ln() - x[0]).unwrap(), -1.0));
    assert!(is_outside(&log_density_fn(1, |x| x[0].ln()).unwrap(), 0.0));
    assert!(is_outside(&log_density_fn(1, |x| x[0].ln_1p()).unwrap(), -1.0));
    assert!(is_outside(&log_density_fn(1, |x| x[0].sqrt()).unwrap(), -1.0));
    assert!(is_outside(&log_density_fn(1, |x| x[0].powf(0.3)).unwrap(), -1.0));
    assert!(is_outside(&log_density_fn(1, |x| x[0].ln_gamma()).unwrap(), -2.5));
    assert!(is_outside(&log_density_fn(1, |x| -x[0].exp()).unwrap(), 5000.0));
}

#[test]
fn a_regression_matches_the_one_with_a_gradient_by_hand() {
    let mut stream = RandomStream::new(1, 0);
    for (dim, rows) in [(1, 1), (3, 21), (9, 203)] {
        let design: Vec<f64> = (0..rows * dim).map(|_| stream.exponential() - 0.7).collect();
        let responses: Vec<bool> = (0..rows).map(|_| stream.uniform() < 0.3).collect();
        let prior = Gaussian::isotropic(&vec![0.0; dim], 4.0).unwrap();
        let constant = prior.potential(&vec![0.0; dim]);
        let by_hand = BinaryRegression::new(Link::Logistic, &design, &responses, prior).unwrap();
        let automatic = log_density_fn(dim, |x| {
            let mut total =
                -x.iter().map(|&x| x * x / 8.0).sum::<lowvar_targets::Variable>() - constant;
            for (row, &response) in design.chunks(dim).zip(&responses) {
                let log_odds = Scalar::dot(x, row);
                total += if response { log_odds } else { -log_odds }.ln_logistic();
            }
            total
        });
        let x: Vec<f64> = (0..dim).map(|_| stream.normal()).collect();
        let (ours, exact) = (evaluate(&automatic.unwrap(), &x), evaluate(&by_hand, &x));
        assert_relative(ours.0, exact.0, 1e-13);
        ours.1.iter().zip(&exact.1).for_each(|(ours, exact)| assert_close(*ours, *exact, 1e-11));
    }
}

#[test]
fn a_long_recursion_needs_no_deep_stack() {
    fn autoregression<T: Scalar>(x: &[T]) -> T {
        let (mut state, mut total) = (x[0], T::constant(0.0));
        for time in 0..100_000 {
            state = state * x[1] + f64::from(time % 7);
            total -= (state * 1e-3).powi(2);
        }
        total
    }
    let target = log_density_fn(2, |x| autoregression(x)).unwrap();
    assert_relative(evaluate(&target, &[0.3, 0.8]).0, autoregression(&[0.3, 0.8]), 1e-10);
    let slope = difference(|rho| autoregression(&[0.3, rho]), 0.8, 0.1);
    assert_relative(evaluate(&target, &[0.3, 0.8]).1[1], slope, 1e-7);
}

#[test]
fn a_growth_curve_keeps_its_precision_over_many_steps() {
    fn misfit<T: Scalar>(log_capacity: T) -> T {
        let mut size = T::constant(0.1);
        for _ in 0..2000 {
            size += (size - size * size / log_capacity.exp()) * 0.1;
        }
        (size - 2.0).powi(2) * -50.0
    }
    let (value, gradient) = evaluate(&log_density_fn(1, |x| misfit(x[0])).unwrap(), &[0.7]);
    assert_close(value, misfit(0.7), 1e-12);
    assert_relative(gradient[0], difference(misfit, 0.7, 1.0), 1e-8);
}

#[test]
fn a_dose_of_zero_leaves_the_gradient_finite() {
    fn response<T: Scalar>(x: &[T]) -> T {
        let at_dose = |dose: f64| {
            let hill = ((T::constant(dose) / x[0].exp()).pow(x[1].exp()) + 1.0).powi(-1);
            hill + (x[0].exp() * dose).sqrt() + (x[0].exp() * dose).pow(x[1].exp())
        };
        [0.0, 0.5, 4.0].into_iter().map(at_dose).sum()
    }
    let gradient = evaluate(&log_density_fn(2, |x| response(x)).unwrap(), &[0.1, -0.2]).1;
    assert_relative(gradient[0], difference(|a| response(&[a, -0.2]), 0.1, 1.0), 1e-8);
    assert_relative(gradient[1], difference(|b| response(&[0.1, b]), -0.2, 1.0), 1e-8);
}

#[test]
fn a_missing_observation_or_an_unused_coordinate_is_refused() {
    let missing = log_density_fn(1, |x| -(x[0] - f64::NAN).powi(2)).err().unwrap();
    assert_eq!(missing.kind(), ErrorKind::NotFinite);
    let unused = log_density_fn(3, |x| (x[1].exp(), -x[0] * x[2]).1).err().unwrap();
    assert!(unused.to_string().contains("coordinate 1"), "{unused}");
    assert!(log_density_fn(0, |_| Scalar::constant(0.0)).is_err());
}

/// Each step makes a bounded value from two earlier ones, so values are shared, repeated or unused.
fn random_model<T: Scalar>(x: &[T], steps: &[(u8, usize, usize, f64)]) -> T {
    let mut values = x.to_vec();
    for &(operation, first, second, constant) in steps {
        let (a, b) = (values[first % values.len()], values[second % values.len()]);
        values.push(match operation {
            0 => (a + b) * 0.5,
            1 => a * constant - b * 0.3 + constant,
            2 => (a * b).tanh(),
            3 => a / (b * b + 1.0),
            4 => (a - b).logistic(),
            5 => a.ln_add_exp(b * constant) * 0.5,
            6 => (a * a + 1.5).pow(b.sin()).ln(),
            7 => T::constant(constant).exp() * a * 0.3,
            _ => -a + constant,
        });
    }
    let prior = x.iter().map(|x| x.powi(2)).sum::<T>();
    values.iter().rev().step_by(2).copied().sum::<T>() - prior
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn any_model_has_the_value_of_plain_numbers_and_their_finite_differences(
        x in prop::collection::vec(-1.5..1.5, 1..5),
        steps in prop::collection::vec((0..9u8, 0..1000usize, 0..1000usize, -0.7..0.7), 0..80),
    ) {
        let target = log_density_fn(x.len(), |x| random_model(x, &steps)).unwrap();
        let (value, gradient) = evaluate(&target, &x);
        assert_close(value, random_model(&x, &steps), 1e-11);
        for j in 0..x.len() {
            let moved = |to: f64| random_model(&[&x[..j], &[to], &x[j + 1..]].concat(), &steps);
            assert_close(gradient[j], difference(moved, x[j], 1.0), 1e-7);
        }
        prop_assert!(check_potential_gradient(&target, &x).is_ok());
    }
}
