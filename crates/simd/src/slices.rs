//! Whole-slice operations.

use crate::{Isa, Vector, dispatch, lane_sum, load, prelude::*, splat};

/// The first eight of `values`, with `padding` for any that are missing.
#[inline(always)]
pub fn load_padded<S: Isa>(isa: S, values: &[f64], padding: f64) -> Vector<S> {
    match values.first_chunk() {
        Some(whole) => load(isa, whole),
        None => {
            let mut padded = [padding; 8];
            padded[..values.len()].copy_from_slice(values);
            load(isa, &padded)
        }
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
        for chunk in values.chunks(8) {
            total += load_padded(isa, chunk, 0.0);
        }
        lane_sum(total)
    })
}

/// The scalar product of two slices of one length.
pub fn dot(first: &[f64], second: &[f64]) -> f64 {
    assert_eq!(first.len(), second.len());
    dispatch!(isa => {
        let mut total = splat(isa, 0.0);
        for (a, b) in first.chunks(8).zip(second.chunks(8)) {
            total = load_padded(isa, a, 0.0).mul_add(load_padded(isa, b, 0.0), total);
        }
        lane_sum(total)
    })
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
