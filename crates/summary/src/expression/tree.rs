//! An expression as a tree, and its value at a draw.

use std::collections::BTreeSet;

use super::draw::Draw;
use super::functions::Function;

const TRUE: f64 = 1.0;
const FALSE: f64 = 0.0;
/// The value of a condition on something that is not a number.
const UNDECIDED: f64 = f64::NAN;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Relation {
    Less,
    AtMost,
    Greater,
    AtLeast,
    Equal,
    Unequal,
}

impl Relation {
    fn truth(self, left: f64, right: f64) -> f64 {
        let Some(order) = left.partial_cmp(&right) else { return UNDECIDED };
        f64::from(match self {
            Self::Less => order.is_lt(),
            Self::AtMost => order.is_le(),
            Self::Greater => order.is_gt(),
            Self::AtLeast => order.is_ge(),
            Self::Equal => order.is_eq(),
            Self::Unequal => order.is_ne(),
        })
    }
}

/// A function of a draw. The last four forms are *conditions*, which are 1 where they hold and else 0.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Expression {
    Number(f64),
    /// The index of one of the run's quantities.
    Quantity(usize),
    /// A function or an arithmetic operator, with its arguments.
    Call(Function, Vec<Self>),
    /// A chain such as `0 < x <= 1`, with a relation between each side and the next.
    Comparison {
        sides: Vec<Self>,
        relations: Vec<Relation>,
    },
    Not(Box<Self>),
    And(Box<[Self; 2]>),
    Or(Box<[Self; 2]>),
}

impl Expression {
    pub fn is_condition(&self) -> bool {
        !matches!(self, Self::Number(_) | Self::Quantity(_) | Self::Call(..))
    }

    fn children(&self) -> &[Self] {
        match self {
            Self::Number(_) | Self::Quantity(_) => &[],
            Self::Call(_, children) | Self::Comparison { sides: children, .. } => children,
            Self::Not(child) => std::slice::from_ref(child),
            Self::And(pair) | Self::Or(pair) => &pair[..],
        }
    }

    /// Itself and all expressions inside it.
    pub(super) fn parts(&self) -> impl Iterator<Item = &Self> {
        let mut pending = vec![self];
        std::iter::from_fn(move || {
            let part = pending.pop()?;
            pending.extend(part.children());
            Some(part)
        })
    }

    /// The indices of the quantities that it depends on.
    pub fn quantities(&self) -> BTreeSet<usize> {
        let index = |part: &Self| match part {
            Self::Quantity(index) => Some(*index),
            _ => None,
        };
        self.parts().filter_map(index).collect()
    }

    /// Each pair of expressions that it compares.
    pub fn compared_pairs(&self) -> impl Iterator<Item = &[Self]> {
        let comparisons = self.parts().filter(|part| matches!(part, Self::Comparison { .. }));
        comparisons.flat_map(|comparison| comparison.children().windows(2))
    }

    pub fn at(&self, draw: Draw<'_>) -> f64 {
        self.value(&|quantity| draw.get(quantity))
    }

    /// Its value, if that depends on no quantity.
    pub(super) fn as_number(&self) -> Option<f64> {
        self.quantities().is_empty().then(|| self.value(&|_| f64::NAN))
    }

    fn value(&self, quantity: &dyn Fn(usize) -> f64) -> f64 {
        let value = |part: &Self| part.value(quantity);
        match self {
            Self::Number(number) => *number,
            Self::Quantity(index) => quantity(*index),
            Self::Call(function, arguments) => function.apply(arguments.iter().map(value)),
            Self::Comparison { sides, relations } => {
                let mut left = value(&sides[0]);
                let mut truth = TRUE;
                for (relation, right) in relations.iter().zip(sides[1..].iter().map(value)) {
                    truth = both(truth, relation.truth(left, right));
                    left = right;
                }
                truth
            }
            Self::Not(condition) => TRUE - value(condition),
            Self::And(pair) => both(value(&pair[0]), value(&pair[1])),
            Self::Or(pair) => TRUE - both(TRUE - value(&pair[0]), TRUE - value(&pair[1])),
        }
    }

    /// The step at which its value first ceases to be finite at this draw, in words. `None` if the
    /// value is finite.
    pub fn failure(&self, draw: Draw<'_>) -> Option<String> {
        let value = self.at(draw);
        if value.is_finite() {
            return None;
        }
        let within = self.children().iter().find_map(|child| child.failure(draw));
        Some(within.unwrap_or_else(|| match self {
            Self::Call(function, arguments) => {
                let values: Vec<_> =
                    arguments.iter().map(|own| format!("{:?}", own.at(draw))).collect();
                format!("{} of {} is {value}", function.name, values.join(" and "))
            }
            _ => format!("a value is {value}"),
        }))
    }
}

/// Kleene's conjunction. A false condition decides it, so `x>0 & log(x)<1` is defined for every `x`.
fn both(first: f64, second: f64) -> f64 {
    if first == FALSE || second == FALSE { FALSE } else { first * second }
}
