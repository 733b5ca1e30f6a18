//! Cholesky's factorisation of banded matrices, `W` of them side by side.
//!
//! It is the root-free form `L D Lᵀ`. Row `i` holds the entries in the columns `i − band..=i`.

/// `a − b c` in each lane.
#[inline(always)]
fn less_product<const W: usize>(mut a: [f64; W], b: &[f64; W], c: &[f64; W]) -> [f64; W] {
    for lane in 0..W {
        a[lane] -= b[lane] * c[lane];
    }
    a
}

#[inline(always)]
fn times<const W: usize>(mut a: [f64; W], b: &[f64; W]) -> [f64; W] {
    for lane in 0..W {
        a[lane] *= b[lane];
    }
    a
}

/// Overwrites the matrix with `L`, and with `1/D` on the diagonal. That is NaN where the matrix is
/// not positive definite.
#[inline(always)]
pub(super) fn factor<const W: usize>(entries: &mut [[f64; W]], band: usize) {
    let width = band + 1;
    for i in 0..entries.len() / width {
        let (above, rest) = entries.split_at_mut(i * width);
        let (row, first) = (&mut rest[..width], band.saturating_sub(i));
        // The row first becomes that of L D.
        for k in first..band {
            let earlier = &above[(i + k - band) * width..][band - k..band];
            let mut entry = row[k];
            for (own, other) in row[first..k].iter().zip(&earlier[first..]) {
                entry = less_product(entry, own, other);
            }
            row[k] = entry;
        }
        let mut pivot = row[band];
        for k in first..band {
            let lower = times(row[k], &above[(i + k - band) * width + band]);
            (pivot, row[k]) = (less_product(pivot, &lower, &row[k]), lower);
        }
        for (out, pivot) in row[band].iter_mut().zip(pivot) {
            *out = if pivot > 0.0 { 1.0 / pivot } else { f64::NAN };
        }
    }
}

/// Overwrites a right-hand side with the solution.
#[inline(always)]
pub(super) fn solve<const W: usize>(factors: &[[f64; W]], band: usize, x: &mut [[f64; W]]) {
    let row = |i: usize| &factors[i * (band + 1)..][band.saturating_sub(i)..band];
    for i in 0..x.len() {
        let mut value = x[i];
        for (lower, known) in row(i).iter().zip(&x[i.saturating_sub(band)..]) {
            value = less_product(value, lower, known);
        }
        x[i] = value;
    }
    for (i, x) in x.iter_mut().enumerate() {
        *x = times(*x, &factors[i * (band + 1) + band]);
    }
    for i in (0..x.len()).rev() {
        let known = x[i];
        for (lower, x) in row(i).iter().zip(&mut x[i.saturating_sub(band)..]) {
            *x = less_product(*x, lower, &known);
        }
    }
}
