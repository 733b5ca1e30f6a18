//! The program behind `cargo xtask allowance`.
#![allow(clippy::print_stdout, clippy::print_stderr)]

use std::process::ExitCode;

use clap::Parser;
use lowvar_estimators::Runner;
use lowvar_experiments::{Context, Size, fit_allowance};

/// Fits the allowance of the automatic estimator's error bar, on the settling targets of auto-coverage.
#[derive(Parser)]
#[command(name = "allowance", bin_name = "cargo xtask allowance")]
struct Arguments {
    /// Make four times as many runs, and longer ones too
    #[arg(long)]
    full: bool,
    /// The seed of all runs. The coverage should be measured with another
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
}

fn main() -> ExitCode {
    let Arguments { full, seed } = Arguments::parse();
    let size = if full { Size::Full } else { Size::Default };
    let announce = |name: &str, index: usize, count| eprintln!("{name} ({} of {count})", index + 1);
    match fit_allowance(&Context::new(size, seed, Runner::new(), None).on_stage(announce)) {
        Ok(table) => {
            print!("{table}");
            ExitCode::SUCCESS
        }
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::from(2)
        }
    }
}
