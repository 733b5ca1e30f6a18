//! Cross-products against double sums, and fits against their defining equations.

use lowvar_core::RandomStream;
use lowvar_regression::*;
use lowvar_simd::InstructionSet;
use lowvar_testing::{assert_close, assert_relative, seeded};
use proptest::prelude::*;

const WINDOWS: [fn(usize) -> Result<LagWindow>; 5] = [
    LagWindow::bartlett,
    LagWindow::tukey_hanning,
    LagWindow::trapezoid,
    LagWindow::flat,
    LagWindow::parzen,
];

/// Skewed columns that depend on their own past and on each other's.
fn series(rows: usize, columns: usize, seed: u64) -> Matrix {
    let (mut stream, mut x) = (RandomStream::new(seed, 0), Matrix::zeros(rows, columns));
    for (i, j) in (0..rows).flat_map(|i| (0..columns).map(move |j| (i, j))) {
        let past = |j: usize| if i == 0 { 0.0 } else { x[(i - 1, j % columns)] };
        x[(i, j)] = 0.6 * past(j) + 0.3 * past(j + 1) + stream.exponential();
    }
    x
}

fn accumulate(x: &Matrix, window: Option<LagWindow>, block: usize) -> CrossProducts {
    let mut stream = match window {
        Some(window) => CrossProductStream::windowed(x.columns(), window),
        None => CrossProductStream::new(x.columns()),
    };
    for start in (0..x.rows()).step_by(block) {
        stream.push(x, start..x.rows().min(start + block)).unwrap();
    }
    stream.finish().unwrap()
}

/// The definition: every pair of rows within a chain, about the mean of all chains.
fn double_sum(chains: &[Matrix], window: Option<LagWindow>, i: usize, j: usize) -> f64 {
    let window = window.unwrap_or(LagWindow::flat(1).unwrap());
    let count = chains.iter().map(Matrix::rows).sum::<usize>() as f64;
    let [a, b] = [i, j].map(|j| chains.iter().flat_map(|x| x.column(j)).sum::<f64>() / count);
    let mut total = 0.0;
    for x in chains {
        for s in 0..x.rows() {
            for t in s.saturating_sub(window.width())..x.rows().min(s + window.width()) {
                total += window.weight(s.abs_diff(t)) * (x[(s, i)] - a) * (x[(t, j)] - b);
            }
        }
    }
    total / count
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn pooled_streams_equal_the_double_sum(
        lengths in prop::collection::vec(1..900usize, 1..4),
        columns in 1..19usize,
        block in 1..600usize,
        shape in 0..6usize,
        width in prop_oneof![1..8usize, 8..400usize],
    ) {
        let window = WINDOWS.get(shape).map(|new| new(width).unwrap());
        let chains: Vec<_> = lengths.iter().map(|&rows| series(rows, columns, rows as u64)).collect();
        let (i, j) = (columns - 1, width % columns);
        let (cross, square) = (double_sum(&chains, window, i, j), double_sum(&chains, window, j, j));
        for set in InstructionSet::available() {
            let each = chains.iter().map(|x| set.run(|| accumulate(x, window, block)));
            let pooled = each.reduce(|a, b| a.merge(b).unwrap()).unwrap();
            assert_close(pooled.covariance(i, j), cross, 1e-9 * width as f64);
            assert_close(pooled.covariance(j, j), square, 1e-9 * width as f64);
            assert_eq!(pooled.covariance(i, j), pooled.covariance(j, i));
            let sum: f64 = chains.iter().flat_map(|x| x.column(i)).sum();
            assert_relative(pooled.means()[i], sum / pooled.count() as f64, 1e-13);
        }
    }
}

#[test]
fn running_sums_do_not_drift_on_a_long_series() {
    let x = [series(300_000, 1, 1)];
    for window in WINDOWS.map(|new| new(13).ok()) {
        let ours = accumulate(&x[0], window, 248).covariance(0, 0);
        assert_relative(ours, double_sum(&x, window, 0, 0), 1e-10);
    }
}

#[test]
fn a_column_may_wake_up_late() {
    let base = series(900, 2, 2);
    let growth = |i: usize| [0.0, 1e-40, 1.0][i / 300];
    let x = [Matrix::from_fn(900, 2, |i, j| base[(i, j)] * if j == 1 { growth(i) } else { 1.0 })];
    for window in [None, LagWindow::parzen(30).ok()] {
        let ours = accumulate(&x[0], window, 100);
        assert_relative(ours.covariance(1, 1), double_sum(&x, window, 1, 1), 1e-11);
        assert_relative(ours.covariance(0, 1), double_sum(&x, window, 0, 1), 1e-11);
    }
}

#[test]
fn a_stream_resumes_from_its_bytes() {
    let (x, window, config) =
        (series(600, 3, 3), LagWindow::bartlett(9), bincode::config::standard());
    let mut stream = CrossProductStream::windowed(3, window.clone().unwrap());
    stream.push(&x, 0..300).unwrap();
    let bytes = bincode::serde::encode_to_vec(&stream, config).unwrap();
    let (mut copy, _): (CrossProductStream, _) =
        bincode::serde::decode_from_slice(&bytes, config).unwrap();
    copy.push(&x, 300..600).unwrap();
    assert_eq!(copy.finish().unwrap(), accumulate(&x, window.ok(), 300));
}

/// The product of column `with` and the residual of response `y` on columns 2 to 4.
fn residual_product(products: &CrossProducts, fit: &Solution, y: usize, with: usize) -> f64 {
    let fitted = (0..3).map(|k| fit.coefficients()[(k, y)] * products.covariance(with, 2 + k));
    products.covariance(with, y) - fitted.sum::<f64>()
}

