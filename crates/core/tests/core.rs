//! Draws, streams, windows and printing.

use std::ops::ControlFlow;

use lowvar_core::*;
use lowvar_testing::{assert_close, assert_within_error, mean_and_error};

#[test]
fn stored_draws_replay_every_row_in_order() {
    let states: Vec<f64> = (0..3 * 600).map(f64::from).collect();
    let scores: Vec<f64> = states.iter().map(|x| 0.5 - x).collect();
    let draws = Draws::builder(3)
        .chain_from_rows(&states[..15], &scores[..15])
        .chain_from_rows(&states, &scores)
        .build()
        .unwrap();
    let mut seen = 0;
    let mut sink = |block: &Block<'_>| {
        assert_eq!((block.chain(), block.start()), (1, seen));
        assert_eq!(block.states()[(1, 2)], states[3 * seen + 5]);
        seen += block.rows();
        Ok(ControlFlow::Continue(()))
    };
    draws.replay(1..2, &mut sink).unwrap();
    assert_eq!((seen, draws.total_draws()), (600, 605));
    assert_eq!(draws.scores(1), Matrix::from_rows(3, &scores).ok());
    assert_eq!(draws.states(2), None);
}

#[test]
fn faulty_draws_are_refused_with_their_place() {
    let good = [1.0; 4];
    let second = |states: &[f64], scores: &[f64]| {
        let builder = Draws::builder(2).chain_from_rows(&good, &good);
        builder.chain_from_rows(states, scores).build().unwrap_err()
    };
    let error = second(&good, &[1.0, 1.0, f64::NAN, 1.0]);
    assert!(error.to_string().starts_with("chain 1: row 1, column 0 of the scores is NaN"));
    assert_eq!(second(&good[..3], &good[..3]).kind(), ErrorKind::ShapeMismatch);
    assert_eq!(second(&good, &good[..2]).kind(), ErrorKind::ShapeMismatch);
    assert_eq!(second(&[], &[]).kind(), ErrorKind::TooFewDraws);
    assert!(Draws::builder(2).build().is_err());
    assert!(Draws::builder(0).chain_without_scores(&good).build().is_err());
}

#[test]
fn neighbouring_streams_are_uncorrelated() {
    let first = |seed, index| RandomStream::new(seed, index).normal();
    let next_index = (0..20_000).map(|i| first(3, i) * first(3, i + 1));
    let next_seed = (0..20_000).map(|i| first(i, 0) * first(i + 1, 0));
    let exchanged = (0..20_000).map(|i| first(i, i + 1) * first(i + 1, i));
    for products in [next_index.collect::<Vec<_>>(), next_seed.collect(), exchanged.collect()] {
        let (mean, error) = mean_and_error(&products);
        assert_within_error(mean, error, 0.0);
    }
}

#[test]
fn a_stream_resumes_from_its_bytes() {
    let config = bincode::config::standard();
    let mut stream = RandomStream::new(5, 9);
    stream.normal();
    let bytes = bincode::serde::encode_to_vec(&stream, config).unwrap();
    let (mut copy, _): (RandomStream, _) =
        bincode::serde::decode_from_slice(&bytes, config).unwrap();
    assert_eq!(stream.exponential(), copy.exponential());
}

#[test]
fn a_stored_matrix_of_the_wrong_size_is_refused() {
    let config = bincode::config::standard();
    let bytes = bincode::serde::encode_to_vec((2usize, 2usize, vec![1.0f64; 3]), config).unwrap();
    assert!(bincode::serde::decode_from_slice::<Matrix, _>(&bytes, config).is_err());
}

#[test]
fn windows_have_their_textbook_weights() {
    let half_root = 0.5f64.sqrt() / 2.0;
    let cases = [
        (LagWindow::flat(4), [1.0, 1.0, 1.0, 1.0]),
        (LagWindow::bartlett(4), [1.0, 0.75, 0.5, 0.25]),
        (LagWindow::trapezoid(4), [1.0, 1.0, 1.0, 0.5]),
        (LagWindow::parzen(4), [1.0, 23.0 / 32.0, 0.25, 1.0 / 32.0]),
        (LagWindow::tukey_hanning(4), [1.0, 0.5 + half_root, 0.5, 0.5 - half_root]),
    ];
    for (window, weights) in cases {
        let window = window.unwrap();
        for (lag, weight) in weights.into_iter().enumerate() {
            assert_close(window.weight(lag), weight, 1e-15);
        }
        assert_eq!((window.weight(4), window.weight(usize::MAX)), (0.0, 0.0));
    }
    assert!(LagWindow::bartlett(0).is_err());
    assert_eq!(LagWindow::flat(usize::MAX).unwrap_err().kind(), ErrorKind::TooLarge);
}

#[test]
fn estimates_print_to_the_second_digit_of_their_error() {
    let print = |mean, error| Estimate::new(mean, error).to_string();
    assert_eq!(print(62_345_678.9, Some(0.4)), "62345678.90 ± 0.40");
    assert_eq!(print(3e-9, Some(2e-12)), "3.0000e-9 ± 2.0e-12");
    assert_eq!(print(-1.234e200, Some(5e198)), "-1.234e200 ± 5.0e198");
    assert_eq!(print(0.1, None), "0.1 (no standard error)");
}

#[test]
fn sobol_points_are_those_of_scipy_and_stay_stratified_under_a_shift() {
    let sobol = lowvar_core::Sobol::new(1024).unwrap();
    // Point 12345 of scipy.stats.qmc.Sobol, which counts in Gray code, times 2¹⁴.
    let ours = [0, 1, 2, 7, 100, 1023].map(|j| sobol.uniform(&[0; 1024], 12345 ^ (12345 >> 1), j));
    assert_eq!(ours.map(|u| (u * 16384.0) as u32), [10501, 13327, 2627, 1857, 8839, 9455]);

    let shift = sobol.shift(&mut RandomStream::new(1, 0));
    let cell = |i| [0, 1].map(|j| (8.0 * sobol.uniform(&shift, i, j)) as u32);
    assert_eq!((64..128).map(cell).collect::<std::collections::BTreeSet<_>>().len(), 64);
    assert!(lowvar_core::Sobol::new(1025).is_err());
}
