//! Whole-slice operations.

use std::ops::Range;

use crate::{
    AlignedBuffer, AlignedLanes, Isa, Vector, dispatch, lane_sum, load, prelude::*, splat,
};

/// So many numbers fit the fastest cache with room to spare.
const PIECE: usize = 2048;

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

/// Cuts `N` parts of this length off the front of `rest`. A loop over all of them then needs no
/// checks of bounds. It panics if there is too little.
#[inline(always)]
pub fn take_parts<'a, T, const N: usize>(rest: &mut &'a [T], length: usize) -> [&'a [T]; N] {
    let mut parts = [&[][..]; N];
    for part in &mut parts {
        (*part, *rest) = rest.split_at(length);
    }
    parts
}

/// The same for parts to write to.
#[inline(always)]
pub fn take_parts_mut<'a, T, const N: usize>(
    rest: &mut &'a mut [T],
    length: usize,
) -> [&'a mut [T]; N] {
    let mut parts = [(); N].map(|()| <&mut [T]>::default());
    for part in &mut parts {
        (*part, *rest) = std::mem::take(rest).split_at_mut(length);
    }
    parts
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

/// `Σₜ xₜ xₜ₊ₖ` for these lags, where `convert` writes the `x` of any piece of `values`.
pub fn lagged_products(
    values: &[f64],
    convert: impl Fn(&[f64], &mut [f64]),
    lags: Range<usize>,
) -> Vec<f64> {
    let mut totals = AlignedLanes::zeros(lags.len().next_multiple_of(8));
    // A piece is copied to where it is aligned, has zeros after it, and stays in cache for all lags.
    let reach = lags.start + totals.len() + 8;
    let mut room = AlignedBuffer::zeros(PIECE.min(values.len().next_multiple_of(8)) + reach);
    for start in (0..values.len()).step_by(PIECE) {
        let (rest, length) =
            (&values[start..], PIECE.min(values.len() - start).next_multiple_of(8));
        let copied = rest.len().min(room.len());
        convert(&rest[..copied], &mut room[..copied]);
        room[copied..].fill(0.0);
        dispatch!(isa => {
            // Eight lags at a time keep the multipliers busy.
            for (totals, first) in totals.as_chunks_mut::<8>().0.iter_mut().zip(lags.clone().step_by(8)) {
                let mut sums = [splat(isa, 0.0); 8];
                for lag in 0..8 {
                    sums[lag] = load(isa, &totals[lag]);
                }
                for (chunk, later) in room[..length].as_chunks().0.iter().zip(room[first..].windows(15).step_by(8)) {
                    for (lag, sum) in sums.iter_mut().enumerate() {
                        *sum = load(isa, chunk).mul_add(load_padded(isa, &later[lag..], 0.0), *sum);
                    }
                }
                for lag in 0..8 {
                    sums[lag].store_array(&mut totals[lag]);
                }
            }
        });
    }
    dispatch!(isa => totals[..lags.len()].iter().map(|total| lane_sum(load(isa, total))).collect())
}

/// The least and the greatest of `values`, which hold no NaN.
pub fn extremes(values: &[f64]) -> [f64; 2] {
    let Some(&first) = values.first() else { return [f64::INFINITY, f64::NEG_INFINITY] };
    let [low, high] = dispatch!(isa => {
        let (mut low, mut high) = (splat(isa, first), splat(isa, first));
        for chunk in values.chunks(8) {
            let vector = load_padded(isa, chunk, first);
            (low, high) = (vector.simd_lt(low).select(vector, low), vector.simd_gt(high).select(vector, high));
        }
        [low.to_array(), high.to_array()]
    });
    [low.into_iter().fold(first, f64::min), high.into_iter().fold(first, f64::max)]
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

/// Multiplies `out` by `factors`, which has the same length, entry by entry.
pub fn multiply(out: &mut [f64], factors: &[f64]) {
    assert_eq!(out.len(), factors.len());
    dispatch!(_ => {
        for (out, factor) in out.iter_mut().zip(factors) {
            *out *= factor;
        }
    });
}

/// Writes `(value − shift) × factor` to `out`, which has the same length. Returns the sum of what
/// was written and the sum of its magnitudes.
pub fn standardise(values: &[f64], shift: f64, factor: f64, out: &mut [f64]) -> (f64, f64) {
    assert_eq!(out.len(), values.len());
    dispatch!(isa => {
        let (mut total, mut size) = (splat(isa, 0.0), splat(isa, 0.0));
        let ((whole, rest), (whole_out, rest_out)) = (values.as_chunks(), out.as_chunks_mut());
        for (chunk, out) in whole.iter().zip(whole_out) {
            let scaled = (load(isa, chunk) - shift) * factor;
            scaled.store_array(out);
            (total, size) = (total + scaled, size + scaled.abs());
        }
        if !rest.is_empty() {
            let scaled = (load_padded(isa, rest, shift) - shift) * factor;
            store_partial(scaled, rest_out);
            (total, size) = (total + scaled, size + scaled.abs());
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
