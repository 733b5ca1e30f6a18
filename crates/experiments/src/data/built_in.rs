//! The data sets that come with the repository. `data/README.md` credits them.

use super::Design;
use crate::statistics::mean;

/// The four measurements of the Swiss banknotes, standardised, and whether each is counterfeit.
pub fn banknote_design() -> Design {
    standardised(include_str!("../../data/banknotes.csv"), false)
}

/// A column of ones, then the standardised volume and rate, and whether the vessels constricted.
pub(crate) fn vasoconstriction_design() -> Design {
    standardised(include_str!("../../data/vasoconstriction.csv"), true)
}

/// Gives each covariate mean 0 and, with divisor n, variance 1.
fn standardised(table: &str, intercept: bool) -> Design {
    let number = |field: &str| field.parse().expect("the file is part of the program");
    let rows: Vec<Vec<f64>> =
        table.lines().skip(1).map(|l| l.split(',').map(number).collect()).collect();
    let covariates = rows[0].len() - 1;
    let average =
        |of: &dyn Fn(&Vec<f64>) -> f64| mean(&rows.iter().map(of).collect::<Vec<_>>()).value;
    let moments = |j: usize| {
        let centre = average(&|row| row[j]);
        (centre, average(&|row| (row[j] - centre).powi(2)).sqrt())
    };
    let moments: Vec<_> = (0..covariates).map(moments).collect();
    let mut design = Vec::new();
    for row in &rows {
        design.extend(intercept.then_some(1.0));
        design.extend(row.iter().zip(&moments).map(|(z, (centre, spread))| (z - centre) / spread));
    }
    (design, rows.iter().map(|row| row[covariates] == 1.0).collect())
}
