//! The time that the automatic estimator takes for all parameters of a hierarchical model, from
//! 4 × 1000 draws on all cores, what standard deviations add to it, and what quantiles cost. One run is long enough to
//! time, so this needs no criterion.
#![allow(clippy::print_stdout)]

use std::time::Instant;

use lowvar_estimators::{
    AutoEstimator, Draws, MarginalRequest, RandomStream, Result, Runner, TestFunctions,
};
use lowvar_experiments::{Case, linear_hierarchy, logistic_regression};

/// Times the means of ten skewed coordinates, without and with their standard deviations.
fn cost_of_spreads() -> Result<()> {
    const DIM: usize = 10;
    const REPEATS: usize = 9;
    let mut stream = RandomStream::new(1, 0);
    let mut draws = Draws::builder(DIM);
    for _ in 0..4 {
        let gammas = (0..1000 * DIM).map(|_| stream.gamma(3.0));
        let (states, scores): (Vec<f64>, Vec<f64>) = gammas.map(|g| (g.ln(), 3.0 - g)).unzip();
        draws = draws.chain_from_rows(&states, &scores);
    }
    let draws = draws.build()?;
    let functions = TestFunctions::powers(DIM, 1);
    let mut fastest = [f64::INFINITY; 2];
    for _ in 0..REPEATS {
        for (has_spreads, seconds) in [false, true].into_iter().zip(&mut fastest) {
            let started = Instant::now();
            AutoEstimator::new().spreads(has_spreads).estimate(&draws, &functions)?;
            *seconds = started.elapsed().as_secs_f64().min(*seconds);
        }
    }
    let [without, with] = fastest;
    println!("d = {DIM}: {without:.2} s, and {:.2} times that with spreads", with / without);
    Ok(())
}

/// Times the usual quantiles of the first few coordinates on one core, with the checks of the run.
fn cost_of_quantiles(case: &Case) -> Result<()> {
    const QUANTITIES: usize = 9;
    const REPEATS: usize = 3;
    let draws = case.exact_draws(4, 1000, 1)?;
    let functions =
        TestFunctions::new(QUANTITIES, |x, values| values.copy_from_slice(&x[..QUANTITIES]));
    let requests = vec![MarginalRequest::new().quantiles([0.025, 0.5, 0.975]); QUANTITIES];
    let estimator = AutoEstimator::new().runner(&Runner::with_threads(1)?);
    let mut fastest = f64::INFINITY;
    for _ in 0..REPEATS {
        let started = Instant::now();
        estimator.marginals(&draws, &functions, &requests)?;
        fastest = started.elapsed().as_secs_f64().min(fastest);
    }
    let milliseconds = 1e3 * fastest / QUANTITIES as f64;
    println!(
        "d = {}: {milliseconds:.0} ms for the quantiles of each quantity",
        case.target().dim()
    );
    Ok(())
}

fn main() -> Result<()> {
    cost_of_quantiles(&logistic_regression(10)?)?;
    cost_of_quantiles(&linear_hierarchy(3))?;
    cost_of_quantiles(&linear_hierarchy(48))?;
    cost_of_spreads()?;
    let chosen: Vec<usize> =
        std::env::args().filter_map(|argument| argument.parse().ok()).collect();
    for groups in
        [3, 48, 498].into_iter().filter(|groups| chosen.is_empty() || chosen.contains(groups))
    {
        let case = linear_hierarchy(groups);
        let (dim, draws) = (case.target().dim(), case.exact_draws(4, 1000, 1)?);
        let started = Instant::now();
        let result = AutoEstimator::new().estimate(&draws, &TestFunctions::powers(dim, 1))?;
        println!("d = {dim}: {:.2} s", started.elapsed().as_secs_f64());
        let mut gains: Vec<_> = result
            .means()
            .iter()
            .map(|mean| (mean.method().to_string(), mean.variance_reduction().unwrap_or(1.0)))
            .collect();
        gains.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        for same in gains.chunk_by(|a, b| a.0 == b.0) {
            let (method, median) = &same[same.len() / 2];
            println!("  {:4} by {method}, with a median claimed gain of {median:.0}", same.len());
        }
        result.warnings().iter().for_each(|warning| println!("  {warning}"));
    }
    Ok(())
}
