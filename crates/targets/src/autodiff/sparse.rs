//! Sparse affine maps, applied to one point or to eight.

use lowvar_core::Lanes;
use lowvar_simd::{Isa, Vector, dispatch, load, prelude::*, splat, take_parts, take_parts_mut};

/// A value at one point, or at eight.
pub(super) trait Value: Copy {
    /// The same in registers.
    type Register<S: Isa>: Copy + std::ops::Add<Output = Self::Register<S>>;

    fn numbers(values: &mut [Self]) -> &mut [f64];
    fn constant<S: Isa>(isa: S, value: f64) -> Self::Register<S>;
    /// `self × factor + sum`.
    fn added_to<S: Isa>(&self, isa: S, factor: f64, sum: Self::Register<S>) -> Self::Register<S>;
    fn store<S: Isa>(&mut self, value: Self::Register<S>);
}

impl Value for f64 {
    type Register<S: Isa> = f64;

    #[inline(always)]
    fn numbers(values: &mut [Self]) -> &mut [f64] {
        values
    }

    #[inline(always)]
    fn constant<S: Isa>(_: S, value: f64) -> f64 {
        value
    }

    #[inline(always)]
    fn added_to<S: Isa>(&self, _: S, factor: f64, sum: f64) -> f64 {
        self * factor + sum
    }

    #[inline(always)]
    fn store<S: Isa>(&mut self, value: f64) {
        *self = value;
    }
}

impl Value for Lanes {
    type Register<S: Isa> = Vector<S>;

    #[inline(always)]
    fn numbers(values: &mut [Self]) -> &mut [f64] {
        values.as_flattened_mut()
    }

    #[inline(always)]
    fn constant<S: Isa>(isa: S, value: f64) -> Vector<S> {
        splat(isa, value)
    }

    #[inline(always)]
    fn added_to<S: Isa>(&self, isa: S, factor: f64, sum: Vector<S>) -> Vector<S> {
        load(isa, self).mul_add(factor, sum)
    }

    #[inline(always)]
    fn store<S: Isa>(&mut self, value: Vector<S>) {
        value.store_array(self);
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Entry {
    pub column: u32,
    pub factor: f64,
}

/// A long row is summed in so many parts side by side, since each addition waits for the last.
const PARTS: usize = 4;

/// `x ↦ A x + b`, where `A` is stored row by row.
#[derive(Clone, Debug, Default)]
pub(super) struct AffineMap {
    entries: Vec<Entry>,
    constants: Vec<f64>,
    runs: Vec<Run>,
}

/// Consecutive rows with one number of entries. A loop over data makes long runs.
#[derive(Clone, Copy, Debug)]
struct Run {
    length: usize,
    rows: usize,
}

impl AffineMap {
    pub fn push_row(&mut self, entries: &[Entry], constant: f64) {
        self.entries.extend(entries);
        self.constants.push(constant);
        match self.runs.last_mut() {
            Some(run) if run.length == entries.len() => run.rows += 1,
            _ => self.runs.push(Run { length: entries.len(), rows: 1 }),
        }
    }

    pub fn row_count(&self) -> usize {
        self.constants.len()
    }

    /// Writes a value for each row to `out`.
    #[inline(never)]
    pub fn apply<V: Value>(&self, x: &[V], mut out: &mut [V]) {
        let mut remaining_entries = &self.entries[..];
        let mut remaining_constants = &self.constants[..];
        dispatch!(isa => for &Run { length, rows } in &self.runs {
            let [entries] = take_parts(&mut remaining_entries, length * rows);
            let [constants] = take_parts(&mut remaining_constants, rows);
            let [out] = take_parts_mut(&mut out, rows);
            // In a short row, a loop over its entries would cost more than they do.
            match length {
                1 => short_rows::<_, V, 1>(isa, entries, constants, x, out),
                2 => short_rows::<_, V, 2>(isa, entries, constants, x, out),
                3 => short_rows::<_, V, 3>(isa, entries, constants, x, out),
                4 => short_rows::<_, V, 4>(isa, entries, constants, x, out),
                5 => short_rows::<_, V, 5>(isa, entries, constants, x, out),
                6 => short_rows::<_, V, 6>(isa, entries, constants, x, out),
                _ => any_rows(isa, length, entries, constants, x, out),
            }
        });
    }
}

#[inline(always)]
fn short_rows<S: Isa, V: Value, const LENGTH: usize>(
    isa: S,
    entries: &[Entry],
    constants: &[f64],
    x: &[V],
    out: &mut [V],
) {
    for ((row, &constant), out) in entries.as_chunks::<LENGTH>().0.iter().zip(constants).zip(out) {
        let mut sum = V::constant(isa, constant);
        for entry in row {
            sum = x[entry.column as usize].added_to(isa, entry.factor, sum);
        }
        out.store(sum);
    }
}

#[inline(always)]
fn any_rows<S: Isa, V: Value>(
    isa: S,
    length: usize,
    mut entries: &[Entry],
    constants: &[f64],
    x: &[V],
    out: &mut [V],
) {
    for (&constant, out) in constants.iter().zip(out) {
        let [row] = take_parts(&mut entries, length);
        let (groups, last_entries) = row.as_chunks::<PARTS>();
        let mut parts = [V::constant(isa, 0.0); PARTS];
        for group in groups {
            for (part, entry) in parts.iter_mut().zip(group) {
                *part = x[entry.column as usize].added_to(isa, entry.factor, *part);
            }
        }
        let mut sum = V::constant(isa, constant);
        for entry in last_entries {
            sum = x[entry.column as usize].added_to(isa, entry.factor, sum);
        }
        out.store(sum + ((parts[0] + parts[1]) + (parts[2] + parts[3])));
    }
}
