//! Whole-slice operations.

use crate::{Isa, Vector, dispatch, lane_sum, load, prelude::*, splat};

/// The first eight of `values`, with `padding` for any that are missing.
#[inline(always)]
pub fn load_padded<S: Isa>(isa: S, values: &[f64], padding: f64) -> Vector<S> {
    match values.first_chunk() {
        Some(whole) => load(isa, whole),
        // A copy of unknown length would be a call, and reading it back at once would stall.
        None => load(isa, &std::array::from_fn(|i| values.get(i).copied().unwrap_or(padding))),
    }
}

/// Writes as many lanes as `out` has room for.
#[inline(always)]
pub fn store_partial<S: Isa>(vector: Vector<S>, out: &mut [f64]) {
    match out.first_chunk_mut() {
        Some(whole) => vector.store_array(whole),
        None => out.copy_from_slice(&vector.to_array()[..out.len()]),
    }
}

/// The sum of `values`.
pub fn sum(values: &[f64]) -> f64 {
    dispatch!(isa => {
        let mut total = splat(isa, 0.0);
        let (whole, rest) = values.as_chunks();
        for chunk in whole {
            total += load(isa, chunk);
        }
        lane_sum(total + load_padded(isa, rest, 0.0))
    })
}

/// The scalar product of two slices of one length.
pub fn dot(first: &[f64], second: &[f64]) -> f64 {
    assert_eq!(first.len(), second.len());
    dispatch!(isa => {
        let mut total = splat(isa, 0.0);
        let (first, second) = (first.as_chunks(), second.as_chunks());
        for (a, b) in first.0.iter().zip(second.0) {
            total = load(isa, a).mul_add(load(isa, b), total);
        }
        lane_sum(load_padded(isa, first.1, 0.0).mul_add(load_padded(isa, second.1, 0.0), total))
    })
}

/// `Σₜ xₜ xₜ₊ₖ` for the first `lags` lags from zero.
pub fn lagged_products(values: &[f64], lags: usize) -> Vec<f64> {
    let (length, mut padded) = (values.len().next_multiple_of(8), values.to_vec());
    padded.resize(length + lags + 16, 0.0);
    let mut products = Vec::with_capacity(lags + 8);
    dispatch!(isa => {
        // Eight lags at a time keep the multipliers busy.
        for first in (0..lags).step_by(8) {
            let mut totals = [splat(isa, 0.0); 8];
            for (chunk, later) in padded[..length].as_chunks().0.iter().zip(padded[first..].windows(15).step_by(8)) {
                for (lag, total) in totals.iter_mut().enumerate() {
                    *total = load(isa, chunk).mul_add(load_padded(isa, &later[lag..], 0.0), *total);
                }
            }
            for total in totals {
                products.push(lane_sum(total));
            }
        }
    });
    products.truncate(lags);
    products
}

/// Whether no value is NaN or infinite.
pub fn all_finite(values: &[f64]) -> bool {
    dispatch!(_ => {
        let mut finite = true;
        for value in values {
            finite &= value.is_finite();
        }
        finite
    })
}

/// Adds `factor × values` to `out`, which has the same length.
pub fn add_scaled(out: &mut [f64], factor: f64, values: &[f64]) {
    assert_eq!(out.len(), values.len());
    dispatch!(_ => {
        for (out, value) in out.iter_mut().zip(values) {
            *out += factor * value;
        }
    });
}

/// Writes `(value − shift) × factor` to `out`, which has the same length. Returns the sum of what
/// was written and the sum of its magnitudes.
pub fn standardise(values: &[f64], shift: f64, factor: f64, out: &mut [f64]) -> (f64, f64) {
    assert_eq!(out.len(), values.len());
    dispatch!(isa => {
        let (mut total, mut size) = (splat(isa, 0.0), splat(isa, 0.0));
        for (chunk, out) in values.chunks(8).zip(out.chunks_mut(8)) {
            let scaled = (load_padded(isa, chunk, shift) - shift) * factor;
            store_partial(scaled, out);
            total += scaled;
            size += scaled.abs();
        }
        (lane_sum(total), lane_sum(size))
    })
}

/// Exchanges the rows and columns of an 8 × 8 tile.
#[inline(always)]
pub fn transpose<S: Isa>(mut tile: [Vector<S>; 8]) -> [Vector<S>; 8] {
    // Three perfect shuffles rotate a six-bit index by three.
    for _ in 0..3 {
        let before = tile;
        for i in 0..4 {
            (tile[2 * i], tile[2 * i + 1]) = before[i].interleave(before[i + 4]);
        }
    }
    tile
}
