//! The built-in targets against closed forms, plain scalar code and finite differences.

use std::f64::consts::TAU;

use lowvar_core::RandomStream;
use lowvar_simd::InstructionSet;
use lowvar_targets::*;
use lowvar_testing::{assert_close, assert_relative, seeded};
use proptest::{array::*, prelude::*};

fn correlated() -> Gaussian {
    Gaussian::new(&[1.0, -2.0, 0.5], &[2.0, 0.6, -0.3, 0.6, 1.0, 0.2, -0.3, 0.2, 0.5]).unwrap()
}

fn mixture() -> GaussianMixture {
    let round = |mean: [f64; 3], variance| Gaussian::isotropic(&mean, variance).unwrap();
    let components = [
        (2.0, correlated()),
        (1.0, round([0.0, 1.0, 2.0], 0.4)),
        (4.0, round([-2.0, 0.0, 0.3], 3.0)),
    ];
    GaussianMixture::new(components).unwrap()
}

fn data(rows: usize, dim: usize, seed: u64) -> (Vec<f64>, Vec<bool>) {
    let mut stream = RandomStream::new(seed, 0);
    let design = (0..rows * dim).map(|_| 0.3 + stream.normal()).collect();
    (design, (0..rows).map(|_| stream.uniform() < 0.7).collect())
}

fn regression(link: Link, rows: usize) -> BinaryRegression {
    let (design, responses) = data(rows, 3, 1);
    BinaryRegression::new(link, &design, &responses, correlated()).unwrap()
}

fn built_in() -> Vec<Box<dyn Target>> {
    vec![
        Box::new(correlated()),
        Box::new(Gaussian::isotropic(&[0.3, 0.0, -1.0], 0.7).unwrap()),
        Box::new(mixture()),
        Box::new(Banana::new(3, 9.0, 0.2).unwrap()),
        Box::new(DoubleWell::new(3).unwrap()),
        Box::new(regression(Link::Logistic, 301)),
        Box::new(regression(Link::Probit, 301)),
    ]
}

fn on_lanes(target: &dyn Target, x: &[Lanes]) -> (Lanes, Vec<Lanes>) {
    let (mut gradient, mut alone) = (vec![[f64::NAN; 8]; x.len()], vec![[f64::NAN; 8]; x.len()]);
    let (points, scratch) = (Points::new(x, 8), &mut Scratch::default());
    let potentials = target.potential_and_gradient_lanes(points, &mut gradient, scratch);
    target.potential_gradient_lanes(points, &mut alone, scratch);
    assert_eq!((target.potential_lanes(points, scratch), &alone), (potentials, &gradient));
    (potentials, gradient)
}

/// Compares every way of evaluating `target` with `plain`, at every instruction set.
fn assert_matches(target: &dyn Target, x: &[Lanes], plain: impl Fn(&[f64], &mut [f64]) -> f64) {
    let mut fused = None;
    for set in InstructionSet::available() {
        let (potentials, gradients) = set.run(|| on_lanes(target, x));
        for lane in 0..8 {
            let point: Vec<f64> = x.iter().map(|coordinate| coordinate[lane]).collect();
            let (mut truth, mut single) = (vec![0.0; x.len()], vec![f64::NAN; x.len()]);
            let potential = plain(&point, &mut truth);
            let tolerance = 1e-13 * (1.0 + potential.abs());
            assert_close(potentials[lane], potential, tolerance);
            assert_close(set.run(|| target.potential(&point)), potential, tolerance);
            set.run(|| target.potential_and_gradient(&point, &mut single));
            for j in 0..x.len() {
                assert_close(gradients[j][lane], truth[j], 10.0 * tolerance);
                assert_close(single[j], truth[j], 10.0 * tolerance);
            }
        }
        if set.is_fused() {
            let result = (potentials, gradients);
            assert_eq!(fused.get_or_insert(result.clone()), &result, "{}", set.name());
        }
    }
}

