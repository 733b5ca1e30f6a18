//! The bases against their definitions, finite differences and their own scalar form.

use std::collections::BTreeSet;

use lowvar_bases::*;
use lowvar_core::RandomStream;
use lowvar_simd::InstructionSet;
use lowvar_testing::{assert_close, seeded};
use proptest::prelude::*;

/// A basis with only its scalar method, so that blocks take the provided path.
struct Scalar<'a>(&'a dyn Basis);

impl Basis for Scalar<'_> {
    fn dim(&self) -> usize {
        self.0.dim()
    }

    fn size(&self) -> usize {
        self.0.size()
    }

    fn evaluate(
        &self,
        x: &[f64],
        values: &mut [f64],
        gradients: &mut [f64],
        laplacians: &mut [f64],
    ) {
        self.0.evaluate(x, values, gradients, laplacians);
    }
}

fn at(basis: &dyn Basis, x: &[f64]) -> [Vec<f64>; 3] {
    let [mut values, mut gradients, mut laplacians] =
        [1, x.len(), 1].map(|n| vec![f64::NAN; n * basis.size()]);
    basis.evaluate(x, &mut values, &mut gradients, &mut laplacians);
    [values, gradients, laplacians]
}

fn on_block(basis: &dyn Basis, states: &Matrix, scores: &Matrix) -> Vec<f64> {
    let blank = || vec![f64::NAN; states.rows() * basis.size()];
    let (mut values, mut results) = (blank(), blank());
    basis.values_and_generator(states, scores, &mut values, &mut results);
    for j in 0..basis.dim() {
        let mut partials = blank();
        basis.partials(states, &values, j, &mut partials);
        results.extend(partials);
    }
    [values, results].concat()
}

fn bases(dim: usize, degree: usize) -> [Box<dyn Basis>; 2] {
    let centres: Vec<f64> = (0..3 * dim).map(|i| (i as f64).sin()).collect();
    [
        Box::new(Polynomial::new(dim, degree).unwrap()),
        Box::new(GaussianRbf::new(dim, &centres, 0.8).unwrap()),
    ]
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn polynomials_are_all_monomials_once(x in prop::collection::vec(-2.0..2.0f64, 1..5), degree in 1..7usize) {
        let basis = Polynomial::new(x.len(), degree).unwrap();
        let all: Vec<_> = (0..basis.size()).map(|k| basis.exponents(k).unwrap()).collect();
        let count = (1..=degree).fold(1, |count, k| count * (x.len() + k) / k) - 1;
        assert_eq!((all.len(), all.iter().collect::<BTreeSet<_>>().len()), (count, count));
        let degrees: Vec<u32> = all.iter().map(|exponents| exponents.iter().sum()).collect();
        assert!(degrees.is_sorted() && degrees[0] == 1 && degrees[count - 1] == degree as u32);
        for (value, exponents) in at(&basis, &x)[0].iter().zip(&all) {
            let product = x.iter().zip(exponents).map(|(x, &e)| x.powi(e as i32)).product();
            assert_close(*value, product, 1e-13);
        }
    }

    #[test]
    fn derivatives_agree_with_differences(x in prop::collection::vec(-1.5..1.5f64, 1..4), degree in 1..6usize) {
        let (dim, h) = (x.len(), 1e-4);
        for basis in bases(dim, degree) {
            let [values, gradients, mut laplacians] = at(&*basis, &x);
            for j in 0..dim {
                let [above, below] = [h, -h].map(|step| {
                    let mut moved = x.clone();
                    moved[j] += step;
                    at(&*basis, &moved)[0].clone()
                });
                for k in 0..basis.size() {
                    assert_close(gradients[k * dim + j], (above[k] - below[k]) / (2.0 * h), 1e-6);
                    laplacians[k] -= (above[k] - 2.0 * values[k] + below[k]) / (h * h);
                }
            }
            laplacians.iter().for_each(|rest| assert_close(*rest, 0.0, 1e-5));
        }
    }

    #[test]
    fn block_kernels_agree_with_scalar_ones(dim in 1..5usize, degree in 1..6usize, rows in 0..30usize) {
        let mut stream = RandomStream::new(rows as u64, 0);
        let [states, scores] = [(); 2].map(|()| Matrix::from_fn(rows, dim, |_, _| stream.normal()));
        for basis in bases(dim, degree) {
            let plain = on_block(&Scalar(&*basis), &states, &scores);
            for set in InstructionSet::available() {
                let fast = set.run(|| on_block(&*basis, &states, &scores));
                fast.iter().zip(&plain).for_each(|(a, b)| assert_close(*a, *b, 1e-12 * (1.0 + b.abs())));
            }
        }
    }
}

#[test]
fn orthonormal_polynomials_have_the_derivatives_of_their_values() {
    use lowvar_bases::{Degrees, OrthonormalBasis};

    let hermite = OrthonormalBasis::hermite(2, Degrees::Total(4)).unwrap();
    let basis = hermite.times(&OrthonormalBasis::legendre(1, Degrees::Total(3)).unwrap()).unwrap();
    let (x, step) = ([0.7, -1.3, 0.2], 1e-4);
    let [values, gradients, mut laplacians] = at(&basis, &x);
    for j in 0..3 {
        let moved =
            Matrix::from_fn(3, 3, |i, k| x[k] + if k == j { step * (i as f64 - 1.0) } else { 0.0 });
        let table = basis.values(&moved).unwrap();
        for k in 0..basis.size() {
            let &[below, here, above] = table.column(k) else { unreachable!() };
            assert_close(values[k], here, 1e-13);
            assert_close(gradients[3 * k + j], (above - below) / (2.0 * step), 1e-5);
            laplacians[k] -= (above - 2.0 * here + below) / (step * step);
        }
    }
    laplacians.iter().for_each(|rest| assert_close(*rest, 0.0, 1e-5));
}

#[test]
fn a_grid_has_both_ends_and_bumps_have_their_width() {
    let basis = GaussianRbf::grid(&[(-1.0..=1.0, 2), (0.0..=4.0, 1), (0.0..=1.0, 2)], 2.0).unwrap();
    assert_eq!(basis.centres(), [-1., 2., 0., -1., 2., 1., 1., 2., 0., 1., 2., 1.]);
    assert_close(at(&basis, &[-1.0, 4.0, 0.0])[0][0], (-0.5f64).exp(), 1e-15);
}

#[test]
fn impossible_bases_are_refused_at_once() {
    for (dim, degree) in [(1000, 5), (usize::MAX, 1), (1, usize::MAX), (usize::MAX, usize::MAX)] {
        assert_eq!(Polynomial::new(dim, degree).unwrap_err().kind(), ErrorKind::TooLarge);
    }
    assert!(Polynomial::new(0, 1).is_err() && Polynomial::new(1, 0).is_err());
    assert!(GaussianRbf::new(2, &[1.0], 1.0).is_err() && GaussianRbf::new(1, &[1.0], 0.0).is_err());
    assert!(GaussianRbf::grid(&[], 1.0).is_err());
    assert!(GaussianRbf::grid(&[(0.0..=1.0, 0)], 1.0).is_err());
    assert!(GaussianRbf::grid(&vec![(0.0..=1.0, 1 << 40); 2], 1.0).is_err());
}
