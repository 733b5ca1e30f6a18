//! Estimates an expectation under a target of your own, to a wanted standard error.
#![allow(clippy::print_stdout)]

use lowvar_estimators::{AutoMcmc, Error, Scalar, TestFunctions, log_density_fn};

fn main() -> Result<(), Error> {
    // The log rate x of a Poisson count of 7, under a standard normal prior.
    let target = log_density_fn(1, |x| 7.0 * x[0] - x[0].exp() - 0.5 * x[0] * x[0])?;
    // The probability that the next count is zero.
    let function = TestFunctions::scalar(|x| (-x[0].exp()).exp());
    let result = AutoMcmc::new(&target).standard_error(1e-6).estimate(&function)?;

    let mean = &result.means()[0];
    println!("plain average: {}", mean.plain());
    println!("{:14} {}", format!("{}:", mean.method()), mean.estimate());
    for warning in mean.estimate().warnings() {
        println!("warning: {warning}");
    }
    Ok(())
}
