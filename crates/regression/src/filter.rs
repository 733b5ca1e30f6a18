//! Applying a lag window to a stream of rows by running sums.
//!
//! With `y` the windowed series, `Σₜ xₜ yₜᵀ` is the lag-window matrix. It is symmetric once the
//! series has ended, so only its lower triangle is ever formed.

use lowvar_core::{BLOCK_DRAWS, LagWindow, Matrix, Recurrence};
use lowvar_linalg::{View, add_lower_product};
use lowvar_simd::{AlignedBuffer, Isa, Vector, dispatch, load, prelude::*, splat, transpose};
use serde::{Deserialize, Serialize};

/// After this many window widths the sums are recomputed, before their rounding can build up.
const WIDTHS_PER_RESTART: usize = 8;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct WindowFilter {
    recurrence: Recurrence,
    width: usize,
    /// Vectors in a row.
    stride: usize,
    /// Recent rows, oldest first, with zeros before the series began.
    history: AlignedBuffer,
    filled: usize,
    /// The running sums, `order` vectors for each vector of a row.
    sums: AlignedBuffer,
    rows_to_restart: usize,
}

impl WindowFilter {
    pub fn new(columns: usize, window: LagWindow) -> Self {
        let (recurrence, width, stride) =
            (window.recurrence(), window.width(), columns.div_ceil(8));
        Self {
            history: AlignedBuffer::zeros((6 * width + BLOCK_DRAWS) * stride * 8),
            sums: AlignedBuffer::zeros(recurrence.order * stride * 8),
            filled: 2 * width,
            rows_to_restart: WIDTHS_PER_RESTART * width,
            recurrence,
            width,
            stride,
        }
    }

    /// Multiplies all that is remembered of one column by `factor`.
    pub fn rescale(&mut self, column: usize, factor: f64) {
        for value in self.history.iter_mut().skip(column).step_by(self.stride * 8) {
            *value *= factor;
        }
        self.rows_to_restart = 0;
    }

    /// Appends `count` rows from `block`, whose columns are [`BLOCK_DRAWS`] apart and fill whole
    /// vectors, and adds to `products`. Uses `block` as working memory.
    pub fn push(&mut self, block: &mut [f64], count: usize, products: &mut Matrix) {
        let (stride, kept) = (self.stride, 2 * self.width);
        let history = self.history.vectors_mut();
        if (self.filled + BLOCK_DRAWS) * stride > history.len() {
            history.copy_within((self.filled - kept) * stride..self.filled * stride, 0);
            self.filled = kept;
        }
        let vectors = block.as_chunks_mut::<8>().0;
        dispatch!(isa => {
            for tile_row in 0..count.div_ceil(8) {
                for part in 0..stride {
                    let mut tile = [splat(isa, 0.0); 8];
                    for (k, column) in tile.iter_mut().enumerate() {
                        *column = load(isa, &vectors[(8 * part + k) * (BLOCK_DRAWS / 8) + tile_row]);
                    }
                    for (k, row) in transpose(tile).into_iter().enumerate() {
                        row.store_array(&mut history[(self.filled + 8 * tile_row + k) * stride + part]);
                    }
                }
            }
        });
        let out = &mut vectors[..count * stride];
        dispatch!(isa => match self.recurrence.order {
            1 => self.advance::<_, 1>(isa, out),
            2 => self.advance::<_, 2>(isa, out),
            3 => self.advance::<_, 3>(isa, out),
            _ => self.advance::<_, 4>(isa, out),
        });
        // The windowed rows lag behind the newest ones by one less than the width.
        let delayed = &self.history[(self.filled - count + 1 - self.width) * stride * 8..];
        let view = |rows| View::strided(rows, products.rows(), count, stride * 8);
        let (left, right) = (view(delayed), view(block).transposed());
        add_lower_product(products, left, right);
    }

    /// Ends the series with enough zeros for its last row to meet its window.
    pub fn flush(mut self, products: &mut Matrix) {
        let mut zeros = AlignedBuffer::zeros(BLOCK_DRAWS * self.stride * 8);
        for done in (0..self.width - 1).step_by(BLOCK_DRAWS) {
            zeros.fill(0.0);
            self.push(&mut zeros, BLOCK_DRAWS.min(self.width - 1 - done), products);
        }
    }

    /// Moves the sums over the newly written rows, and writes the windowed rows to `out`.
    #[inline(always)]
    fn advance<S: Isa, const ORDER: usize>(&mut self, isa: S, out: &mut [[f64; 8]]) {
        let (stride, Recurrence { advance, taps, kernel, .. }) = (self.stride, &self.recurrence);
        let (history, sums) = (self.history.vectors(), self.sums.vectors_mut());
        let sums = sums.as_chunks_mut::<ORDER>().0;
        for out in out.chunks_mut(stride) {
            let newest = self.filled * stride;
            let restart = self.rows_to_restart == 0;
            for (part, (sums, out)) in sums.iter_mut().zip(out).enumerate() {
                let mut next = [splat(isa, 0.0); ORDER];
                if restart {
                    for (delay, weights) in kernel.iter().enumerate() {
                        let value = load(isa, &history[newest + part - delay * stride]);
                        add_weighted(&mut next, value, weights);
                    }
                } else {
                    for (delay, weights) in taps {
                        let value = load(isa, &history[newest + part - delay * stride]);
                        add_weighted(&mut next, value, weights);
                    }
                    for (k, sum) in sums.iter().enumerate() {
                        let column = [advance[0][k], advance[1][k], advance[2][k], advance[3][k]];
                        add_weighted(&mut next, load(isa, sum), &column);
                    }
                }
                for (sum, next) in sums.iter_mut().zip(next) {
                    next.store_array(sum);
                }
                next[0].store_array(out);
            }
            self.rows_to_restart =
                if restart { WIDTHS_PER_RESTART * self.width } else { self.rows_to_restart - 1 };
            self.filled += 1;
        }
    }
}

#[inline(always)]
fn add_weighted<S: Isa, const ORDER: usize>(
    sums: &mut [Vector<S>; ORDER],
    value: Vector<S>,
    weights: &[f64; 4],
) {
    for (sum, &weight) in sums.iter_mut().zip(weights) {
        *sum = value.mul_add(weight, *sum);
    }
}
