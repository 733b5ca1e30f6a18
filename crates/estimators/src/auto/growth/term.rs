//! The controls that growth chooses from: a monomial times a vector field.

use lowvar_core::Matrix;
use lowvar_simd::{add_scaled, dispatch};
use serde::{Deserialize, Serialize};

pub(super) const MAX_DEGREE: usize = 3;

/// A vector field `v`, whose control is `div v + v·s`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Direction {
    Axis(usize),
    /// `vᵢ = bᵢ`, the base's slopes on `sᵢ`.
    Linear,
    /// `vᵢ = wᵢxᵢ`, with its slopes on `1 + xᵢsᵢ`.
    Radial,
}

/// The field `m v`, whose control is `m (div v + v·s) + v·∇m`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Term {
    pub direction: Direction,
    /// The variables of the monomial `m`, in order.
    pub factors: Vec<usize>,
}

impl Term {
    pub fn along(axis: usize, factors: &[usize]) -> Self {
        let mut factors = factors.to_vec();
        factors.sort_unstable();
        Self { direction: Direction::Axis(axis), factors }
    }

    pub fn times(&self, variable: usize) -> Self {
        let mut child = self.clone();
        child.factors.insert(self.factors.partition_point(|&i| i < variable), variable);
        child
    }
}

/// Standardised draws, and what terms are made of.
pub(super) struct Rows {
    pub states: Matrix,
    /// `1`, each `sⱼ`, then each `1 + xⱼsⱼ`. A base is the first few of these columns.
    pub axis_controls: Matrix,
    /// `u = x / √(1 + x²/4)` and its derivative, if monomials are in `u`. It tames their tails.
    softened: Option<[Matrix; 2]>,
}

impl Rows {
    pub fn new([states, scores]: [Matrix; 2], is_soft: bool) -> Self {
        let (rows, dim) = (states.rows(), states.columns());
        let mut axis_controls = Matrix::zeros(rows, 1 + 2 * dim);
        axis_controls.column_mut(0).fill(1.0);
        crate::auto::ladder::axis_controls(
            &states,
            &scores,
            &[],
            axis_controls.columns_mut(1..1 + 2 * dim),
        );
        let soften = || {
            let (mut values, mut slopes) = (states.clone(), scores);
            for (value, slope) in values.as_mut_slice().iter_mut().zip(slopes.as_mut_slice()) {
                let shrink = (1.0 + 0.25 * *value * *value).sqrt().recip();
                (*value, *slope) = (*value * shrink, shrink.powi(3));
            }
            [values, slopes]
        };
        Self { softened: is_soft.then(soften), states, axis_controls }
    }

    pub fn count(&self) -> usize {
        self.states.rows()
    }

    pub fn dim(&self) -> usize {
        self.states.columns()
    }

    /// The variables of the monomials.
    pub fn variables(&self) -> &Matrix {
        self.softened.as_ref().map_or(&self.states, |[values, _]| values)
    }
}

/// One quantity's directions at some rows.
pub(super) struct Fields<'a> {
    pub rows: &'a Rows,
    /// `b` and `w`, or nothing where the base lacks them.
    slopes: [&'a [f64]; 2],
    /// The controls of those two directions.
    controls: [Vec<f64>; 2],
}

impl<'a> Fields<'a> {
    /// `slopes` are those of the base, without its intercept.
    pub fn new(rows: &'a Rows, slopes: &'a [f64]) -> Self {
        let slopes: [&[f64]; 2] = slopes.split_at(slopes.len().min(rows.dim())).into();
        let controls = [0, 1].map(|part| {
            let mut control = vec![0.0; rows.count()];
            for (j, &slope) in slopes[part].iter().enumerate() {
                add_scaled(
                    &mut control,
                    slope,
                    rows.axis_controls.column(1 + part * rows.dim() + j),
                );
            }
            control
        });
        Self { rows, slopes, controls }
    }

