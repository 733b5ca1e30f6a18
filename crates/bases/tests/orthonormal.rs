//! Orthonormal polynomials, quadrature, and the closed-form expansion against both.

use lowvar_bases::*;
use lowvar_testing::{assert_close, assert_relative, assert_within_error, mean_and_error, seeded};
use proptest::{collection::vec, prelude::*};

fn integral(rule: &Quadrature, term: impl Fn(usize) -> f64) -> f64 {
    rule.weights().iter().enumerate().map(|(n, weight)| weight * term(n)).sum()
}

#[test]
fn gauss_rules_give_the_known_moments_up_to_their_degree_and_no_further() {
    for count in [1, 2, 5, 20, 60] {
        let [normal, uniform] = [0, 1].map(|u| Quadrature::gauss(1 - u, u, count).unwrap());
        let moment = |rule: &Quadrature, k| integral(rule, |n| rule.nodes()[(n, 0)].powi(k));
        let mut double_factorial = 1.0;
        for k in 0..count as i32 {
            assert_relative(moment(&normal, 2 * k), double_factorial, 1e-12);
            assert_relative(moment(&uniform, 2 * k + 1), 1.0 / f64::from(2 * k + 2), 1e-12);
            double_factorial *= f64::from(2 * k + 1);
        }
        assert!(count > 5 || moment(&normal, 2 * count as i32) < 0.9 * double_factorial);
    }
}

#[test]
fn sobol_rules_are_unbiased_and_beat_independent_points() {
    let estimate = |seed| {
        let rule = Quadrature::sobol(1, 1, 256, seed).unwrap();
        integral(&rule, |n| (0.5 * rule.nodes()[(n, 0)]).exp() * rule.nodes()[(n, 1)].powi(2))
    };
    let (mean, error) = mean_and_error(&(0..400).map(estimate).collect::<Vec<_>>());
    assert_within_error(mean, error, 0.125f64.exp() / 3.0);
    // 400 × 256 independent points would have an error of 0.0014.
    assert!(error < 0.0004);
}

#[test]
fn single_polynomials_are_those_of_the_textbooks() {
    let (z, u) = (1.3f64, 0.9f64);
    let at = |basis: Result<OrthonormalBasis>, x| {
        basis.unwrap().values(&Matrix::from_rows(1, &[x]).unwrap()).unwrap()[(0, 3)]
    };
    let (t, cubic) = (2.0 * u - 1.0, Degrees::Total(3));
    assert_close(
        at(OrthonormalBasis::hermite(1, cubic), z),
        (z.powi(3) - 3.0 * z) / 6f64.sqrt(),
        1e-15,
    );
    let legendre = 7f64.sqrt() * 0.5 * (5.0 * t.powi(3) - 3.0 * t);
    assert_close(at(OrthonormalBasis::legendre(1, cubic), u), legendre, 1e-14);
}

#[test]
fn the_bases_are_orthonormal() {
    let cases = [
        (2, Degrees::Total(4), 1, Degrees::Total(6), 15 * 7),
        (2, Degrees::Maximum(3), 2, Degrees::Total(2), 16 * 6),
        (0, Degrees::Total(3), 2, Degrees::Maximum(4), 25),
        (1, Degrees::Maximum(20), 1, Degrees::Maximum(20), 441),
    ];
    for (normals, hermite, uniforms, legendre, size) in cases {
        let second = OrthonormalBasis::legendre(uniforms, legendre).unwrap();
        let basis = OrthonormalBasis::hermite(normals, hermite).unwrap().times(&second).unwrap();
        assert_eq!(basis.size(), size);
        let nodes = hermite.highest().max(legendre.highest()) + 1;
        let rule = Quadrature::gauss(normals, uniforms, nodes).unwrap();
        let values = basis.values(rule.nodes()).unwrap();
        assert!(values.column(0).iter().all(|&value| value == 1.0));
        for (k, l) in (0..size).flat_map(|k| (0..=k).map(move |l| (k, l))) {
            let product = integral(&rule, |n| values[(n, k)] * values[(n, l)]);
            assert_close(product, f64::from(u8::from(k == l)), 1e-12);
        }
    }
}

#[test]
fn sizes_past_the_limits_are_refused() {
    let too_large = [
        OrthonormalBasis::hermite(30, Degrees::Maximum(1)).err(),
        OrthonormalBasis::hermite(usize::MAX, Degrees::Total(0)).err(),
        OrthonormalBasis::legendre(1, Degrees::Total(usize::MAX)).err(),
        Quadrature::gauss(9, 0, 4).err(),
        Quadrature::gauss(usize::MAX, 1, 1).err(),
        Quadrature::sobol(1000, 25, 8, 0).err(),
    ];
    assert!(too_large.iter().all(|error| error.as_ref().unwrap().kind() == ErrorKind::TooLarge));
    assert_eq!(Quadrature::sobol(1, 0, 100, 0).unwrap_err().kind(), ErrorKind::InvalidSetting);
    assert_eq!(OrthonormalBasis::hermite(1000, Degrees::Total(1)).unwrap().size(), 1001);
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn closed_form_coefficients_equal_quadrature(numbers in vec(-1.5..1.5f64, 15), is_full: bool) {
        let (mean, z) = (&numbers[..3], &numbers[3..6]);
        let s = |i: usize, j: usize| if is_full || i == j { numbers[6 + 3 * i + j] } else { 0.0 };
        let step = |noise: &Matrix| {
            let moved = |n, i| (0..3).map(|j| s(i, j) * noise[(n, j)]).sum::<f64>();
            Matrix::from_fn(noise.rows(), 3, |n, i| mean[i] + moved(n, i))
        };
        let basis = Polynomial::new(3, 4).unwrap();
        let monomials = |points: &Matrix| {
            let mut values = Matrix::zeros(points.rows(), basis.size());
            basis.values(points, values.as_mut_slice());
            values
        };
        let pairs = (0..3).flat_map(|i| (0..=i).map(move |j| (i, j))).filter(|(i, j)| is_full || i == j);
        let covariances: Vec<f64> = pairs.map(|(i, j)| (0..3).map(|k| s(i, k) * s(j, k)).sum()).collect();
        let row = |values: &[f64]| Matrix::from_rows(values.len(), values).unwrap();
        let steps = GaussianSteps { means: row(mean), covariances: row(&covariances), points: step(&row(z)) };
        let rule = Quadrature::gauss(3, 0, 5).unwrap();
        let at_nodes = monomials(&step(rule.nodes()));

        let cuts = (1..=4).flat_map(|k| [Some(Degrees::Total(k)), Some(Degrees::Maximum(k))]);
        for degrees in cuts.chain([None]) {
            let Ok(expansion) = GaussianExpansion::new(&basis, degrees, is_full) else {
                assert!(is_full && matches!(degrees, Some(Degrees::Maximum(1..=3))));
                continue;
            };
            let (values, mut closed) = (monomials(&steps.points), vec![0.0; basis.size()]);
            expansion.evaluate(&steps, values.as_slice(), &mut Matrix::default(), &mut closed);
            let hermite = OrthonormalBasis::hermite(3, degrees.unwrap_or(Degrees::Total(4))).unwrap();
            let [here, there] = [&row(z), rule.nodes()].map(|points| hermite.values(points).unwrap());
            for (b, closed) in closed.into_iter().enumerate() {
                let term = |k| here[(0, k)] * integral(&rule, |n| there[(n, k)] * at_nodes[(n, b)]);
                assert_close(closed, (1..hermite.size()).map(term).sum(), 1e-10);
            }
        }
    }
}
