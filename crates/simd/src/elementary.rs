//! The exponential, the logarithm and the sine of eight numbers.

use std::f64::consts::{FRAC_1_PI, FRAC_1_SQRT_2, LOG2_E};

use crate::{Isa, Vector, prelude::*, splat};

/// ln 2 in two parts. The first has 32 bits, so its product with an exponent is exact.
const LN_2_HIGH: f64 = 0.693_147_180_369_123_8;
const LN_2_LOW: f64 = 1.908_214_929_270_587_7e-10;

/// The exponential is taken to be zero below this.
const UNDERFLOW: f64 = -708.0;

/// 1.5 × 2⁵². Adding it rounds to an integer, which then stands in the low bits of the sum.
const ROUNDER: f64 = 6_755_399_441_055_744.0;

/// eʳ on |r| ≤ ½ ln 2, highest power first: 1 + r + r² times a Chebyshev fit of the rest.
const EXP_SERIES: [f64; 12] = [
    2.510_038_549_551_032e-8,
    2.762_008_844_540_974_6e-7,
    2.755_726_845_999_706_4e-6,
    2.480_152_129_595_437_6e-5,
    1.984_126_986_305_361_8e-4,
    1.388_888_891_721_371_7e-3,
    8.333_333_333_330_062e-3,
    4.166_666_666_662_413e-2,
    0.166_666_666_666_666_69,
    0.500_000_000_000_000_1,
    1.0,
    1.0,
];

/// A Chebyshev fit of (2 artanh(s) − 2s) / s³ in s², for |s| ≤ 3 − 2√2, highest power first.
const ARTANH_SERIES: [f64; 7] = [
    0.146_165_854_248_886_23,
    0.153_317_106_182_107_73,
    0.181_828_894_556_749_47,
    0.222_222_111_302_598_78,
    0.285_714_286_260_032_7,
    0.399_999_999_998_994_44,
    0.666_666_666_666_667,
];

/// π in three parts. The first two have 32 bits, so their products with a count are exact.
const PI_PARTS: [f64; 3] = [3.1415926534682512, 1.21542009963449e-10, 1.6667485837041758e-19];
/// Up to here that count has at most 20 bits.
const LARGEST_REDUCED: f64 = 3e6;

/// A Chebyshev fit of (sin r − r) / r³ in r², for |r| ≤ π/2, highest power first.
const SINE_SERIES: [f64; 8] = [
    2.731365867494017e-15,
    -7.643963965925357e-13,
    1.6058977114074673e-10,
    -2.505210761393476e-08,
    2.7557319219139183e-06,
    -0.00019841269841254885,
    0.008333333333333316,
    -0.16666666666666666,
];

/// A polynomial by Horner's rule, from coefficients with the highest power first.
#[inline(always)]
pub fn polynomial<S: Isa, const N: usize>(x: Vector<S>, coefficients: &[f64; N]) -> Vector<S> {
    polynomial_each([x], coefficients)[0]
}

/// The same for several vectors. Their chains of products run side by side, which one long chain
/// after another does not.
#[inline(always)]
pub fn polynomial_each<S: Isa, const M: usize, const N: usize>(
    x: [Vector<S>; M],
    coefficients: &[f64; N],
) -> [Vector<S>; M] {
    let mut values = [splat(x[0].simd, coefficients[0]); M];
    for &coefficient in &coefficients[1..] {
        for k in 0..M {
            values[k] = values[k].mul_add(x[k], coefficient);
        }
    }
    values
}

/// eˣ for x ≤ 709, within 2 ulp. It is zero below −708, and NaN stays NaN.
#[inline(always)]
pub fn exp<S: Isa>(x: Vector<S>) -> Vector<S> {
    exp_each([x])[0]
}

