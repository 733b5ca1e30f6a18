//! Columns in single precision, for work that only ranks candidates.
//!
//! They take half the memory and half the time of exact ones.

use fearless_simd::f32x16;

use crate::{Isa, dispatch, is_wide, prelude::*};

const LANES: usize = 16;
/// So many vectors of each of a tile's six columns fit the fastest cache.
const BLOCK: usize = 64;

/// The numbers of one vector, which never straddle a cache line.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Lanes([f32; LANES]);

/// A column of numbers in single precision. Zeros fill its last vector.
#[derive(Clone)]
pub struct RoughColumn(Vec<Lanes>);

impl RoughColumn {
    /// Rounds `factor × values`.
    pub fn new(values: &[f64], factor: f64) -> Self {
        let mut column = vec![Lanes::default(); values.len().div_ceil(LANES)];
        let (whole, rest) = values.as_chunks::<LANES>();
        dispatch!(_ => {
            for (lanes, chunk) in column.iter_mut().zip(whole) {
                for (lane, value) in lanes.0.iter_mut().zip(chunk) {
                    *lane = (factor * value) as f32;
                }
            }
        });
        for (lane, value) in rest.iter().enumerate() {
            column[whole.len()].0[lane] = (factor * value) as f32;
        }
        Self(column)
    }

    /// The products of the entries of two columns.
    #[must_use]
    pub fn times(&self, other: &Self) -> Self {
        let mut product = self.clone();
        dispatch!(isa => {
            for (out, factor) in product.0.iter_mut().zip(&other.0) {
                (load(isa, out) * load(isa, factor)).store_array(&mut out.0);
            }
        });
        product
    }

    /// Adds `coefficient` times the product of one or more `factors`, entry by entry.
    pub fn add_product(&mut self, coefficient: f64, factors: &[&Self]) {
        dispatch!(isa => {
            let coefficient = f32x16::splat(isa, coefficient as f32);
            for (k, out) in self.0.iter_mut().enumerate() {
                let mut product = coefficient;
                for factor in factors {
                    product *= load(isa, &factor.0[k]);
                }
                (load(isa, out) + product).store_array(&mut out.0);
            }
        });
    }

    /// The scalar product with a column of the same length.
    pub fn dot(&self, other: &Self) -> f64 {
        dispatch!(isa => f64::from(tile(isa, [&self.0], [&other.0])[0][0]))
    }
}

/// The scalar product of each of `many` columns with each of a `few`, with the place among the many
/// varying fastest. All have one length.
pub fn rough_products(many: &[&RoughColumn], few: &[&RoughColumn]) -> Vec<f32> {
    products(many, few, false)
}

/// The same for all pairs of some `columns`. Only the lower triangle is sure to be written.
pub fn rough_lower_gram(columns: &[&RoughColumn]) -> Vec<f32> {
    products(columns, columns, true)
}

fn products(many: &[&RoughColumn], few: &[&RoughColumn], is_lower: bool) -> Vec<f32> {
    let mut out = vec![0.0; many.len() * few.len()];
    // A tile's sums fill 24 of AVX-512's 32 registers, or 12 of AVX2's 16.
    dispatch!(isa => if has_wide_registers(isa) {
        add_tiles::<_, 6, 4>(isa, many, few, is_lower, &mut out);
    } else {
        add_tiles::<_, 6, 1>(isa, many, few, is_lower, &mut out);
    });
    out
}

#[inline(always)]
fn has_wide_registers<S: Isa>(_: S) -> bool {
    is_wide::<S>()
}

#[inline(always)]
fn add_tiles<S: Isa, const HEIGHT: usize, const WIDTH: usize>(
    isa: S,
    many: &[&RoughColumn],
    few: &[&RoughColumn],
    is_lower: bool,
    out: &mut [f32],
) {
    let length = many.first().map_or(0, |column| column.0.len());
    for start in (0..length).step_by(BLOCK) {
        let block = start..length.min(start + BLOCK);
        for top in (0..many.len()).step_by(HEIGHT) {
            let bottom = many.len().min(top + HEIGHT);
            // A tile that passes the edge repeats the last column.
            let down: [_; HEIGHT] =
                std::array::from_fn(|i| &many[(top + i).min(bottom - 1)].0[block.clone()]);
            let end = if is_lower { bottom } else { few.len() };
            for first in (0..end).step_by(WIDTH) {
                let across: [_; WIDTH] =
                    std::array::from_fn(|j| &few[(first + j).min(end - 1)].0[block.clone()]);
                for (j, sums) in (first..end).zip(tile(isa, down, across)) {
                    for (total, sum) in out[j * many.len()..][top..bottom].iter_mut().zip(sums) {
                        *total += sum;
                    }
                }
            }
        }
    }
}

#[inline(always)]
fn tile<S: Isa, const HEIGHT: usize, const WIDTH: usize>(
    isa: S,
    mut down: [&[Lanes]; HEIGHT],
    mut across: [&[Lanes]; WIDTH],
) -> [[f32; HEIGHT]; WIDTH] {
    let length = down[0].len();
    // Equal lengths take the checks of the bounds out of the loop.
    for column in down.iter_mut() {
        *column = &column[..length];
    }
    for column in across.iter_mut() {
        *column = &column[..length];
    }
    let zero = f32x16::splat(isa, 0.0);
    let mut sums = [[zero; HEIGHT]; WIDTH];
    let mut right = [zero; WIDTH];
    for k in 0..length {
        for j in 0..WIDTH {
            right[j] = load(isa, &across[j][k]);
        }
        for i in 0..HEIGHT {
            let left = load(isa, &down[i][k]);
            for j in 0..WIDTH {
                sums[j][i] = left.mul_add(right[j], sums[j][i]);
            }
        }
    }
    let mut totals = [[0.0; HEIGHT]; WIDTH];
    for j in 0..WIDTH {
        for i in 0..HEIGHT {
            totals[j][i] = sums[j][i].reduce_sum();
        }
    }
    totals
}

#[inline(always)]
fn load<S: Isa>(isa: S, lanes: &Lanes) -> f32x16<S> {
    f32x16::load_array_ref(isa, &lanes.0)
}