proptest! {
    #![proptest_config(seeded(48))]

    #[test]
    fn vector_kernels_agree_with_scalar_ones(x in [uniform8(-6.0..6.0f64), uniform8(-6.0..6.0f64), uniform8(-6.0..6.0f64)]) {
        for target in built_in() {
            let scalar = |x: &[f64], gradient: &mut [f64]| target.potential_and_gradient(x, gradient);
            assert_matches(&*target, &x, scalar);
            assert_matches(&target_fn(3, scalar), &x, scalar);
        }
    }

    #[test]
    fn gradients_agree_with_differences(x in uniform3(-6.0..6.0f64)) {
        for target in built_in() {
            check_potential_gradient(&*target, &x).unwrap();
        }
    }

    #[test]
    fn regressions_agree_with_their_textbook_form(
        rows in 1..300usize,
        x in prop::collection::vec(uniform8(-1.5..1.5f64), 1..7),
        probit: bool,
    ) {
        let (design, responses) = data(rows, x.len(), rows as u64);
        let prior = Gaussian::isotropic(&vec![0.2; x.len()], 9.0).unwrap();
        let link = if probit { Link::Probit } else { Link::Logistic };
        let target = BinaryRegression::new(link, &design, &responses, prior.clone()).unwrap();
        assert_matches(&target, &x, |x, gradient| {
            let mut potential = prior.potential_and_gradient(x, gradient);
            for (row, &response) in design.chunks(x.len()).zip(&responses) {
                let sign = if response { 1.0 } else { -1.0 };
                let t: f64 = sign * row.iter().zip(x).map(|(z, x)| z * x).sum::<f64>();
                let (probability, density) = if probit {
                    let cdf = 0.5 * special::Error::compl_error(-t / 2f64.sqrt());
                    (cdf, (-0.5 * t * t).exp() / TAU.sqrt())
                } else {
                    (1.0 / (1.0 + (-t).exp()), 0.25 / (0.5 * t).cosh().powi(2))
                };
                potential -= probability.ln();
                for (partial, z) in gradient.iter_mut().zip(row) {
                    *partial -= sign * z * density / probability;
                }
            }
            potential
        });
    }
}

/// −log F(t) and F′(t) / F(t), averaged over 64 copies of one observation so that tiles are full.
fn one_observation(link: Link, t: f64) -> (f64, f64) {
    let prior = Gaussian::isotropic(&[t], 1.0 / TAU).unwrap();
    let target = BinaryRegression::new(link, &[1.0; 64], &[true; 64], prior).unwrap();
    let (potentials, gradient) = on_lanes(&target, &[[t; 8]]);
    assert_close(target.potential(&[t]), potentials[0], 1e-13 * (1.0 + potentials[0]));
    (potentials[0] / 64.0, -gradient[0][0] / 64.0)
}

#[test]
fn likelihoods_hold_far_into_the_tails() {
    // t, −log Φ(t) and φ(t) / Φ(t), from 60-digit arithmetic (mpmath).
    let probit = [
        (-1e12, 5e23, 1e12),
        (-1e6, 500000000014.73444, 1000000.000001),
        (-300.0, 45006.62273211866, 300.0033332592634),
        (-39.0, 765.0831565643775, 39.02560741993011),
        (-38.4, 741.8476730152483, 38.426006464567344),
        (-9.0, 43.628149113332114, 9.108523105002869),
        (-3.3, 7.634616148071127, 3.563266266677637),
        (-0.7, 1.4189677615315315, 1.2904993394581665),
        (0.4, 0.42247637022777607, 0.5618827037969628),
        (2.5, 0.006229025485860002, 0.017637825486916735),
        (8.0, 6.220960574271786e-16, 5.052271083536895e-15),
        (37.0, 0.0, 2.1200065515246056e-298),
        (1e200, 0.0, 0.0),
    ];
    let logistic = [(-1e200, 1e200, 1.0), (-800.0, 800.0, 1.0), (700.0, 0.0, (-700f64).exp())];
    for set in InstructionSet::available() {
        for (link, cases) in [(Link::Probit, &probit[..]), (Link::Logistic, &logistic[..])] {
            for &(t, loss, slope) in cases {
                let (our_loss, our_slope) = set.run(|| one_observation(link, t));
                assert_close(our_loss, loss, 1e-14 * (1.0 + loss));
                assert_relative(our_slope, slope, 1e-14);
            }
        }
    }
}

#[test]
fn normal_potentials_are_minus_log_densities() {
    // The inverse of [[2, 0.6], [0.6, 1]] is [[1, −0.6], [−0.6, 2]] / 1.64.
    let gaussian = Gaussian::new(&[1.0, -2.0], &[2.0, 0.6, 0.6, 1.0]).unwrap();
    let density = (-0.5 * (4.0 - 1.2 * 2.0 + 2.0) / 1.64f64).exp() / (TAU * 1.64f64.sqrt());
    assert_relative(gaussian.potential(&[3.0, -1.0]), -density.ln(), 1e-14);

    let round = Gaussian::isotropic(&[2.0, 0.0], 0.5).unwrap();
    let mixture = GaussianMixture::new([(3.0, gaussian.clone()), (1.0, round)]).unwrap();
    let mixed = 0.75 * density + 0.25 * (-2f64).exp() / (TAU * 0.5);
    assert_relative(mixture.potential(&[3.0, -1.0]), -mixed.ln(), 1e-14);
    let far = gaussian.potential(&[1e4, 0.0]) - 0.75f64.ln();
    assert_relative(on_lanes(&mixture, &[[1e4; 8], [0.0; 8]]).0[0], far, 1e-14);
}