/// The same for several vectors side by side.
#[inline(always)]
pub fn exp_each<S: Isa, const M: usize>(x: [Vector<S>; M]) -> [Vector<S>; M] {
    let (mut reduced, mut powers) = (x, x);
    for k in 0..M {
        (reduced[k], powers[k]) = reduce_exponent(x[k]);
    }
    let mut values = polynomial_each(reduced, &EXP_SERIES);
    for k in 0..M {
        values[k] = x[k].simd_lt(UNDERFLOW).select(splat(x[k].simd, 0.0), values[k] * powers[k]);
    }
    values
}

/// As [`exp`], where the processor has nothing else to do meanwhile. Estrin's scheme takes three more
/// products than Horner's, but only half as many wait for each other.
#[inline(always)]
pub fn exp_alone<S: Isa>(x: Vector<S>) -> Vector<S> {
    let (r, power) = reduce_exponent(x);
    let mut pairs = [r; EXP_SERIES.len() / 2];
    for (pair, [high, low]) in pairs.iter_mut().zip(EXP_SERIES.as_chunks().0) {
        *pair = r.mul_add(*high, *low);
    }
    let square = r * r;
    let fourth = square * square;
    let high = pairs[0].mul_add(fourth, pairs[1].mul_add(square, pairs[2]));
    let tail = high.mul_add(fourth, pairs[3].mul_add(square, pairs[4]));
    let value = tail.mul_add(square, r).mul_add(power, power);
    x.simd_lt(UNDERFLOW).select(splat(x.simd, 0.0), value)
}

/// `r` and `2ⁿ`, where `x = n ln 2 + r` and `|r| ≤ ½ ln 2`.
#[inline(always)]
fn reduce_exponent<S: Isa>(x: Vector<S>) -> (Vector<S>, Vector<S>) {
    // The low bits of `biased` hold the exponent field of 2ⁿ.
    let biased = x.mul_add(LOG2_E, ROUNDER + 1023.0);
    let n = biased - (ROUNDER + 1023.0);
    (n.mul_add(-LN_2_LOW, n.mul_add(-LN_2_HIGH, x)), Vector::from_bits(biased.to_bits() << 52))
}

/// ln x for a positive normal x, within 2 ulp. NaN and infinity give NaN.
#[inline(always)]
pub fn ln_positive<S: Isa>(x: Vector<S>) -> Vector<S> {
    // Split x = 2ⁿ m with m in [√½, √2).
    let offset = x.to_bits() + (1f64.to_bits() - FRAC_1_SQRT_2.to_bits());
    let n = Vector::from_bits((offset >> 52) | ROUNDER.to_bits()) - (ROUNDER + 1023.0);
    let m: Vector<S> = Vector::from_bits((offset & ((1 << 52) - 1)) + FRAC_1_SQRT_2.to_bits());
    // ln m = 2 artanh s, and 2s = f − s f keeps the leading term exact.
    let f = m - 1.0;
    let s = f / (m + 1.0);
    let square = s * s;
    let ln_m = s.mul_add(square.mul_add(polynomial(square, &ARTANH_SERIES), -f), f);
    x.mul_add(0.0, n.mul_add(LN_2_HIGH, n.mul_add(LN_2_LOW, ln_m)))
}

/// sin x, within 2⁻⁵¹. NaN and infinity give NaN.
#[inline(always)]
pub fn sin<S: Isa>(x: Vector<S>) -> Vector<S> {
    // x = nπ + r, and the parity of n is the lowest bit of `rounded`.
    let rounded = x.mul_add(FRAC_1_PI, ROUNDER);
    let n = rounded - ROUNDER;
    let r = n.mul_add(-PI_PARTS[2], n.mul_add(-PI_PARTS[1], n.mul_add(-PI_PARTS[0], x)));
    let sine = (r * r * r).mul_add(polynomial(r * r, &SINE_SERIES), r);
    let sine = Vector::from_bits(sine.to_bits() ^ (rounded.to_bits() << 63));
    let far = x.abs().simd_gt(LARGEST_REDUCED);
    if far.any_true() {
        return far.select(crate::load(x.simd, &x.to_array().map(f64::sin)), sine);
    }
    sine
}
