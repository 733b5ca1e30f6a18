//! The functions of the earlier coordinates that a location and a scale are made of.

use arrayvec::ArrayVec;
use lowvar_core::Matrix;
use lowvar_simd::{add_scaled, multiply};
use serde::{Deserialize, Serialize};

use crate::auto::fit::softening::Softened;

const MAX_DEGREE: usize = 6;
/// The soft coordinates level off at ±6, which is beyond the draws of a normal target.
const SQUARED_BOUND: f64 = 36.0;

/// Some points, with a row for each point and a column for each coordinate.
pub(super) struct Points {
    pub states: Matrix,
    /// The soft coordinates.
    pub soft: Matrix,
}

impl Points {
    pub fn new(states: Matrix) -> Self {
        let mut points = Self { soft: states.clone(), states };
        (0..points.states.columns()).for_each(|axis| points.soften(axis));
        points
    }

    /// Brings one soft coordinate up to date with its states.
    pub fn soften(&mut self, axis: usize) {
        for (soft, &x) in self.soft.column_mut(axis).iter_mut().zip(self.states.column(axis)) {
            *soft = Softened::within(SQUARED_BOUND, x).value;
        }
    }

    pub fn count(&self) -> usize {
        self.states.rows()
    }
}

/// The constant, a coordinate, or a product of soft coordinates. It lists the axis of each factor, in order.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Monomial(ArrayVec<usize, MAX_DEGREE>);

impl Monomial {
    /// `None` if the degree would be too high.
    pub fn times(&self, axis: usize) -> Option<Self> {
        let mut factors = self.0.clone();
        factors.try_push(axis).ok()?;
        factors.sort_unstable();
        Some(Self(factors))
    }

    pub fn of_axis(axis: usize) -> Self {
        Self([axis].into_iter().collect())
    }

    pub fn values(&self, points: &Points) -> Vec<f64> {
        let mut values = vec![1.0; points.count()];
        self.multiply(points, &mut values);
        values
    }

    /// Multiplies `out` by its value at each point.
    pub fn multiply(&self, points: &Points, out: &mut [f64]) {
        let source = if self.0.len() == 1 { &points.states } else { &points.soft };
        self.0.iter().for_each(|&axis| multiply(out, source.column(axis)));
    }

    /// Adds `coefficient × weights × ∂/∂xₖ` of it to each column `k` of `out`.
    fn add_gradient(&self, points: &Points, coefficient: f64, weights: &[f64], out: &mut Matrix) {
        if let [axis] = self.0[..] {
            return add_scaled(out.column_mut(axis), coefficient, weights);
        }
        for (place, &axis) in self.0.iter().enumerate() {
            let slope =
                |(weight, &x): (&f64, &f64)| weight * Softened::within(SQUARED_BOUND, x).slope;
            let mut partials: Vec<f64> =
                weights.iter().zip(points.states.column(axis)).map(slope).collect();
            for &other in self.0[..place].iter().chain(&self.0[place + 1..]) {
                multiply(&mut partials, points.soft.column(other));
            }
            add_scaled(out.column_mut(axis), coefficient, &partials);
        }
    }
}

/// A linear combination of monomials.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Polynomial(pub Vec<(Monomial, f64)>);

impl Polynomial {
    pub fn values(&self, points: &Points) -> Vec<f64> {
        let mut total = vec![0.0; points.count()];
        for (monomial, coefficient) in &self.0 {
            match monomial.0[..] {
                [axis] => add_scaled(&mut total, *coefficient, points.states.column(axis)),
                _ => add_scaled(&mut total, *coefficient, &monomial.values(points)),
            }
        }
        total
    }

    /// Adds `weights × ∂/∂xₖ` of it to each column `k` of `out`.
    pub fn add_gradient(&self, points: &Points, weights: &[f64], out: &mut Matrix) {
        for (monomial, coefficient) in &self.0 {
            monomial.add_gradient(points, *coefficient, weights, out);
        }
    }

    pub fn monomials(&self) -> impl Iterator<Item = &Monomial> {
        self.0.iter().map(|(monomial, _)| monomial)
    }
}