    /// The directions besides the axes, as terms without a monomial.
    pub fn own(&self) -> impl Iterator<Item = Term> {
        let directions = [Direction::Linear, Direction::Radial].into_iter().zip(self.slopes);
        directions
            .filter(|(_, slopes)| !slopes.is_empty())
            .map(|(direction, _)| Term { direction, factors: Vec::new() })
    }

    /// The axis with the largest slope in `b`.
    pub fn steepest_axis(&self) -> Option<usize> {
        let slopes = self.slopes[0];
        (0..slopes.len()).max_by(|&i, &j| slopes[i].abs().total_cmp(&slopes[j].abs()))
    }

    /// Writes `m (div v + v·s)`, the part of a term's control that screens go by.
    pub fn leading_part(&self, term: &Term, out: &mut [f64]) {
        out.copy_from_slice(match term.direction {
            Direction::Axis(j) => self.rows.axis_controls.column(1 + j),
            Direction::Linear => &self.controls[0],
            Direction::Radial => &self.controls[1],
        });
        term.factors.iter().for_each(|&i| multiply(out, self.rows.variables().column(i)));
    }

    pub fn control(&self, term: &Term, out: &mut [f64]) {
        self.leading_part(term, out);
        for (place, &i) in term.factors.iter().enumerate() {
            let mut part = match term.direction {
                Direction::Axis(j) if j != i => continue,
                Direction::Axis(_) => vec![1.0; out.len()],
                Direction::Linear => vec![self.slopes[0][i]; out.len()],
                Direction::Radial => {
                    self.rows.states.column(i).iter().map(|x| self.slopes[1][i] * x).collect()
                }
            };
            self.rows.softened.iter().for_each(|[_, slopes]| multiply(&mut part, slopes.column(i)));
            let others = term.factors.iter().enumerate().filter(|(other, _)| *other != place);
            others.for_each(|(_, &other)| multiply(&mut part, self.rows.variables().column(other)));
            add_scaled(out, 1.0, &part);
        }
    }
}

pub(super) fn multiply(out: &mut [f64], factors: &[f64]) {
    dispatch!(_ => {
        for (out, factor) in out.iter_mut().zip(factors) {
            *out *= factor;
        }
    });
}

#[cfg(test)]
mod tests {
    use lowvar_testing::assert_close;

    use super::*;

    #[test]
    fn a_control_is_the_divergence_of_its_field_plus_its_product_with_the_score() {
        let (x, s, slopes) = ([0.7, -1.3, 2.1], [0.4, 1.9, -0.6], [0.3, -0.8, 1.1, 0.5, 0.2, -0.9]);
        for is_soft in [false, true] {
            let rows = Rows::new([x, s].map(|row| Matrix::from_rows(3, &row).unwrap()), is_soft);
            let variable = |x: f64| if is_soft { x / (1.0 + x * x / 4.0).sqrt() } else { x };
            for direction in [Direction::Axis(1), Direction::Linear, Direction::Radial] {
                for factors in [vec![], vec![1], vec![0, 2], vec![1, 1, 2], vec![1, 1, 1]] {
                    let component = |j: usize, step: f64| {
                        let mut x = x;
                        x[j] += step;
                        let field = match direction {
                            Direction::Axis(axis) => f64::from(axis == j),
                            Direction::Linear => slopes[j],
                            Direction::Radial => slopes[3 + j] * x[j],
                        };
                        field * factors.iter().map(|&i| variable(x[i])).product::<f64>()
                    };
                    let part = |j| {
                        s[j] * component(j, 0.0) + (component(j, 1e-5) - component(j, -1e-5)) / 2e-5
                    };
                    let (expected, mut control) = ((0..3).map(part).sum(), [0.0]);
                    Fields::new(&rows, &slopes).control(&Term { direction, factors }, &mut control);
                    assert_close(control[0], expected, 1e-8);
                }
            }
        }
    }
}
