//! What is known of the support along one coordinate.

/// The values that one coordinate can take.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Range {
    /// The density falls to zero at both ends.
    WholeLine,
    /// It has bounds that depend on no other variable. A transform then makes the controls valid.
    Bounded {
        /// The lower bound, or −∞.
        lower: f64,
        /// The upper bound, or ∞.
        upper: f64,
    },
    /// The density is periodic along it.
    Circular,
    /// It meets a wall that is no such bound, as in `a < b`, or the density has a step along it.
    Walled,
}

impl Range {
    /// Whether controls may be built on the coordinate.
    pub fn is_usable(self) -> bool {
        matches!(self, Self::WholeLine | Self::Bounded { .. })
    }

    /// The lower and the upper bound, which are infinite where there is none.
    pub fn bounds(self) -> [f64; 2] {
        match self {
            Self::Bounded { lower, upper } => [lower, upper],
            _ => [f64::NEG_INFINITY, f64::INFINITY],
        }
    }

    /// It is negative outside the bounds.
    pub(crate) fn distance_to_bound(self, x: f64) -> f64 {
        let [lower, upper] = self.bounds();
        (x - lower).min(upper - x)
    }
}
