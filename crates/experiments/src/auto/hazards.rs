//! Targets with edges, heavy tails or heavy scores, whose draws come as they would in a table: with no
//! word from the sampler on proposals that fell outside the support.

use super::case::Case;
use super::margin::{Margin, Pair};

fn log_size(x: f64) -> f64 {
    (x * x).ln_1p()
}

fn pair(first: Margin, second: Margin, shear: f64, threshold: f64) -> Pair {
    Pair { first, second, shear, threshold }
}

/// Those that the allowance is fitted on.
pub(super) fn settling() -> Vec<Case> {
    let cases = [
        pair(Margin::student(3.5), Margin::NORMAL, 0.0, 1.0).case(
            ("student-3.5", "Student's t with 3.5 degrees of freedom, beside a normal variable"),
            ("size", f64::abs),
        ),
        pair(Margin::student(5.0), Margin::log_gamma(2.0), 0.3, 0.5).case(
            (
                "student-5",
                "Student's t with 5 degrees of freedom, and a skewed variable that follows it",
            ),
            ("log-size", log_size),
        ),
        pair(Margin::gamma(2.6), Margin::beta(4.0, 2.4), 0.0, 0.8).case(
            ("gamma-beta", "Gamma(2.6) and Beta(4, 2.4) variables that are not transformed"),
            ("log", f64::ln),
        ),
    ];
    cases.map(Case::without_reports).into()
}

/// Those that played no part in the rule.
pub(super) fn held_out() -> Vec<Case> {
    let cases = [
        pair(Margin::NORMAL.above(-2.15), Margin::log_gamma(3.0), -0.6, -0.4).case(
            (
                "cut-normal",
                "A normal variable that is cut off below −2.15, and a skewed one that follows it",
            ),
            ("exp-half-x", |x| (0.5 * x).exp()),
        ),
        pair(Margin::gamma(12.0).above(5.5), Margin::NORMAL, 0.3, 13.0).case(
            (
                "signal",
                "A Poisson rate that cannot be below its background of 5.5, after 11 counts",
            ),
            ("log", f64::ln),
        ),
        pair(Margin::log_gamma(5.0).below(2.4), Margin::NORMAL, -0.7, 1.2).case(
            ("cut-log-gamma", "The logarithm of a Gamma(5) variable, cut off above 2.4"),
            ("exp", f64::exp),
        ),
        pair(Margin::von_mises(1.0, 2.0), Margin::NORMAL, 0.0, 0.5).case(
            ("angle", "A von Mises angle that is wrapped to (−π, π), beside a normal variable"),
            ("cos", f64::cos),
        ),
        pair(Margin::gamma(2.0), Margin::gamma(3.5), 0.0, 1.5).case(
            ("two-gammas", "Gamma(2) and Gamma(3.5) variables that are not transformed"),
            ("log", f64::ln),
        ),
        pair(Margin::beta(2.0, 5.0), Margin::beta(6.0, 3.0), 0.0, 0.4).case(
            ("two-betas", "Beta(2, 5) and Beta(6, 3) variables that are not transformed"),
            ("log", f64::ln),
        ),
        pair(Margin::student(3.0), Margin::log_gamma(5.0), 0.0, 1.0).case(
            ("student-3", "Student's t with 3 degrees of freedom, beside a skewed variable"),
            ("size", f64::abs),
        ),
        pair(Margin::student(4.0), Margin::NORMAL, 0.5, -0.5).case(
            (
                "student-4",
                "Student's t with 4 degrees of freedom, and a normal variable that follows it",
            ),
            ("log-size", log_size),
        ),
    ];
    cases.map(Case::without_reports).into()
}
