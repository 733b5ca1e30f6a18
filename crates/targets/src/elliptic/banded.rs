//! Cholesky's factorisation of a banded matrix, in the root-free form `L D Lᵀ`.
//!
//! Column `j` holds the entries in the rows `j..=j + band`.

use super::arithmetic::Arithmetic;

/// Subtracts `factor × values` from `out`.
#[inline(always)]
fn subtract<A: Arithmetic>(
    with: A,
    out: &mut [A::Stored],
    factor: A::Number,
    values: &[A::Stored],
) {
    for (out, value) in out.iter_mut().zip(values) {
        *out = (with.load(out) - factor * with.load(value)).into();
    }
}

/// Overwrites the matrix with `L D`, and with `1/D` on the diagonal. That is NaN where the matrix
/// is not positive definite.
#[inline(always)]
pub(super) fn factor<A: Arithmetic>(with: A, mut entries: &mut [A::Stored], band: usize) {
    while let Some((column, later)) = std::mem::take(&mut entries).split_at_mut_checked(band + 1) {
        let inverse = with.invert_pivot(with.load(&column[0]));
        column[0] = inverse.into();
        for (k, next) in (1..=band).zip(later.chunks_exact_mut(band + 1)) {
            subtract(with, next, with.load(&column[k]) * inverse, &column[k..]);
        }
        entries = later;
    }
}

/// Overwrites a right-hand side with the solution.
#[inline(always)]
pub(super) fn solve<A: Arithmetic>(
    with: A,
    factors: &[A::Stored],
    band: usize,
    x: &mut [A::Stored],
) {
    for (j, column) in factors.chunks_exact(band + 1).enumerate() {
        let known = with.load(&x[j]) * with.load(&column[0]);
        subtract(with, &mut x[j + 1..], known, &column[1..]);
    }
    for (j, column) in factors.chunks_exact(band + 1).enumerate().rev() {
        let mut value = with.load(&x[j]);
        // The unknown that was found last comes last, so that the others need not wait for it.
        for (entry, known) in column[1..].iter().zip(&x[j + 1..]).rev() {
            value = value - with.load(entry) * with.load(known);
        }
        x[j] = (value * with.load(&column[0])).into();
    }
}
