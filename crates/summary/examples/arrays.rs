//! The table of `lowvar estimate`, from draws in memory: `cargo run -p lowvar-summary --example arrays`.
#![allow(clippy::print_stdout, clippy::print_stderr)]

use lowvar_summary::{Chain, Request, Result, Run, Summary};

/// Summarises draws of x, where eˣ has the Gamma(3) distribution. The mean of x is 0.922784….
pub fn summarise(x: &[f64]) -> Result<Summary> {
    let scores: Vec<f64> = x.iter().map(|x| 3.0 - x.exp()).collect(); // d/dx log density
    let run = Run::builder().coordinates(["x"]).chain(Chain::new(x).scores(&scores)).build()?;
    let request = Request::new().standard_deviations(true).interval(0.95).probability("x>1");
    let summary = Summary::new(&run, &request)?;
    print!("{}", summary.table());
    summary.warnings().iter().for_each(|warning| eprintln!("warning: {warning}"));
    Ok(summary)
}

/// Stands in for your sampler.
pub fn draws() -> Vec<f64> {
    let mut stream = lowvar_core::RandomStream::new(1, 0);
    (0..4000).map(|_| stream.gamma(3.0).ln()).collect()
}

fn main() -> Result<()> {
    summarise(&draws())?;
    Ok(())
}
