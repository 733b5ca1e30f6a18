//! The repository's own commands. They start other programs and hold no mathematics.
#![allow(clippy::print_stdout, clippy::print_stderr)]

mod bench;
mod experiments;
mod manual;
mod package;
mod programs;
mod python;
mod r_package;
mod recipes;
mod reproduce;

use std::env;
use std::process::ExitCode;

use programs::REFUSED;

const USAGE: &str = "\
Usage: cargo xtask <COMMAND>

Commands:
  reproduce  Regenerate the papers' tables and figures (see `cargo xtask reproduce --help`)
  survey     Measure gain and coverage on real posteriors (needs CmdStan and posteriordb)
  allowance  Fit the allowance of the automatic error bar again
  bench      Time lowvar beside BlackJAX, JAX, NumPy, ArviZ, faer and nuts-rs (needs Python)
  manual     Run the shell, Python and R of the README and the docs (needs CmdStan, R and MPI)
  recipes    Run the code in docs/recipes, and check the results (needs CmdStan and R)
  python     Test, time or install the Python package (needs Python and CmdStan)
  r          Test, check or install the R package (needs R and Stan)";

fn main() -> ExitCode {
    let mut arguments = env::args_os().skip(1);
    match arguments.next().as_ref().and_then(|command| command.to_str()) {
        Some("reproduce") => reproduce::run(&arguments.collect::<Vec<_>>()),
        Some(program @ ("survey" | "allowance")) => {
            experiments::run(program, &arguments.collect::<Vec<_>>())
        }
        Some("bench") => ExitCode::from(u8::from(!bench::run(&arguments.collect::<Vec<_>>()))),
        Some("manual") => ExitCode::from(u8::from(!manual::run(&arguments.collect::<Vec<_>>()))),
        Some("recipes") => ExitCode::from(u8::from(!recipes::run(&arguments.collect::<Vec<_>>()))),
        Some("python") => ExitCode::from(u8::from(!package::run(&arguments.collect::<Vec<_>>()))),
        Some("r") => ExitCode::from(u8::from(!r_package::run(&arguments.collect::<Vec<_>>()))),
        Some("help" | "--help" | "-h") => {
            println!("{USAGE}");
            ExitCode::SUCCESS
        }
        _ => {
            eprintln!("{USAGE}");
            ExitCode::from(REFUSED)
        }
    }
}
