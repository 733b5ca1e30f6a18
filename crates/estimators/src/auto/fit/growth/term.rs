//! The controls that growth chooses from: a monomial times a vector field.

use serde::{Deserialize, Serialize};

/// The highest degree of a term's monomial.
pub(super) const MAX_DEGREE: usize = 3;
/// Growth counts as having this degree, since its monomials are at most cubic, like the gradient of a
/// quartic. The direction `vᵢ = wᵢxᵢ` is itself linear, so a term along it can reach one degree more.
pub(crate) const GROWN_DEGREE: usize = MAX_DEGREE + 1;

/// A vector field `v`, whose control is `div v + v·s`.
///
/// The last two come from the quantity's regression on the base. They let one term change the size
/// of a whole combination of controls, which would otherwise take a term for each axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Direction {
    /// The unit vector along one axis.
    Axis(usize),
    /// `vᵢ = bᵢ`, where `bᵢ` is the quantity's slope on `sᵢ`.
    ScoreSlopes,
    /// `vᵢ = wᵢxᵢ`, where `wᵢ` is the quantity's slope on `1 + xᵢsᵢ`.
    DiagonalSlopes,
}

/// A series that controls are built from. Each control is a short sum of products of these.
#[derive(Clone, Copy)]
pub(super) enum Factor {
    /// `div v + v·s`.
    Control(Direction),
    /// `xᵢ`.
    State(usize),
    /// `uᵢ`, a variable of the monomials.
    Variable(usize),
    /// `duᵢ/dxᵢ`, for a soft variable.
    Derivative(usize),
}

/// The most factors in one of those products.
pub(super) const MAX_FACTORS: usize = MAX_DEGREE + 1;

/// The field `m v`, whose control is `m (div v + v·s) + v·∇m`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Term {
    pub direction: Direction,
    /// The axes of the variables whose product is the monomial `m`, in ascending order.
    pub factors: Vec<usize>,
}

impl Term {
    pub fn along(axis: usize, factors: &[usize]) -> Self {
        let mut factors = factors.to_vec();
        factors.sort_unstable();
        Self { direction: Direction::Axis(axis), factors }
    }

    /// This term with one more factor in its monomial.
    pub fn times(&self, variable: usize) -> Self {
        let mut product = self.clone();
        let place = self.factors.partition_point(|&factor| factor < variable);
        product.factors.insert(place, variable);
        product
    }
}
