//! The experiments of Ruzayqat, Beskos, Crisan, Jasra and Kantas (2022).

mod comparison;
pub(crate) mod elliptic;
mod elliptic_problem;
mod elliptic_small;
mod error_against_cost;
mod model;
pub(crate) mod models;
pub(crate) mod rates;

pub use elliptic_problem::elliptic_posterior;

use crate::statistics::{Measured, mean};

const PAPER: &str = "Ruzayqat, Beskos, Crisan, Jasra and Kantas (2022), Unbiased estimation using a class of diffusion processes";

/// The least-squares slope of log y on log x, with the error that those of the values of y give it.
fn log_slope(points: &[(f64, Measured)]) -> Measured {
    let logs: Vec<f64> = points.iter().map(|(x, _)| x.ln()).collect();
    let centre = mean(&logs).value;
    let spread: f64 = logs.iter().map(|x| (x - centre).powi(2)).sum();
    let terms = || logs.iter().zip(points).map(|(x, (_, y))| ((x - centre) / spread, y));
    let variance =
        terms().map(|(weight, y)| Some((weight * y.error? / y.value).powi(2))).sum::<Option<f64>>();
    Measured {
        value: terms().map(|(weight, y)| weight * y.value.ln()).sum(),
        error: variance.map(f64::sqrt),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_power_law_gives_its_exponent() {
        let point = |x: f64| (x, Measured { value: 3.0 / (x * x), error: Some(0.3 / (x * x)) });
        let slope = log_slope(&[point(1.0), point(1f64.exp())]);
        lowvar_testing::assert_close(slope.value, -2.0, 1e-14);
        lowvar_testing::assert_close(slope.error.unwrap(), 0.1 * 2f64.sqrt(), 1e-14);
    }
}
