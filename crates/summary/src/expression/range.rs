//! Events that say no more than that one expression lies in a range, or outside it.
//!
//! The probability of such an event follows from that expression's marginal distribution, which
//! controls can estimate far better than the mean of a step.

use super::functions::{ABS, SUBTRACT};
use super::tree::{Expression, Relation};

/// The event `lower < subject < upper`, or its complement. It does not say whether the ends belong to it.
#[derive(Debug)]
pub(crate) struct Range {
    pub subject: Expression,
    pub lower: f64,
    pub upper: f64,
    pub is_complement: bool,
}

impl Range {
    pub fn of(event: &Expression) -> Option<Self> {
        let range = Self::of_condition(event)?.without_absolute_value();
        (range.lower < range.upper).then_some(range)
    }

    fn of_condition(condition: &Expression) -> Option<Self> {
        match condition {
            Expression::Comparison { sides, relations } => {
                let pairs = sides.windows(2).zip(relations);
                let mut links =
                    pairs.map(|(pair, &relation)| Self::of_link(&pair[0], relation, &pair[1]));
                let first = links.next()??;
                links.try_fold(first, |range, link| range.intersection(link?))
            }
            Expression::Not(inner) => Some(Self::of_condition(inner)?.complement()),
            Expression::And(pair) => {
                Self::of_condition(&pair[0])?.intersection(Self::of_condition(&pair[1])?)
            }
            Expression::Or(pair) => {
                let first = Self::of_condition(&pair[0])?.complement();
                let second = Self::of_condition(&pair[1])?.complement();
                Some(first.intersection(second)?.complement())
            }
            _ => None,
        }
    }

    fn of_link(left: &Expression, relation: Relation, right: &Expression) -> Option<Self> {
        let (smaller, larger) = match relation {
            Relation::Less | Relation::AtMost => (left, right),
            Relation::Greater | Relation::AtLeast => (right, left),
            Relation::Equal | Relation::Unequal => return None,
        };
        let (subject, lower, upper) = match (smaller.as_number(), larger.as_number()) {
            (Some(lower), None) => (larger.clone(), lower, f64::INFINITY),
            (None, Some(upper)) => (smaller.clone(), f64::NEG_INFINITY, upper),
            (None, None) => {
                let excess = Expression::Call(SUBTRACT, vec![larger.clone(), smaller.clone()]);
                (excess, 0.0, f64::INFINITY)
            }
            (Some(_), Some(_)) => return None,
        };
        (lower < upper).then_some(Self { subject, lower, upper, is_complement: false })
    }

    /// The complement of a half line is written as the other half line, so that it can be intersected.
    fn complement(self) -> Self {
        if self.lower == f64::NEG_INFINITY && !self.is_complement {
            Self { lower: self.upper, upper: f64::INFINITY, ..self }
        } else if self.upper == f64::INFINITY && !self.is_complement {
            Self { lower: f64::NEG_INFINITY, upper: self.lower, ..self }
        } else {
            Self { is_complement: !self.is_complement, ..self }
        }
    }

    fn intersection(self, other: Self) -> Option<Self> {
        let is_range = self.subject == other.subject && !self.is_complement && !other.is_complement;
        let lower = self.lower.max(other.lower);
        let upper = self.upper.min(other.upper);
        is_range.then_some(Self { lower, upper, ..self })
    }

    /// `|e| < c` is `−c < e < c`, and `e` is smooth where its absolute value is not.
    fn without_absolute_value(self) -> Self {
        let subject = match &self.subject {
            Expression::Call(function, arguments) if *function == ABS => arguments[0].clone(),
            _ => return self,
        };
        if self.lower <= 0.0 {
            Self { subject, lower: -self.upper, ..self }
        } else if self.upper == f64::INFINITY {
            let is_complement = !self.is_complement;
            Self { subject, lower: -self.lower, upper: self.lower, is_complement }
        } else {
            self
        }
    }
}
