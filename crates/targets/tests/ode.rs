//! ODE posteriors against closed-form solutions, conserved quantities and finite differences.

use lowvar_simd::InstructionSet;
use lowvar_targets::*;
use lowvar_testing::{assert_close, assert_relative};

/// A prior that adds nothing.
fn flat(dim: usize) -> impl Target {
    target_fn(dim, |_, _| 0.0)
}

/// The solution at one time, read back from the potential of an observation far below it.
fn solve(model: impl Ode, x: &[f64], step: f64, component: usize, time: f64) -> f64 {
    let builder = OdePosterior::builder(model, flat(x.len()), step);
    let posterior =
        builder.observe(component, Noise::Normal(2.0), &[time], &[-10.0]).build().unwrap();
    2.0 * (2.0 * posterior.potential(x)).sqrt() - 10.0
}

/// `y′ = −x₀ t y` from `y(0) = x₁`, and a second component that uses every operation.
struct Assorted;

impl Ode for Assorted {
    fn state_count(&self) -> usize {
        2
    }

    fn parameter_count(&self) -> usize {
        6
    }

    fn initial_state<T: Real>(&self, x: &[T], y: &mut [T]) {
        y[0] = x[1];
    }

    fn rate<T: Real>(&self, time: f64, y: &[T], x: &[T], rate: &mut [T]) {
        rate[0] = -x[0] * y[0] * time;
        rate[1] = (x[2] * y[1]).sin() / (x[3].exp() + 1.0) + (y[0] - 0.2).cos() * x[4].ln()
            - x[5].powf(1.5) / 3.0
            + (y[1] * y[1]).pow(x[2] + 0.6) * 0.1;
    }
}

const ASSORTED: [f64; 6] = [0.7, 2.0, 0.9, -0.3, 1.8, 0.6];

#[test]
fn the_solver_has_order_four() {
    let error = |step| solve(Assorted, &ASSORTED, step, 0, 1.5) - 2.0 * (-0.35 * 2.25f64).exp();
    assert!(error(0.05).abs() < 1e-6);
    assert_close((error(0.05) / error(0.025)).log2(), 4.0, 0.15);
}

#[test]
fn the_built_in_systems_have_their_known_solutions() {
    // Without damping the oscillator is harmonic. With it, any start is drawn to amplitude two.
    let oscillator = |start| VanDerPol::starting_at([0.0, start]);
    assert_close(solve(oscillator(2.0), &[0.0], 0.01, 0, 4.0), 2.0 * 4f64.sin(), 1e-8);
    let [p, q] = [0, 1].map(|component| solve(oscillator(0.5), &[0.02], 0.05, component, 1000.0));
    assert_close(p.hypot(q), 2.0, 0.03);

    let [alpha, beta, gamma, delta] = [0.6, 0.03, 0.8, 0.02];
    let conserved = |u: f64, v: f64| delta * u - gamma * u.ln() + beta * v - alpha * v.ln();
    let system = LotkaVolterra::starting_at([30.0, 4.0]);
    let [u, v] =
        [0, 1].map(|component| solve(system, &[alpha, beta, gamma, delta], 0.01, component, 3.0));
    assert!(u > 60.0);
    assert_close(conserved(u, v), conserved(30.0, 4.0), 1e-8);
    assert_relative(
        solve(system, &[alpha, 0.0, gamma, delta], 0.01, 0, 1.0),
        30.0 * alpha.exp(),
        1e-9,
    );
}

