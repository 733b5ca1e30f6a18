//! Cases with no Monte Carlo error.

use lowvar_testing::{assert_close, seeded};
use proptest::{array::*, prelude::*};

use crate::*;

const COVARIANCE: [f64; 9] = [2.0, 0.6, -0.3, 0.6, 1.0, 0.2, -0.3, 0.2, 0.5];

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn degree_two_leaves_no_variance_in_any_quadratic_of_a_gaussian(
        mean in uniform3(-5.0..5.0f64),
        linear in uniform3(-2.0..2.0f64),
        matrix in uniform9(-2.0..2.0f64),
        seed: u64,
    ) {
        let target = Gaussian::new(&mean, &COVARIANCE).unwrap();
        let f = |x: &[f64]| (0..9).map(|k| (matrix[k] * x[k % 3] + linear[k / 3]) * x[k / 3]).sum::<f64>();
        let truth = f(&mean) + (0..9).map(|k| matrix[k] * COVARIANCE[k]).sum::<f64>();
        let draws = |seed| stored(Sampler::rwm(&target, 0.3).chains(2).draws(300).seed(seed));
        let function = TestFunctions::scalar(f);
        for criterion in exact_criteria() {
            let estimator = SteinEstimator::new(quadratic(3), criterion);
            let fit = estimator.fit(&draws(seed), &function).unwrap();
            for series in fit.adjusted_series(&draws(!seed), &function).unwrap() {
                series.as_slice().iter().for_each(|value| assert_close(*value, truth, 1e-9));
            }
            let result = &estimator.estimate(&draws(seed), &function).unwrap()[0];
            let error = result.estimate().standard_error().unwrap();
            assert!(error < 1e-9);
            assert_close(result.estimate().mean(), truth, error);
        }
    }
}

#[test]
fn high_degrees_stay_exact_far_from_the_origin_and_in_any_units() {
    for (centre, width) in [(1e6, 1.0), (3e-100, 1e-100), (-2e100, 1e100)] {
        let target = Gaussian::isotropic(&[centre], width * width).unwrap();
        let draws = stored(Sampler::mala(&target, width * width).start(&[centre]).draws(500));
        // E (Z + 1)⁵ = 1 + 10 + 5 × 3.
        let function = TestFunctions::scalar(|x| ((x[0] - centre) / width + 1.0).powi(5));
        for criterion in exact_criteria() {
            let estimator = SteinEstimator::new(Polynomial::new(1, 5).unwrap(), criterion);
            assert_close(
                estimator.estimate(&draws, &function).unwrap()[0].estimate().mean(),
                26.0,
                1e-9,
            );
        }
    }
}

/// Points of a fine grid as draws, with the skewed target's weights for the trapezoid rule.
pub(crate) fn grid() -> (Draws, Vec<f64>) {
    let (mut states, mut scores, mut weights) = (Vec::new(), Vec::new(), Vec::new());
    for (i, j) in (0..170).flat_map(|i| (0..80).map(move |j| (i, j))) {
        let (x, mut gradient) =
            ([-20.0 + 0.15 * f64::from(i), -20.0 + 0.4 * f64::from(j)], [0.0; 2]);
        weights.push((-skewed().potential_and_gradient(&x, &mut gradient)).exp());
        states.extend(x);
        scores.extend(gradient.map(|g| -g));
    }
    (Draws::builder(2).chain_from_rows(&states, &scores).build().unwrap(), weights)
}

pub(crate) fn assert_mean_zero(controls: &SteinFamily) {
    let (points, weights) = grid();
    let sample = stored(Sampler::mala(&skewed(), 0.2).chains(1).draws(100));
    for controls in [controls.clone(), controls.centred_on(&sample, &Runner::new()).unwrap()] {
        let values = control_values(&controls, &points);
        for k in 0..controls.size() {
            let terms = || values.column(k).iter().zip(&weights).map(|(g, w)| g * w);
            let size: f64 = terms().map(f64::abs).sum();
            assert!(size > 0.0);
            assert_close(terms().sum(), 0.0, 1e-12 * size);
        }
    }
}

#[test]
fn every_control_has_mean_zero_under_a_skewed_target() {
    assert_mean_zero(&Polynomial::new(2, 5).unwrap().into());
    assert_mean_zero(&SteinFamily::polynomial_field(2, 3).unwrap());
    assert_mean_zero(&GaussianRbf::grid(&[(-1.0..=2.0, 3), (-1.5..=1.0, 3)], 0.9).unwrap().into());
}

#[test]
fn a_redundant_basis_is_reported_and_gives_the_same_answer() {
    let draws = stored(Sampler::mala(&skewed(), 0.2).chains(2).draws(2000));
    let functions = TestFunctions::powers(2, 1);
    let basis = |centres: &[f64]| GaussianRbf::new(2, centres, 2.0).unwrap();
    for criterion in exact_criteria().into_iter().chain([Criterion::LangevinDirichlet]) {
        let lean = SteinEstimator::new(basis(&[0.0, 0.0, 2.0, 1.0]), criterion);
        // One bump twice, and one so far away that it is zero at every draw.
        let padded =
            SteinEstimator::new(basis(&[0.0, 0.0, 2.0, 1.0, 0.0, 0.0, 500.0, 0.0]), criterion);
        let fit = padded.fit(&draws, &functions).unwrap();
        assert!(
            fit.rank() == 2 && [[0, 3], [2, 3]].contains(&[fit.dropped()[0], fit.dropped()[1]])
        );
        let [lean, padded] =
            [lean, padded].map(|e| e.estimate(&draws, &functions).unwrap().remove(1));
        assert_close(padded.estimate().mean(), lean.estimate().mean(), 1e-12);
        assert!(padded.estimate().warns_of(WarningKind::RankDeficient));
        assert!(!lean.estimate().warns_of(WarningKind::RankDeficient));
    }
}
