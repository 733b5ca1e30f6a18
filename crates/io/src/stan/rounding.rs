//! Whether two files could have rounded the same number.

use crate::column::Digits;
use crate::sheet::Sheet;

/// The relative error that reading and subtracting two numbers may add.
const ARITHMETIC_ERROR: f64 = 4.0 * f64::EPSILON;

/// The digits of the longest numbers in each of two files. `None` stands for a file of integers.
#[derive(Clone, Copy)]
pub(super) struct Rounding([Option<Digits>; 2]);

impl Rounding {
    pub fn of_both(first: &Sheet, second: &Sheet) -> Self {
        let longest = |sheet: &Sheet| {
            sheet.columns.iter().filter_map(|column| column.digits).reduce(Digits::most)
        };
        Self([longest(first), longest(second)])
    }

    /// How far apart the two files could put one number of this magnitude.
    pub fn tolerance(self, magnitude: f64) -> f64 {
        // A file keeps either a number of significant digits or a number of decimals.
        let last_unit = |Digits { significant, decimals }: Digits| {
            let exponent = magnitude.log10().floor() + 1.0 - f64::from(significant);
            10f64.powf(exponent.max(-f64::from(decimals)))
        };
        let units: f64 = self.0.into_iter().flatten().map(last_unit).sum();
        0.5 * units + ARITHMETIC_ERROR * magnitude
    }

    /// Whether two cells could be one number. All cells that are no number count as equal.
    pub fn agree(self, one: f64, other: f64) -> bool {
        one == other
            || one.is_nan() && other.is_nan()
            || (one - other).is_finite()
                && (one - other).abs() <= self.tolerance(one.abs().max(other.abs()))
    }
}