/// Posteriors whose steps are so long that only the discrete solver's gradient could pass.
fn coarse() -> Vec<(Box<dyn Target>, Vec<f64>)> {
    fn case(model: impl Ode + 'static, first: Noise, x: &[f64]) -> (Box<dyn Target>, Vec<f64>) {
        let builder = OdePosterior::builder(
            model,
            Gaussian::isotropic(&vec![1.0; x.len()], 0.5).unwrap(),
            0.5,
        );
        let builder = builder.observe(0, first, &[2.2, 0.0, 1.0], &[1.0, 2.0, 3.0]);
        (
            Box::new(
                builder.observe(1, Noise::Normal(3.0), &[1.0, 3.0], &[0.5, -1.0]).build().unwrap(),
            ),
            x.to_vec(),
        )
    }
    vec![
        case(Assorted, Noise::LogNormal(0.4), &ASSORTED),
        case(VanDerPol::starting_at([0.0, 2.0]), Noise::Normal(0.5), &[0.8]),
        case(
            LotkaVolterra::starting_at([30.0, 4.0]),
            Noise::LogNormal(0.25),
            &[0.6, 0.03, 0.8, 0.02],
        ),
    ]
}

#[test]
fn gradients_are_exact_for_the_discrete_solver_on_every_lane() {
    for (target, x) in coarse() {
        check_potential_gradient(&*target, &x).unwrap();
        let lanes: Vec<Lanes> =
            x.iter().map(|x| std::array::from_fn(|l| x * (1.0 + 0.01 * l as f64))).collect();
        for set in InstructionSet::available() {
            let (mut gradients, mut gradient) = (lanes.clone(), x.clone());
            let (points, scratch) = (Points::new(&lanes, 8), &mut Scratch::default());
            let potentials =
                set.run(|| target.potential_and_gradient_lanes(points, &mut gradients, scratch));
            assert_eq!(set.run(|| target.potential_lanes(points, scratch)), potentials);
            for lane in 0..8 {
                let point: Vec<f64> = lanes.iter().map(|coordinate| coordinate[lane]).collect();
                assert_relative(
                    potentials[lane],
                    target.potential_and_gradient(&point, &mut gradient),
                    1e-14,
                );
                (0..x.len()).for_each(|j| assert_relative(gradients[j][lane], gradient[j], 1e-13));
            }
        }
    }
}

#[test]
fn log_normal_noise_compares_logarithms_and_a_failed_solve_is_infinite() {
    let posterior = OdePosterior::builder(Assorted, flat(6), 0.1)
        .observe(0, Noise::LogNormal(0.5), &[0.0], &[6.0])
        .build()
        .unwrap();
    assert_relative(posterior.potential(&ASSORTED), 2.0 * 3f64.ln().powi(2), 1e-14);
    assert_eq!(posterior.potential(&[0.7, -2.0, 0.9, -0.3, 1.8, 0.6]), f64::INFINITY);
    assert_eq!(coarse()[1].0.potential(&[1e6]), f64::INFINITY);
}

#[test]
fn faulty_observations_are_refused() {
    let build = |prior, step, component, noise, times: &[f64], values: &[f64]| {
        let builder = OdePosterior::builder(VanDerPol::starting_at([0.0, 2.0]), flat(prior), step);
        builder.observe(component, noise, times, values).build().err().map(|error| error.kind())
    };
    let (normal, invalid) = (Noise::Normal(1.0), Some(ErrorKind::InvalidSetting));
    assert_eq!(build(1, 0.1, 1, normal, &[1.0], &[-1.0]), None);
    assert_eq!(build(2, 0.1, 1, normal, &[1.0], &[1.0]), Some(ErrorKind::ShapeMismatch));
    assert_eq!(build(1, 0.1, 1, normal, &[1.0], &[]), Some(ErrorKind::ShapeMismatch));
    assert_eq!(build(1, 1e-9, 1, normal, &[1.0], &[1.0]), Some(ErrorKind::TooLarge));
    assert_eq!(build(1, 0.0, 1, normal, &[1.0], &[1.0]), invalid);
    assert_eq!(build(1, 0.1, 2, normal, &[1.0], &[1.0]), invalid);
    assert_eq!(build(1, 0.1, 1, normal, &[-1.0], &[1.0]), invalid);
    assert_eq!(build(1, 0.1, 1, normal, &[], &[]), invalid);
    assert_eq!(build(1, 0.1, 1, Noise::LogNormal(1.0), &[1.0], &[0.0]), invalid);
}
