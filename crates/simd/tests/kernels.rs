//! Every kernel against plain scalar code, at each instruction set of this CPU.

use lowvar_simd::{prelude::*, *};
use lowvar_testing::{assert_close, assert_relative, seeded};
use proptest::{array::*, prelude::*};

fn exp_of(x: [f64; 8]) -> [f64; 8] {
    dispatch!(isa => exp(load(isa, &x)).to_array())
}

fn ln_of(x: [f64; 8]) -> [f64; 8] {
    dispatch!(isa => ln_positive(load(isa, &x)).to_array())
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn exp_agrees_with_std(wide in uniform8(-708.0..709.0f64), narrow in uniform8(-1.0..1.0f64)) {
        for set in InstructionSet::available() {
            for x in [wide, narrow] {
                for (value, x) in set.run(|| exp_of(x)).into_iter().zip(x) {
                    assert_relative(value, x.exp(), 2.0 * f64::EPSILON);
                }
                let alone = set.run(|| dispatch!(isa => lowvar_simd::exp_alone(load(isa, &x)).to_array()));
                for (value, x) in alone.into_iter().zip(x) {
                    assert_relative(value, x.exp(), 2.0 * f64::EPSILON);
                }
            }
        }
    }

    #[test]
    fn sin_agrees_with_std(wide in uniform8(-4e6..4e6f64), narrow in uniform8(-7.0..7.0f64)) {
        for set in InstructionSet::available() {
            for x in [wide, narrow] {
                let sines = set.run(|| dispatch!(isa => sin(load(isa, &x)).to_array()));
                for (value, x) in sines.into_iter().zip(x) {
                    assert_close(value, x.sin(), 2.0 * f64::EPSILON);
                }
            }
        }
    }

    #[test]
    fn ln_agrees_with_std(exponents in uniform8(-700.0..700.0f64), near_one in uniform8(0.5..2.0f64)) {
        for set in InstructionSet::available() {
            for x in [exponents.map(f64::exp), near_one] {
                for (value, x) in set.run(|| ln_of(x)).into_iter().zip(x) {
                    assert_relative(value, x.ln(), 2.0 * f64::EPSILON);
                }
            }
        }
    }

    #[test]
    fn slice_kernels_agree_with_loops(pairs in prop::collection::vec((-9.0..9.0, -9.0..9.0), 0..40)) {
        let (a, b): (Vec<f64>, Vec<f64>) = pairs.into_iter().unzip();
        let scaled: Vec<f64> = a.iter().map(|a| (a - 0.3) * 0.25).collect();
        let added: Vec<f64> = scaled.iter().zip(&b).map(|(s, b)| s + 1.5 * b).collect();
        for set in InstructionSet::available() {
            set.run(|| {
                assert_close(sum(&a), a.iter().sum(), 1e-12);
                assert_close(dot(&a, &b), a.iter().zip(&b).map(|(a, b)| a * b).sum(), 1e-11);
                let mut out = vec![f64::NAN; a.len()];
                assert_eq!(all_finite(&out), a.is_empty());
                let (total, size) = standardise(&a, 0.3, 0.25, &mut out);
                assert_close(total, scaled.iter().sum(), 1e-12);
                assert_close(size, scaled.iter().map(|s| s.abs()).sum(), 1e-12);
                add_scaled(&mut out, 1.5, &b);
                assert_eq!(out, added);
                assert!(all_finite(&out));
            });
        }
    }
}

#[test]
fn edge_values_are_not_turned_into_numbers() {
    for set in InstructionSet::available() {
        let e = set.run(|| exp_of([f64::NAN, f64::NEG_INFINITY, -1e300, -709.0, 0.0, 0., 0., 0.]));
        assert!(e[0].is_nan());
        assert_eq!(e[1..5], [0.0, 0.0, 0.0, 1.0]);
        let l = set.run(|| ln_of([f64::NAN, f64::INFINITY, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0]));
        assert!(l[0].is_nan() && l[1].is_nan() && l[2] == 0.0);
    }
}

#[test]
fn a_tile_is_transposed() {
    let rows: [[f64; 8]; 8] = std::array::from_fn(|i| std::array::from_fn(|j| (8 * i + j) as f64));
    for set in InstructionSet::available() {
        let tile = set.run(
            || dispatch!(isa => transpose(rows.map(|row| load(isa, &row))).map(|v| v.to_array())),
        );
        assert!((0..64).all(|k| tile[k / 8][k % 8] == rows[k % 8][k / 8]));
    }
}

