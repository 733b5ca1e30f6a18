//! What the tests of tables share.

use lowvar_core::RandomStream;
use lowvar_io::{Input, Reader, Result, Run};

/// Independent standard normal numbers.
pub fn normals(count: usize, seed: u64) -> Vec<f64> {
    let mut stream = RandomStream::new(seed, 0);
    (0..count).map(|_| stream.normal()).collect()
}

/// Independent integers below `bound`.
pub fn integers(count: usize, bound: u64, seed: u64) -> Vec<u64> {
    let mut stream = RandomStream::new(seed, 1);
    (0..count).map(|_| stream.bits() % bound).collect()
}

/// The numbers below `count`, in a random order.
pub fn shuffled(count: usize, seed: u64) -> Vec<usize> {
    let keys = integers(count, u64::MAX, seed);
    let mut order: Vec<usize> = (0..count).collect();
    order.sort_by_key(|&index| keys[index]);
    order
}

/// A header, and the line that `row` gives for each index.
pub fn table(
    header: &str,
    indices: impl IntoIterator<Item = usize>,
    row: impl Fn(usize) -> String,
) -> String {
    indices.into_iter().fold(format!("{header}\n"), |table, index| table + &row(index) + "\n")
}

pub fn reader(text: &str) -> Reader {
    Reader::new([Input::bytes("t", text)]).needs_gradients(false)
}

pub fn with_values(draws: &str, values: &str) -> Result<Run> {
    reader(draws).values([Input::bytes("f", values)]).read()
}

#[track_caller]
pub fn plain(text: &str) -> Run {
    reader(text).read().unwrap()
}

pub fn names(run: &Run) -> Vec<&str> {
    run.quantities().iter().map(|quantity| quantity.name()).collect()
}

/// Asserts that there is one warning for each phrase, which holds it, and no other.
#[track_caller]
pub fn assert_warnings(run: &Run, phrases: &[&str]) {
    let warnings: Vec<String> = run.warnings().iter().map(ToString::to_string).collect();
    let all_match = warnings.iter().zip(phrases).all(|(warning, phrase)| warning.contains(phrase));
    assert!(warnings.len() == phrases.len() && all_match, "{warnings:#?}");
}
