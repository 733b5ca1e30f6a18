//! An elliptic problem with three unknowns, whose exact answer comes from quadrature.

use lowvar_bases::Quadrature;
use lowvar_core::Result;
use lowvar_estimators::{Drift, Preconditioning, SfsEstimator, SfsMethod, TestFunctions};
use lowvar_targets::{EllipticPosterior, Potential, Preconditioner};

use super::elliptic_problem::small_posterior;
use crate::outcome::Table;
use crate::statistics::Measured;
use crate::{Context, Row};

/// The averages of u and of u² over the nodes.
fn field_averages(posterior: &EllipticPosterior, coefficients: &[f64]) -> [f64; 2] {
    let field = posterior.field(coefficients);
    [1, 2].map(|power| field.iter().map(|u| u.powi(power)).sum::<f64>() / field.len() as f64)
}

fn exact_averages(posterior: &EllipticPosterior, nodes: usize) -> Result<[f64; 2]> {
    let (laplace, rule) =
        (Preconditioner::laplace(posterior, &[0.0; 3])?, Quadrature::gauss(3, 0, nodes)?);
    let (mut z, mut sums, least) = ([0.0; 3], [0.0; 3], posterior.potential(laplace.centre()));
    for (n, weight) in rule.weights().iter().enumerate() {
        rule.nodes().copy_row(n, &mut z);
        let x = laplace.original(&z);
        let weight =
            weight * (least - posterior.potential(&x) + 0.5 * lowvar_simd::dot(&z, &z)).exp();
        let [first, second] = field_averages(posterior, &x);
        lowvar_simd::add_scaled(&mut sums, weight, &[1.0, first, second]);
    }
    Ok([sums[1] / sums[0], sums[2] / sums[0]])
}

pub(super) fn small_table(context: &Context) -> Result<Table> {
    let posterior = small_posterior()?;
    let functions =
        TestFunctions::new(2, |x, out| out.copy_from_slice(&field_averages(&posterior, x)));
    let estimator = SfsEstimator::new(&posterior)
        .drift(Drift::GradientFree)
        .preconditioning(Preconditioning::Laplace);
    let estimator = estimator
        .replicates(context.pick([16, 4000, 100_000]))
        .runner(&context.runner)
        .seed(context.seed);
    let default = estimator.estimate(&functions)?;
    let importance = estimator.method(SfsMethod::importance_sampling()).estimate(&functions)?;
    let caption = "A small case with three unknowns, in Laplace coordinates and with the gradient-free drift.";
    let (mut table, exact) = (
        Table::new(caption, ["Average over the nodes", "Exact", "Default", "Importance sampling"]),
        exact_averages(&posterior, 15)?,
    );
    for (index, (key, label)) in [("u", "u"), ("usq", "u²")].into_iter().enumerate() {
        let values = [
            ("exact", exact[index].into()),
            ("unbiased", Measured::from(&default.means()[index])),
            ("importance", (&importance.means()[index]).into()),
        ];
        table.line(
            &[label],
            values.map(|(method, value)| Row::new(format!("small/{method}/{key}/mean"), value)),
        );
    }
    Ok(table)
}

#[cfg(test)]
mod tests {
    use lowvar_testing::assert_close;

    use super::*;

    #[test]
    fn the_small_case_has_the_means_that_another_implementation_found() {
        let [first, second] = exact_averages(&small_posterior().unwrap(), 15).unwrap();
        assert_close(first, 0.862_574, 2e-6);
        assert_close(second, 0.894_569, 2e-6);
    }
}