#[test]
fn the_chosen_instruction_set_is_the_one_that_runs() {
    // (1 + 2⁻³⁰)² − (1 + 2⁻²⁹) is 2⁻⁶⁰ if it rounds once, and zero otherwise.
    let x = std::hint::black_box(1.0 + 0.5f64.powi(30));
    for set in InstructionSet::available() {
        let rest = set.run(|| dispatch!(isa => splat(isa, x).mul_add(x, 1.0 - 2.0 * x)[0]));
        assert_eq!(rest != 0.0, set.is_fused(), "{}", set.name());
    }
}

#[test]
fn gram_products_are_scalar_products_and_touch_only_the_lower_triangle() {
    let values: Vec<f64> = (0..2000).map(|k| f64::from(k * k % 101) / 7.0 - 3.0).collect();
    for set in lowvar_simd::InstructionSet::available() {
        for (count, rows, stride) in [(1, 1, 1), (2, 8, 9), (7, 21, 21), (13, 40, 48), (29, 63, 64)]
        {
            let (mut out, column) =
                (vec![1.0; count * count], |j: usize| &values[j * stride..][..rows]);
            set.run(|| lowvar_simd::add_lower_gram(&mut out, count, &values, rows, stride));
            for (i, j) in (0..count).flat_map(|i| (0..count).map(move |j| (i, j))) {
                let product =
                    if i >= j { set.run(|| lowvar_simd::dot(column(i), column(j))) } else { 0.0 };
                assert_eq!(
                    out[j * count + i],
                    1.0 + product,
                    "{} at {i}, {j} of {count}",
                    set.name()
                );
            }
        }
    }
}

#[test]
fn rough_products_are_exact_on_small_integers() {
    use lowvar_simd::{RoughColumn, rough_lower_gram, rough_products};

    for set in lowvar_simd::InstructionSet::available() {
        for (count, rows) in [(1, 1), (5, 16), (7, 37), (14, 1100)] {
            let entry = |i: usize, j: usize| ((i * i + 7 * i * j + j) % 11) as f64 - 5.0;
            let exact = |a, b| (0..rows).map(|i| entry(i, a) * entry(i, b)).sum::<f64>();
            let column = |j: usize| {
                let doubled: Vec<f64> = (0..rows).map(|i| 2.0 * entry(i, j)).collect();
                RoughColumn::new(&doubled, 0.5)
            };
            set.run(|| {
                let columns: Vec<RoughColumn> = (0..count).map(column).collect();
                let all: Vec<&RoughColumn> = columns.iter().collect();
                let products = rough_products(&all, &all[count / 3..]);
                let gram = rough_lower_gram(&all);
                for (a, b) in (0..count).flat_map(|a| (0..count).map(move |b| (a, b))) {
                    assert_eq!(all[a].dot(all[b]), exact(a, b));
                    assert!(a < b || f64::from(gram[b * count + a]) == exact(a, b));
                    let Some(among_few) = b.checked_sub(count / 3) else { continue };
                    assert_eq!(f64::from(products[among_few * count + a]), exact(a, b));
                }
                let mut sum = all[0].times(all[count - 1]);
                sum.add_product(-3.0, &[all[0], all[count - 1]]);
                let ones = RoughColumn::new(&vec![1.0; rows], 1.0);
                assert_eq!(sum.dot(&ones), -2.0 * exact(0, count - 1));
            });
        }
    }
}

#[test]
fn lagged_products_and_extremes_match_plain_loops() {
    let values: Vec<f64> = (0..4500).map(|k| f64::from(k * k % 101 - 40 + k / 4499 * 99)).collect();
    for (length, lags) in [(1, 0..1), (13, 0..13), (2049, 16..64), (4500, 3..250)] {
        let x = &values[..length];
        let plain =
            lags.clone().map(|lag| x.iter().zip(&x[lag..]).map(|(a, b)| a * b).sum::<f64>());
        let copy = |piece: &[f64], out: &mut [f64]| out.copy_from_slice(piece);
        assert_eq!(lowvar_simd::lagged_products(x, copy, lags), plain.collect::<Vec<_>>());
        assert_eq!(
            lowvar_simd::extremes(x),
            [f64::min, f64::max].map(|pick| x.iter().copied().reduce(pick).unwrap())
        );
    }
}
