//! What is known of one column over all parts, and above all how finely it was rounded.

use lowvar_core::scale::unit_of;

use crate::column::{Column, Digits, Extent};
use crate::origin::Origin;
use crate::plan::{ColumnId, Part};
use crate::precision::Precision;
use crate::sheet::Sheet;

/// A column of text with fewer significant digits than this may hold short exact numbers, such as
/// 0.5. It is then taken to be rounded like the longest numbers in its file.
const LEAST_TELLING_DIGITS: i32 = 4;
/// The step of which the values of a discrete column, such as counts or halves, are multiples.
const DISCRETE_STEP: f64 = 0.25;
/// The rotation that makes a hash depend on the order of the parts.
const HASH_ROTATION: u32 = 7;

pub(super) struct Profile {
    pub extent: Extent,
    /// The unit of the last digit of its largest value, or zero if its values are exact.
    pub rounding_unit: f64,
    pub hash: u64,
}

pub(super) struct Profiler<'a> {
    parts: &'a [Part],
    /// For each sheet of each part, the digits of its longest numbers.
    longest_digits: Vec<Vec<Option<Digits>>>,
}

impl<'a> Profiler<'a> {
    pub fn new(parts: &'a [Part]) -> Self {
        let in_sheet = |sheet: &Sheet| {
            sheet.columns.iter().filter_map(|column| column.digits).reduce(Digits::most)
        };
        let in_part = |part: &Part| part.sheets.iter().map(in_sheet).collect();
        Self { parts, longest_digits: parts.iter().map(in_part).collect() }
    }

    /// The profile of the column that `locate` finds in each part.
    pub fn profile(&self, locate: impl Fn(&Part) -> ColumnId, is_coordinate: bool) -> Profile {
        let mut profile = Profile { extent: Extent::EMPTY, rounding_unit: 0.0, hash: 0 };
        for (part, longest_digits) in self.parts.iter().zip(&self.longest_digits) {
            let id = locate(part);
            let column = part.column(id);
            // A coordinate is continuous, so however few its digits are, they show its rounding.
            let own_digits = column
                .digits
                .filter(|own| is_coordinate || own.significant >= LEAST_TELLING_DIGITS);
            let digits = own_digits.or(longest_digits[id.sheet]);
            let unit = rounding_unit(column, part.sheets[id.sheet].origin, digits);
            profile.extent = profile.extent.union(column.extent);
            profile.rounding_unit = profile.rounding_unit.max(unit);
            profile.hash = profile.hash.rotate_left(HASH_ROTATION) ^ column.hash;
        }
        profile
    }
}

/// The unit of the last digit of the column's largest value. `digits` are those of a text.
fn rounding_unit(column: &Column, origin: Origin, digits: Option<Digits>) -> f64 {
    let largest = column.extent.largest_magnitude();
    let last_exponent = |significant: f64| largest.log10().floor() + 1.0 - significant;
    let unit = match origin {
        // A text keeps either a number of significant digits or a number of decimals.
        Origin::Text => digits.map_or(0.0, |Digits { significant, decimals }| {
            10f64.powf(last_exponent(significant.into()).max(-f64::from(decimals)))
        }),
        Origin::Npy(precision) | Origin::Memory(precision) => match precision {
            Precision::Double => 0.0,
            Precision::Single => unit_of(largest) * f64::from(f32::EPSILON),
            Precision::SignificantDigits(count) => 10f64.powf(last_exponent(count.into())),
        },
    };
    // Rounding to a finer unit would have left values between the steps too, so these are exact.
    let is_discrete = column.is_in_quarters && column.extent.varies() && unit < DISCRETE_STEP;
    if is_discrete { 0.0 } else { unit }
}
