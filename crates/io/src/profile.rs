//! What is known of one column over all files, and above all how finely it was written.

use lowvar_core::scale::{largest, unit_of};

use crate::assembly::{Cell, Part};
use crate::sheet::{Column, Digits, Sheet};

/// Rounding that is this share of a coordinate's range, or of its gradient's, biases its controls.
const COARSE: f64 = 0.01;
/// A column with fewer digits than this may hold short exact numbers, unless it is a coordinate.
const OWN_FORMAT: i32 = 4;

pub(crate) struct Profile {
    pub range: [f64; 2],
    /// The unit of the last digit of its largest value, or zero if it is exact.
    pub resolution: f64,
    pub hash: u64,
}

/// The digits of each sheet of each part, as its longest numbers show them.
pub(crate) struct Formats(Vec<Vec<Option<Digits>>>);

fn resolution(sheet: &Sheet, column: &Column, format: Option<Digits>, is_coordinate: bool) -> f64 {
    let most = largest(&column.range);
    let unit =
        match column.digits.filter(|own| is_coordinate || own.significant >= OWN_FORMAT).or(format)
        {
            _ if sheet.is_single_precision => unit_of(most) * f64::from(f32::EPSILON),
            Some(Digits { significant, decimals }) => 10f64.powf(
                (most.log10().floor() + 1.0 - f64::from(significant)).max(-f64::from(decimals)),
            ),
            None => 0.0,
        };
    // Rounding would have left other last digits too, so these are counts, halves or the like.
    let is_discrete = column.is_in_quarters && column.range[0] < column.range[1] && unit < 0.25;
    if is_discrete { 0.0 } else { unit }
}

impl Formats {
    pub fn of(parts: &[Part]) -> Self {
        let digits = |sheet: &Sheet| {
            sheet.columns.iter().filter_map(|column| column.digits).reduce(Digits::most)
        };
        Self(parts.iter().map(|part| part.sheets.iter().map(digits).collect()).collect())
    }

    pub fn profile(
        &self,
        parts: &[Part],
        cell: impl Fn(&Part) -> Cell,
        is_coordinate: bool,
    ) -> Profile {
        let mut profile =
            Profile { range: [f64::INFINITY, f64::NEG_INFINITY], resolution: 0.0, hash: 0 };
        for (part, formats) in parts.iter().zip(&self.0) {
            let (sheet, column) = (cell(part).0, part.column(cell(part)));
            profile.range =
                [profile.range[0].min(column.range[0]), profile.range[1].max(column.range[1])];
            profile.hash = profile.hash.rotate_left(7) ^ column.hash;
            profile.resolution = profile.resolution.max(resolution(
                &part.sheets[sheet],
                column,
                formats[sheet],
                is_coordinate,
            ));
        }
        profile
    }
}

impl Profile {
    pub fn varies(&self) -> bool {
        self.range[0] < self.range[1]
    }

    /// Whether a coordinate with this profile, or its gradient, is rounded too coarsely for controls.
    pub fn is_coarse_with(&self, score: &Self) -> bool {
        let spread = |of: &Self| of.range[1] - of.range[0];
        let is_coarse = |of: &Self| of.varies() && of.resolution > COARSE * spread(of);
        // One of the two can be rounded to zero throughout, while the other varies.
        let has_vanished = score.range == [0.0; 2] && score.resolution * spread(self) > COARSE
            || self.range == [0.0; 2] && score.varies();
        is_coarse(self) || is_coarse(score) || has_vanished
    }
}