#[test]
fn bad_parameters_are_refused() {
    let kind = |covariance: &[f64]| Gaussian::new(&[0.0, 0.0], covariance).unwrap_err().kind();
    assert_eq!(kind(&[1.0, 2.0, 2.0, 1.0]), ErrorKind::InvalidSetting);
    assert_eq!(kind(&[1.0, 0.5, 0.0, 1.0]), ErrorKind::InvalidSetting);
    assert_eq!(kind(&[1.0, 0.0, 0.0]), ErrorKind::ShapeMismatch);
    assert_eq!(kind(&[1.0, 0.0, 0.0, f64::NAN]), ErrorKind::NotFinite);
    assert!(Gaussian::isotropic(&[0.0], f64::NAN).is_err());
    let line = Gaussian::isotropic(&[0.0], 1.0).unwrap();
    assert!(GaussianMixture::new([]).is_err());
    assert!(GaussianMixture::new([(0.0, line.clone())]).is_err());
    assert!(GaussianMixture::new([(1.0, line.clone()), (1.0, correlated())]).is_err());
    assert!(BinaryRegression::new(Link::Probit, &[1.0, 2.0], &[true], line).is_err());
}

#[test]
fn the_banana_is_a_twisted_gaussian() {
    let straight = Gaussian::new(&[0.0; 3], &[100., 0., 0., 0., 1., 0., 0., 0., 1.]).unwrap();
    let twisted =
        straight.potential(&[7.0, -2.0 + 0.1 * 49.0 - 10.0, 0.3]) - straight.potential(&[0.0; 3]);
    assert_relative(
        Banana::new(3, 100.0, 0.1).unwrap().potential(&[7.0, -2.0, 0.3]),
        twisted,
        1e-14,
    );
    assert!(Banana::new(1, 1.0, 0.1).is_err());
}

#[test]
fn zellners_prior_gives_one_posterior_in_both_coordinates() {
    let (design, responses) = data(40, 3, 2);
    let zellner = Zellner::new(3, &design, 7.0).unwrap();
    let (y, whitened) = ([0.5, -2.0, 1.0], zellner.whiten(&design).unwrap());
    let x = zellner.original_coefficients(&y).unwrap();
    let rise = |target: &dyn Target, at: &[f64]| target.potential(at) - target.potential(&[0.0; 3]);
    let margins = design.chunks(3).map(|row| lowvar_simd::dot(row, &x).powi(2));
    assert_relative(rise(&zellner.prior().unwrap(), &x), margins.sum::<f64>() / 14.0, 1e-12);
    let posterior = |design, prior: Result<Gaussian>| {
        BinaryRegression::new(Link::Probit, design, &responses, prior.unwrap()).unwrap()
    };
    let original = rise(&posterior(&design, zellner.prior()), &x);
    assert_relative(rise(&posterior(&whitened, zellner.whitened_prior()), &y), original, 1e-12);
    assert!(Zellner::new(2, &[1.0, 2.0, 2.0, 4.0, 3.0, 6.0], 1.0).is_err());
    assert!(Zellner::new(2, &[1.0, 2.0], 1.0).is_err() && Zellner::new(2, &[], 1.0).is_err());
}

#[test]
fn the_mean_likelihood_averages_the_probabilities() {
    let ((design, responses), states) =
        (data(13, 3, 3), Matrix::from_rows(3, &data(21, 3, 4).0).unwrap());
    for link in [Link::Logistic, Link::Probit] {
        let probability = |t: f64| match link {
            Link::Probit => 0.5 * special::Error::compl_error(-t / 2f64.sqrt()),
            _ => 1.0 / (1.0 + (-t).exp()),
        };
        let likelihood = MeanLikelihood::new(link, 3, &design, &responses).unwrap();
        for set in InstructionSet::available() {
            let (mut values, mut x) = ([f64::NAN; 21], [0.0; 3]);
            set.run(|| likelihood.at_rows(&states, &mut values));
            for (i, value) in values.into_iter().enumerate() {
                states.copy_row(i, &mut x);
                let of_one = |(row, &response): (&[f64], &bool)| {
                    let one = probability(lowvar_simd::dot(row, &x));
                    if response { one } else { 1.0 - one }
                };
                assert_close(
                    value,
                    design.chunks(3).zip(&responses).map(of_one).sum::<f64>() / 13.0,
                    1e-14,
                );
            }
        }
    }
}
