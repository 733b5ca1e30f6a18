//! Restoring the equalities that rounding broke.
//!
//! Stan refuses a simplex whose parts miss a sum of 1 by 10⁻⁸, which rounded draws often do. A compiled
//! model does not say what its constraints are. But an equality that holds in every draw, as nearly as the
//! digits allow, can only be one.

use std::collections::{BTreeMap, HashSet};

use lowvar_io::Precision;

use super::digits::stored_precision;
use super::initial_values::{Column, Step, variable_of};

/// Stan constrains vectors, and the rows and columns of matrices.
const CONSTRAINED_AXES: usize = 2;
/// So many draws show how many digits were kept.
const INSPECTED_DRAWS: usize = 10;
/// The relative rounding error that is assumed of values that have all their digits.
const LEAST_ROUNDING: f64 = 1e-12;

#[derive(Clone, Copy, PartialEq)]
enum Equality {
    SumsToOne,
    SumsToZero,
    HasUnitLength,
}

impl Equality {
    fn holds(self, values: impl Iterator<Item = f64> + Clone, rounding: f64) -> bool {
        let sum: f64 = values.clone().sum();
        let size: f64 = values.clone().map(f64::abs).sum();
        match self {
            Self::SumsToOne => (sum - 1.0).abs() <= rounding * size,
            Self::SumsToZero => sum.abs() <= rounding * size,
            Self::HasUnitLength => {
                (values.map(|x| x * x).sum::<f64>() - 1.0).abs() <= 2.0 * rounding
            }
        }
    }

    fn restore(self, draw: &mut [f64], places: &[usize]) {
        let values = || places.iter().map(|&place| draw[place]);
        let (shift, scale) = match self {
            Self::SumsToOne => (0.0, values().sum()),
            Self::SumsToZero => (values().sum::<f64>() / places.len() as f64, 1.0),
            Self::HasUnitLength => (0.0, values().fold(0.0, f64::hypot)),
        };
        places.iter().for_each(|&place| draw[place] = (draw[place] - shift) / scale);
    }
}

/// An equality among the numbers along one axis of a variable.
struct Constraint {
    variable: String,
    equality: Equality,
    /// The places in a draw of each row, or of each column.
    lines: Vec<Vec<usize>>,
}

pub(super) struct Constraints(Vec<Constraint>);

impl Constraints {
    /// The equalities that all these draws satisfy.
    pub fn infer(columns: &[Column], draws: &[&[f64]]) -> Self {
        let first_draws = draws.iter().take(INSPECTED_DRAWS);
        let values: Vec<f64> =
            first_draws.flat_map(|draw| columns.iter().map(|own| draw[own.index])).collect();
        let rounding = match stored_precision(&values) {
            Precision::SignificantDigits(digits) => 10f64.powi(1 - i32::from(digits)),
            _ => LEAST_ROUNDING,
        };
        let mut found = Vec::new();
        for ((variable, _), lines) in
            (0..CONSTRAINED_AXES).flat_map(|axis| lines_along(columns, axis))
        {
            let holds = |equality: &Equality| {
                let in_draw = |draw: &&[f64]| {
                    lines
                        .iter()
                        .all(|line| equality.holds(line.iter().map(|&at| draw[at]), rounding))
                };
                draws.iter().all(in_draw)
            };
            let all = [Equality::SumsToOne, Equality::SumsToZero, Equality::HasUnitLength];
            if let Some(equality) = all.into_iter().find(holds) {
                found.push(Constraint { variable: variable.into(), equality, lines });
            }
        }
        Self(found)
    }

    /// The draw with each equality made exact.
    pub fn restore(&self, draw: &[f64]) -> Vec<f64> {
        let mut draw = draw.to_vec();
        for constraint in &self.0 {
            constraint.lines.iter().for_each(|line| constraint.equality.restore(&mut draw, line));
        }
        draw
    }

    /// The indices of the coordinates of unit vectors. The rows of a correlation matrix's Cholesky factor
    /// have unit length too, but there Stan has fewer coordinates than numbers.
    pub fn unit_vector_coordinates(&self, coordinates: &[String]) -> Vec<usize> {
        let count = |variable: &str| {
            coordinates.iter().filter(|name| variable_of(name) == variable).count()
        };
        let is_unit_vector = |own: &&Constraint| {
            let numbers: usize = own.lines.iter().map(Vec::len).sum();
            own.equality == Equality::HasUnitLength && count(&own.variable) >= numbers
        };
        let variables: HashSet<&str> =
            self.0.iter().filter(is_unit_vector).map(|own| &*own.variable).collect();
        (0..coordinates.len())
            .filter(|&j| variables.contains(variable_of(&coordinates[j])))
            .collect()
    }
}

/// A variable's name, and the slots of tuples that lead to one of its arrays.
type Array<'a> = (&'a str, Vec<&'a Step>);

/// For each array, the places of its numbers along the axis that is so many before its last.
fn lines_along(columns: &[Column], axis: usize) -> BTreeMap<Array<'_>, Vec<Vec<usize>>> {
    let mut arrays: BTreeMap<Array<'_>, BTreeMap<Vec<Step>, Vec<usize>>> = BTreeMap::new();
    for column in columns {
        let is_index = |step: &&Step| matches!(step, Step::Index(_));
        if column.path.iter().rev().take_while(is_index).count() <= axis {
            continue;
        }
        let slots = column.path.iter().filter(|step| !is_index(step)).collect();
        let mut line = column.path.clone();
        line.remove(line.len() - 1 - axis);
        arrays
            .entry((&column.variable, slots))
            .or_default()
            .entry(line)
            .or_default()
            .push(column.index);
    }
    arrays.into_iter().map(|(array, lines)| (array, lines.into_values().collect())).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rounded_equalities_are_made_exact_and_the_rest_is_untouched() {
        let names = [
            "w[1]", "w[2]", "w[3]", "K[1,1]", "K[2,1]", "K[1,2]", "K[2,2]", "u[1]", "u[2]", "b[1]",
            "b[2]",
        ];
        let names = names.map(String::from);
        let columns: Vec<Column> =
            names.iter().enumerate().map(|own| Column::parse(own).unwrap()).collect();
        let draws: [&[f64]; 2] = [
            &[
                0.333333, 0.333333, 0.333333, 0.712346, -0.712345, 1.5, -1.5, 0.577350, 0.816497,
                0.4, 0.6,
            ],
            &[0.123457, 0.2, 0.676544, 0.1, -0.1, -2.25, 2.25, 0.6, -0.8, 0.4, 0.7],
        ];
        let constraints = Constraints::infer(&columns, &draws);
        let restored = constraints.restore(draws[0]);
        assert!((restored[..3].iter().sum::<f64>() - 1.0).abs() < 1e-15);
        assert!((restored[3] + restored[4]).abs() < 1e-15);
        assert!((restored[7].hypot(restored[8]) - 1.0).abs() < 1e-15);
        assert_eq!(restored[9..], draws[0][9..]);

        let coordinates = ["w.1", "w.2", "K.1", "u.1", "u.2", "b.1", "b.2"].map(String::from);
        assert_eq!(constraints.unit_vector_coordinates(&coordinates), [3, 4]);
    }
}
