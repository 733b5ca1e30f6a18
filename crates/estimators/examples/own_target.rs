//! Estimates an expectation under a target of your own, with and without control variates.
#![allow(clippy::print_stdout)]

use lowvar_estimators::{Criterion, Error, Estimator, Polynomial, Sampler, TestFunctions};
use lowvar_estimators::{check_potential_gradient, find_mode, target_fn};

fn main() -> Result<(), Error> {
    // The log rate x of a Poisson count of 7, under a standard normal prior.
    // Return the potential U = −log density, and write its gradient.
    let target = target_fn(1, |x, potential_gradient| {
        potential_gradient[0] = x[0].exp() - 7.0 + x[0];
        x[0].exp() - 7.0 * x[0] + 0.5 * x[0] * x[0]
    });
    check_potential_gradient(&target, &[0.3])?;

    let mode = find_mode(&target, &[0.0])?;
    let chains = Sampler::mala(&target, 0.1).start(&mode).draws(50_000).seed(1).build()?;

    // The probability that the next count is zero.
    let function = TestFunctions::scalar(|x| (-x[0].exp()).exp());
    let estimator = Estimator::new(Polynomial::new(1, 2)?, Criterion::default());
    let result = &estimator.estimate(&chains, &function)?[0];

    println!("plain average:    {}", result.plain());
    println!("control variates: {}", result.estimate());
    for warning in result.estimate().warnings() {
        println!("warning: {warning}");
    }
    Ok(())
}
