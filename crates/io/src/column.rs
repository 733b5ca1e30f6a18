//! What is noticed of one column while its cells arrive.

/// An odd multiplier with well-mixed bits: 2⁶⁴ over the golden ratio.
const HASH_MULTIPLIER: u64 = 0x9e37_79b9_7f4a_7c15;
const HASH_ROTATION: u32 = 23;

/// The least and the greatest of some finite numbers.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Extent {
    least: f64,
    greatest: f64,
}

impl Extent {
    pub const EMPTY: Self = Self { least: f64::INFINITY, greatest: f64::NEG_INFINITY };

    fn of(value: f64) -> Self {
        Self { least: value, greatest: value }
    }

    pub fn union(self, other: Self) -> Self {
        Self { least: self.least.min(other.least), greatest: self.greatest.max(other.greatest) }
    }

    pub fn is_empty(self) -> bool {
        self.least > self.greatest
    }

    pub fn varies(self) -> bool {
        self.least < self.greatest
    }

    pub fn is_all_zero(self) -> bool {
        self.least == 0.0 && self.greatest == 0.0
    }

    pub fn has_one_sign(self) -> bool {
        self.least >= 0.0 || self.greatest <= 0.0
    }

    pub fn least(self) -> f64 {
        self.least
    }

    pub fn width(self) -> f64 {
        self.greatest - self.least
    }

    pub fn largest_magnitude(self) -> f64 {
        self.least.abs().max(self.greatest.abs())
    }
}

/// The most digits that some cells were written with.
#[derive(Clone, Copy, Default)]
pub(crate) struct Digits {
    pub significant: i32,
    pub decimals: i32,
}

impl Digits {
    pub fn most(self, other: Self) -> Self {
        Self {
            significant: self.significant.max(other.significant),
            decimals: self.decimals.max(other.decimals),
        }
    }
}

/// The first cell of a column that is not a finite number.
pub(crate) struct Fault {
    pub row: usize,
    pub text: String,
}

pub(crate) struct Column {
    pub name: String,
    pub fault: Option<Fault>,
    /// The extent of the finite cells.
    pub extent: Extent,
    /// Whether all finite cells are integers.
    pub is_whole: bool,
    /// Whether all finite cells are multiples of a quarter.
    pub is_in_quarters: bool,
    /// Whether some cell is a word.
    pub has_words: bool,
    /// Whether its words are not all the same.
    pub has_several_words: bool,
    /// Whether some cell names the warm-up or the sampling in words, and was read as one or zero.
    pub has_phases: bool,
    /// Whether some cell spells a NaN, an infinity or a missing number.
    pub has_non_finite: bool,
    /// A hash of the cells in their order, which shows whether one column copies another.
    pub hash: u64,
    /// The digits of the cells that are written with a fraction or an exponent, if any are.
    pub digits: Option<Digits>,
}

impl Column {
    pub fn named(name: String) -> Self {
        Self {
            name,
            fault: None,
            extent: Extent::EMPTY,
            is_whole: true,
            is_in_quarters: true,
            has_words: false,
            has_several_words: false,
            has_phases: false,
            has_non_finite: false,
            hash: 0,
            digits: None,
        }
    }

    /// The same column before any number is observed. What its text showed is kept.
    pub fn without_numbers(&self) -> Self {
        Self {
            has_words: self.has_words,
            has_several_words: self.has_several_words,
            has_phases: self.has_phases,
            has_non_finite: self.has_non_finite,
            digits: self.digits,
            ..Self::named(self.name.clone())
        }
    }

    /// Takes account of the column's next cell, which stands in this row.
    #[inline]
    pub fn observe(&mut self, value: f64, row: usize) {
        self.hash =
            (self.hash.rotate_left(HASH_ROTATION) ^ value.to_bits()).wrapping_mul(HASH_MULTIPLIER);
        if value.is_finite() {
            self.extent = self.extent.union(Extent::of(value));
            self.is_in_quarters = self.is_in_quarters && (4.0 * value).fract() == 0.0;
            self.is_whole = self.is_whole && value.fract() == 0.0;
        } else if self.fault.is_none() {
            self.fault = Some(Fault { row, text: value.to_string() });
        }
    }

    pub fn has_numbers(&self) -> bool {
        !self.extent.is_empty()
    }

    /// Whether every cell is zero or one.
    pub fn is_flag(&self) -> bool {
        let Extent { least, greatest } = self.extent;
        self.fault.is_none() && self.is_whole && least >= 0.0 && greatest <= 1.0
    }
}
