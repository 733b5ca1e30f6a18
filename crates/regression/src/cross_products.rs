//! Finished cross-products: means and a covariance matrix that can be pooled.

use lowvar_core::scale::unit_of;
use lowvar_core::{Matrix, Result, check};
use serde::{Deserialize, Serialize};

/// The relative rounding error that a sum of products may carry.
const ROUNDING: f64 = 1e-14;

/// The means of some columns, and `(1/n) Σₛ Σₜ w(s − t) (xₛ − x̄)(xₜ − x̄)ᵀ`.
///
/// Without a lag window `w` this is the covariance with divisor `n`. With one, its quadratic forms
/// are spectral variances. Methods panic on a column that does not exist.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct CrossProducts {
    pub(crate) count: usize,
    /// The point that the products are taken about. Outside this crate it is the mean.
    pub(crate) centre: Vec<f64>,
    /// The power of two in which each column is measured below.
    pub(crate) units: Vec<f64>,
    /// `Σₛ Σₜ w(s − t) xₛ xₜᵀ`, both triangles.
    pub(crate) products: Matrix,
    /// `Σₛ Σₜ w(s − t) xₛ` and `Σₛ Σₜ w(s − t)`, which let the centre be moved exactly.
    pub(crate) weighted_sums: Vec<f64>,
    pub(crate) total_weight: f64,
}

impl CrossProducts {
    /// The number of rows.
    pub fn count(&self) -> usize {
        self.count
    }

    /// The mean of each column.
    pub fn means(&self) -> &[f64] {
        &self.centre
    }

    /// One entry of the matrix.
    pub fn covariance(&self, i: usize, j: usize) -> f64 {
        self.products[(i, j)] / self.count as f64 * self.units[i] * self.units[j]
    }

    /// The root of one diagonal entry. Unlike the entry, it cannot overflow.
    pub fn standard_deviation(&self, j: usize) -> f64 {
        (self.products[(j, j)].max(0.0) / self.count as f64).sqrt() * self.units[j]
    }

    /// The variance, or spectral variance, of a sum of columns with these weights.
    ///
    /// Where the terms cancel to within rounding, this is the size of the rounding. So it is never
    /// too small, and negative only if the lag window makes it so.
    pub fn variance_of(&self, weights: impl IntoIterator<Item = (usize, f64)>) -> f64 {
        let terms: Vec<_> = weights.into_iter().map(|(j, w)| (j, w * self.units[j])).collect();
        let (mut variance, mut size) = (0.0, 0.0);
        for &(j, weight) in &terms {
            let column = self.products.column(j);
            variance += weight * terms.iter().map(|&(i, w)| w * column[i]).sum::<f64>();
            size += weight.abs() * column[j].abs().sqrt();
        }
        let rounding = ROUNDING * size * size;
        (if variance.abs() < rounding { rounding } else { variance }) / self.count as f64
    }

    /// Adds `share` times an entry to it and to its mirror image, as a ridge penalty does. With
    /// `about_zero` the share is of the uncentred moment.
    #[doc(hidden)]
    pub fn inflate(&mut self, [i, j]: [usize; 2], share: f64, about_zero: bool) {
        let mut moment = self.products[(i, j)];
        if about_zero {
            let units = [i, j].map(|k| self.units[k].max(unit_of(self.centre[k])));
            let mut least = self.units.clone();
            (least[i], least[j]) = (units[0], units[1]);
            self.widen_units(&least);
            let of_means = self.centre[i] / units[0] * (self.centre[j] / units[1]);
            moment = self.products[(i, j)] + self.count as f64 * of_means;
        }
        let inflated = self.products[(i, j)] + share * moment;
        (self.products[(i, j)], self.products[(j, i)]) = (inflated, inflated);
    }

    /// Pools these rows with those of `other`, about their common mean. No lag joins the two.
    ///
    /// # Errors
    /// If the numbers of columns differ.
    pub fn merge(mut self, mut other: Self) -> Result<Self> {
        let columns = self.centre.len();
        check::same_dim(("one set of products", columns), ("the other", other.centre.len()))?;
        let share = other.count as f64 / (self.count + other.count) as f64;
        let mean: Vec<f64> =
            self.centre.iter().zip(&other.centre).map(|(a, b)| a + share * (b - a)).collect();
        self.move_centre(&mean);
        other.move_centre(&mean);
        self.widen_units(&other.units);
        other.widen_units(&self.units);
        lowvar_simd::add_scaled(self.products.as_mut_slice(), 1.0, other.products.as_slice());
        lowvar_simd::add_scaled(&mut self.weighted_sums, 1.0, &other.weighted_sums);
        self.total_weight += other.total_weight;
        self.count += other.count;
        Ok(self)
    }

    /// Takes the products about another point.
    pub(crate) fn move_centre(&mut self, centre: &[f64]) {
        let offsets: Vec<f64> = self.centre.iter().zip(centre).map(|(a, b)| a - b).collect();
        self.widen_units(&offsets.iter().map(|&offset| unit_of(offset)).collect::<Vec<_>>());
        let offsets: Vec<f64> = offsets.iter().zip(&self.units).map(|(d, unit)| d / unit).collect();
        // Half the move first keeps the update symmetric to the last bit.
        let sums = &mut self.weighted_sums;
        lowvar_simd::add_scaled(sums, 0.5 * self.total_weight, &offsets);
        for j in 0..offsets.len() {
            for (i, product) in self.products.column_mut(j).iter_mut().enumerate() {
                *product += sums[i] * offsets[j] + sums[j] * offsets[i];
            }
        }
        lowvar_simd::add_scaled(sums, 0.5 * self.total_weight, &offsets);
        self.centre.copy_from_slice(centre);
    }

    fn widen_units(&mut self, least: &[f64]) {
        for (j, &unit) in least.iter().enumerate() {
            if unit > self.units[j] {
                let factor = self.units[j] / unit;
                rescale(&mut self.products, j, factor);
                self.weighted_sums[j] *= factor;
                self.units[j] = unit;
            }
        }
    }

    /// Some rows and columns of the matrix, each in the given unit.
    pub(crate) fn part(&self, rows: &[Measured], columns: &[Measured]) -> Matrix {
        let factor = |m: Measured| self.units[m.column] / m.unit;
        Matrix::from_fn(rows.len(), columns.len(), |i, j| {
            let (row, column) = (rows[i], columns[j]);
            self.products[(row.column, column.column)] * factor(row) * factor(column)
                / self.count as f64
        })
    }
}

/// A column and the unit that it is measured in.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Measured {
    pub column: usize,
    pub unit: f64,
}

/// Multiplies row and column `j` of a square matrix by `factor`.
pub(crate) fn rescale(products: &mut Matrix, j: usize, factor: f64) {
    for i in 0..products.rows() {
        products[(i, j)] *= factor;
        products[(j, i)] *= factor;
    }
}
