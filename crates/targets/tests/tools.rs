//! The mode finder and the gradient check, on targets in awkward units.

use lowvar_targets::*;
use lowvar_testing::assert_close;

/// Two coupled skewed coordinates, with their mode at `centre` and widths of about `widths`.
/// `fault` multiplies the second partial derivative.
fn skewed(centre: [f64; 2], widths: [f64; 2], fault: f64) -> impl Target {
    target_fn(2, move |x, gradient| {
        let [a, b] = [0, 1].map(|j| (x[j] - centre[j]) / widths[j]);
        gradient[0] = (a.exp_m1() + (a - b)) / widths[0];
        gradient[1] = fault * (3.0 * b.exp_m1() - (a - b)) / widths[1];
        a.exp() - a + 3.0 * (b.exp() - b) + 0.5 * (a - b).powi(2)
    })
}

const UNITS: [([f64; 2], [f64; 2]); 4] = [
    ([0.3, -1.0], [1.0, 1.0]),
    ([0.0, 0.0], [1e-9, 1e9]),
    ([1e6, -1e3], [1.0, 1e-3]),
    ([1e-20, 2e20], [1e-20, 1e19]),
];

#[test]
fn the_mode_is_found_in_any_units() {
    for (centre, widths) in UNITS {
        let start = [centre[0] - 30.0 * widths[0], centre[1] + 9.0 * widths[1]];
        for start in [start, centre] {
            let mode = find_mode(&skewed(centre, widths, 1.0), &start).unwrap();
            assert_close(mode[0], centre[0], 1e-8 * widths[0]);
            assert_close(mode[1], centre[1], 1e-8 * widths[1]);
        }
    }
}

#[test]
fn the_search_leaves_a_saddle() {
    let component = |x| (1.0, Gaussian::isotropic(&[x, 0.0], 0.5).unwrap());
    let mixture = GaussianMixture::new([component(-1.0), component(1.0)]).unwrap();
    let x = find_mode(&mixture, &[0.0, 0.0]).unwrap()[0].abs();
    assert!(x > 0.9);
    assert_close(x, (2.0 * x).tanh(), 1e-9);
}

#[test]
fn a_density_without_a_mode_is_an_error() {
    let slope = target_fn(1, |x, gradient| {
        gradient[0] = 1.0;
        x[0]
    });
    assert_eq!(find_mode(&slope, &[0.0]).unwrap_err().kind(), ErrorKind::NotConverged);
    assert_eq!(find_mode(&slope, &[0.0, 0.0]).unwrap_err().kind(), ErrorKind::ShapeMismatch);
    let flipped = skewed([0.0; 2], [1.0; 2], -1.0);
    assert_eq!(find_mode(&flipped, &[1.0, 2.0]).unwrap_err().kind(), ErrorKind::NotConverged);
}

#[test]
fn the_gradient_check_finds_small_faults_in_any_units() {
    for (centre, widths) in UNITS {
        let x = [centre[0] + 0.7 * widths[0], centre[1] - 1.1 * widths[1]];
        let check = |fault| check_potential_gradient(&skewed(centre, widths, fault), &x);
        check(1.0).unwrap();
        check_potential_gradient(&skewed(centre, widths, 1.0), &centre).unwrap();
        for fault in [1.0001, 0.5, 0.0, f64::NAN] {
            let error = check(fault).unwrap_err();
            assert_eq!(error.kind(), ErrorKind::WrongGradient);
            assert!(error.to_string().contains("coordinate 1"));
        }
        assert!(check(-1.0).unwrap_err().to_string().contains("flip its sign"));
    }
}

#[test]
fn flat_places_are_not_taken_for_modes() {
    let inflected = target_fn(1, |x, gradient| {
        gradient[0] = x[0] * x[0] * (x[0] - 1.0);
        x[0].powi(4) / 4.0 - x[0].powi(3) / 3.0
    });
    assert_close(find_mode(&inflected, &[0.0]).unwrap()[0], 1.0, 1e-8);
    let separated = target_fn(1, |x, gradient| {
        gradient[0] = -1.0 / (1.0 + x[0].exp());
        (-x[0]).exp().ln_1p()
    });
    assert_eq!(find_mode(&separated, &[0.0]).unwrap_err().kind(), ErrorKind::NotConverged);
}
