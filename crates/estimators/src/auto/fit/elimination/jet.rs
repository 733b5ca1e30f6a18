//! A function of the hubs at each of some draws, with or without its derivatives along them.

use lowvar_core::Matrix;
use lowvar_simd::{add_scaled, dispatch};

/// A row for each draw. The first column has the values, and any others the derivatives.
#[derive(Clone)]
pub(super) struct Jet(Matrix);

impl Jet {
    pub fn zeros(rows: usize, derivatives: usize) -> Self {
        Self(Matrix::zeros(rows, 1 + derivatives))
    }

    pub fn zeros_like(other: &Self) -> Self {
        Self(Matrix::zeros(other.0.rows(), other.0.columns()))
    }

    pub fn values(&self) -> &[f64] {
        self.0.column(0)
    }

    pub fn values_mut(&mut self) -> &mut [f64] {
        self.0.column_mut(0)
    }

    pub fn derivatives(&self, hub: usize) -> &[f64] {
        self.0.column(1 + hub)
    }

    pub fn derivatives_mut(&mut self, hub: usize) -> &mut [f64] {
        self.0.column_mut(1 + hub)
    }

    /// Makes it the constant `value` at one draw.
    pub fn set(&mut self, row: usize, value: f64) {
        for column in 0..self.0.columns() {
            self.0[(row, column)] = 0.0;
        }
        self.0[(row, 0)] = value;
    }

    pub fn add_scaled(&mut self, factor: f64, other: &Self) {
        add_scaled(self.0.as_mut_slice(), factor, other.0.as_slice());
    }

    /// Adds `factor × other × series`, for a series that does not depend on the hubs.
    pub fn add_times_series(&mut self, factor: f64, other: &Self, series: &[f64]) {
        for column in 0..self.0.columns() {
            add_products(self.0.column_mut(column), factor, other.0.column(column), series);
        }
    }

    /// Adds `factor × first × second`.
    pub fn add_product(&mut self, factor: f64, first: &Self, second: &Self) {
        self.add_times_series(factor, first, second.values());
        for column in 1..self.0.columns() {
            add_products(
                self.0.column_mut(column),
                factor,
                second.0.column(column),
                first.values(),
            );
        }
    }

    pub fn times(&self, other: &Self) -> Self {
        let mut product = Self::zeros_like(self);
        product.add_product(1.0, self, other);
        product
    }

    pub fn reciprocal(&self) -> Self {
        let inverses: Vec<f64> = self.values().iter().map(|value| value.recip()).collect();
        let mut reciprocal = Self::zeros_like(self);
        reciprocal.add_times_series(-1.0, self, &products(&inverses, &inverses));
        reciprocal.values_mut().copy_from_slice(&inverses);
        reciprocal
    }
}

/// Adds `factor × first × second` to `out`, entry by entry.
pub(super) fn add_products(out: &mut [f64], factor: f64, first: &[f64], second: &[f64]) {
    dispatch!(_ => {
        for ((total, a), b) in out.iter_mut().zip(first).zip(second) {
            *total += factor * a * b;
        }
    });
}

pub(super) fn products(first: &[f64], second: &[f64]) -> Vec<f64> {
    first.iter().zip(second).map(|(a, b)| a * b).collect()
}