#[test]
fn each_fit_solves_its_own_equations() {
    let (x, features) = (series(2000, 8, 4), series(500, 3, 5));
    let plain = accumulate(&x, None, 248);
    let windowed = accumulate(&x, LagWindow::bartlett(20).ok(), 248);
    let ordinary = least_squares(&plain, 0..2, 2..5).unwrap();
    let instrumented = instrumental(&plain, 0..2, 2..5, 5..8).unwrap();
    let spectral = windowed_least_squares(&plain, &windowed, 0..2, 2..5).unwrap();
    let energy = least_energy(&plain, 0..2, 2..5, &accumulate(&features, None, 99), 3.0).unwrap();
    for (y, k) in (0..2).flat_map(|y| (0..3).map(move |k| (y, k))) {
        assert_close(residual_product(&plain, &ordinary, y, 2 + k), 0.0, 1e-12);
        assert_close(residual_product(&plain, &instrumented, y, 5 + k), 0.0, 1e-11);
        assert_close(residual_product(&windowed, &spectral, y, 2 + k), 0.0, 1e-11);
        let moment = |l| 3.0 * lowvar_simd::dot(features.column(k), features.column(l)) / 500.0;
        let applied = (0..3).map(|l| moment(l) * energy.coefficients()[(l, y)]).sum();
        assert_close(applied, plain.covariance(2 + k, y), 1e-12);
    }
}

#[test]
fn fits_do_not_depend_on_units_or_origins() {
    let x = series(1000, 3, 6);
    let slopes = |x: &Matrix| least_squares(&accumulate(x, None, 248), 0..1, 1..3).unwrap();
    for (unit, origin) in [(1e-250, 0.0), (1e200, 0.0), (1.0, 1e6)] {
        let moved = slopes(&Matrix::from_fn(1000, 3, |i, j| origin + unit * x[(i, j)]));
        for k in 0..2 {
            assert_relative(moved.coefficients()[(k, 0)], slopes(&x).coefficients()[(k, 0)], 1e-9);
        }
    }
}

#[test]
fn dependent_and_constant_regressors_are_dropped_and_named() {
    let base = series(700, 2, 7);
    let x = Matrix::from_fn(700, 5, |i, j| {
        let (a, b) = (base[(i, 0)], base[(i, 1)]);
        [3.0 * a - b + 4.0, a, 0.1, b, 0.3 * a + 7.0 * b][j]
    });
    let plain = accumulate(&x, None, 248);
    let windowed = accumulate(&x, LagWindow::parzen(10).ok(), 248);
    let fits = [
        least_squares(&plain, 0..1, 1..5),
        instrumental(&plain, 0..1, 1..5, 1..5),
        windowed_least_squares(&plain, &windowed, 0..1, 1..5),
    ];
    for fit in fits.map(Result::unwrap) {
        assert!(fit.rank() == 2 && fit.dropped().len() == 2 && fit.dropped().contains(&1));
        let residual = (0..4).map(|k| (1 + k, -fit.coefficients()[(k, 0)])).chain([(0, 1.0)]);
        let variance = plain.variance_of(residual);
        assert!(variance > 1e-15 && variance < 1e-11, "{variance}");
    }
    assert_eq!(instrumental(&plain, 0..1, 1..5, 1..2).unwrap().rank(), 1);
    assert_eq!(least_squares(&plain, 0..1, 2..3).unwrap().rank(), 0);
    assert_eq!(windowed_least_squares(&plain, &windowed, 0..1, 2..3).unwrap().rank(), 0);
    assert_eq!(instrumental(&plain, 0..1, 2..3, 2..3).unwrap().rank(), 0);
}

#[test]
fn an_objective_without_a_minimum_is_an_error() {
    // A flat window of width 2 gives an alternating series the variance 1 − 2.
    let x = Matrix::from_fn(100, 2, |i, j| if j == 0 { i as f64 } else { (-1f64).powi(i as i32) });
    let windowed = accumulate(&x, LagWindow::flat(2).ok(), 248);
    assert_close(windowed.variance_of([(1, 1.0)]), -0.98, 1e-12);
    let error = windowed_least_squares(&accumulate(&x, None, 248), &windowed, 0..1, 1..2);
    assert_eq!(error.unwrap_err().kind(), ErrorKind::Unbounded);
}

#[test]
fn bad_blocks_are_refused() {
    let mut x = series(10, 2, 8);
    assert!(CrossProductStream::new(3).push(&x, 0..10).is_err());
    assert!(CrossProductStream::new(2).push(&x, 0..11).is_err());
    assert!(CrossProductStream::new(2).finish().is_err());
    assert!(least_squares(&accumulate(&x, None, 5), 0..1, 1..3).is_err());
    for bad in [f64::NAN, f64::INFINITY] {
        x[(4, 1)] = bad;
        let error = CrossProductStream::new(2).push(&x, 0..10).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::NotFinite);
    }
}

#[test]
fn a_slow_regressor_does_not_hide_a_slightly_negative_direction() {
    // A flat window gives a cosine the variance sin((b − ½) ω) / sin(ω / 2) times its own: about
    // 8000 for the slow one, and −0.1 for the fast one.
    let fast = (2000.0 * std::f64::consts::TAU - 0.1) / 4000.5;
    let x = Matrix::from_fn(200_000, 3, |i, j| ([1.0, 1e-4, fast][j] * i as f64).cos());
    let windowed = accumulate(&x, LagWindow::flat(4001).ok(), 248);
    assert!((-0.2..0.0).contains(&windowed.covariance(2, 2)) && windowed.covariance(1, 1) > 3000.0);
    let error = windowed_least_squares(&accumulate(&x, None, 248), &windowed, 0..1, 1..3);
    assert_eq!(error.unwrap_err().kind(), ErrorKind::Unbounded);
}
