//! The transforms under which a bounded quantity is often linear in the coordinates.

#[derive(Clone, Copy)]
pub(in crate::auto::marginal) enum Link {
    Identity,
    Log,
    Logit,
}

impl Link {
    /// Those that are defined from the least value to the greatest.
    pub fn that_allow([least, greatest]: [f64; 2]) -> impl Iterator<Item = Self> {
        let log = (least > 0.0).then_some(Self::Log);
        let logit = (least > 0.0 && greatest < 1.0).then_some(Self::Logit);
        [Some(Self::Identity), log, logit].into_iter().flatten()
    }

    pub fn apply(self, value: f64) -> f64 {
        match self {
            Self::Identity => value,
            Self::Log => value.ln(),
            Self::Logit => (value / (1.0 - value)).ln(),
        }
    }

    pub fn invert(self, linked: f64) -> f64 {
        match self {
            Self::Identity => linked,
            Self::Log => linked.exp(),
            Self::Logit => logistic(linked),
        }
    }

    /// The derivative of the inverse.
    pub fn inverse_slope(self, linked: f64) -> f64 {
        match self {
            Self::Identity => 1.0,
            Self::Log => linked.exp(),
            Self::Logit => logistic(linked) * logistic(-linked),
        }
    }
}

pub(super) fn logistic(x: f64) -> f64 {
    1.0 / (1.0 + (-x).exp())
}
