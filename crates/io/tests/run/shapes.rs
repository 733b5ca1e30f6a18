//! The axes of arrays, their precision, and what an archive may hold besides draws.

use lowvar_io::{DrawSource, ErrorKind, Estimate, Input, Reader, Run, WarningKind};

use crate::formats::npz;
use crate::{assert_refused, npy, read};

/// An array of `f8` whose `k`-th number is `entry(k)`.
pub fn array(shape: &[usize], entry: impl Fn(usize) -> f64) -> Vec<u8> {
    let bytes: Vec<u8> =
        (0..shape.iter().product()).map(entry).flat_map(f64::to_le_bytes).collect();
    let lengths: String = shape.iter().map(|length| format!("{length}, ")).collect();
    npy("<f8", false, &format!("({lengths})"), &bytes)
}

fn draw(k: usize) -> f64 {
    (k as f64).sin()
}

fn archive(shape: &[usize], others: &[(&str, &[u8])]) -> Vec<u8> {
    let draws = array(shape, draw);
    let gradients = array(shape, |k| -draw(k));
    npz(&[&[("draws", &draws[..]), ("gradients", &gradients[..])], others].concat())
}

fn reader(shape: &[usize]) -> Reader {
    Reader::new([Input::bytes("t", archive(shape, &[]))])
}

/// The numbers of chains, of draws in each, of coordinates and of warnings.
fn outline(reader: Reader) -> [usize; 4] {
    let run = reader.read().unwrap();
    let draws = run.draws();
    [draws.chain_count(), draws.chain_length(0), draws.dim(), run.warnings().len()]
}

#[test]
fn two_axes_that_could_be_chains_and_draws_are_never_guessed_in_silence() {
    assert_refused(reader(&[4, 100]).read(), ErrorKind::ShapeMismatch, "(4, 100) is ambiguous");
    assert_eq!(outline(reader(&[4, 100]).chains_first(true)), [4, 100, 1, 0]);
    assert_eq!(outline(reader(&[4, 100]).draws_first(true)), [1, 4, 100, 0]);
    assert_eq!(outline(reader(&[64, 100])), [1, 64, 100, 1]);
    assert_eq!(outline(reader(&[1, 100])), [1, 100, 1, 0]);
    assert_eq!(outline(reader(&[100, 4])), [1, 100, 4, 0]);
    let run = reader(&[4, 100]).chains_first(true).read().unwrap();
    assert_eq!(run.values(0)[2][7], draw(207));
}

#[test]
fn many_short_chains_get_one_warning_until_their_order_is_confirmed() {
    let shape = [40, 10, 1];
    let file = || Input::bytes("t", archive(&shape, &[("values", &array(&shape, draw))]));
    assert_eq!(outline(Reader::new([file(), file()])), [80, 10, 1, 1]);
    assert_eq!(outline(reader(&shape).chains_first(true)), [40, 10, 1, 0]);
    assert_eq!(outline(reader(&[10, 40, 1]).draws_first(true)), [40, 10, 1, 0]);
    let both = reader(&shape).chains_first(true).draws_first(true);
    assert_refused(both.read(), ErrorKind::InvalidSetting, "both");
}

#[test]
fn the_values_of_one_chain_may_be_one_row() {
    let values = array(&[1, 30], |k| k as f64);
    for shape in [&[1, 30, 2][..], &[30, 2]] {
        let run = read(archive(shape, &[("values", &values)])).unwrap();
        assert_eq!(run.values(2), [(0..30).map(f64::from).collect::<Vec<_>>()]);
    }
}

#[test]
fn an_archive_may_hold_divergences_and_log_densities() {
    let flags = npy("|b1", false, "(2, 3)", &[0, 0, 0, 0, 1, 0]);
    let densities = array(&[2, 3], |k| -(k as f64));
    let with = |others: &[(&str, &[u8])]| read(archive(&[2, 3, 2], others));
    let run = with(&[("divergences", &flags), ("log_densities", &densities)]).unwrap();
    assert_eq!(run.divergence_flags(1), Some(&[false, true, false][..]));
    assert_eq!(run.log_densities(1), Some(&[-3.0, -4.0, -5.0][..]));
    assert_eq!(run.quantities().len(), 2);
    assert!(matches!(run.warnings(), [only] if only.kind() == WarningKind::Divergences));

    let transposed = array(&[3, 2], draw);
    assert_refused(with(&[("log_densities", &transposed)]), ErrorKind::ShapeMismatch, "3 rows");
    assert_refused(with(&[("divergences", &densities)]), ErrorKind::Malformed, "true or false");
}

#[test]
fn widened_single_precision_is_not_taken_for_exact() {
    let least_errors = |position: fn(usize) -> f64| {
        let draws = array(&[50], position);
        let values = array(&[50], |k| position(k).sqrt());
        let bytes = npz(&[("draws", &draws), ("values", &values)]);
        let run: Run =
            Reader::new([Input::bytes("t", bytes)]).needs_gradients(false).read().unwrap();
        let claim = Estimate::new(0.0, Some(1e-15));
        [0, 1].map(|k| run.quantities()[k].allowing_for_rounding(&claim).standard_error().unwrap())
    };
    assert_eq!(least_errors(|k| 1000.0 + draw(k)), [1e-15; 2]);
    let [of_draws, of_values] = least_errors(|k| f64::from((1000.0 + draw(k)) as f32));
    assert!(of_draws > 1e-6 && of_values > 1e-8);
}
