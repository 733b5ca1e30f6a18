//! The `lowvar` command: flags and files in, the terminal out. `lowvar-summary` does the statistics.

mod arguments;
mod estimate;
mod plot_file;
mod progress;
mod request;
mod terminal;
mod threads;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use arguments::{Arguments, Command};

/// The exit status of a refusal. clap gives the same for a malformed command line.
const REFUSED: u8 = 2;

fn main() -> ExitCode {
    let arguments = Arguments::parse();
    let is_verbose = arguments.verbose > 0;
    if is_verbose {
        terminal::show_logs(arguments.verbose > 1);
    }
    let outcome = match &arguments.command {
        Command::Estimate(flags) => estimate::run(flags, is_verbose),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(*shell, &mut Arguments::command(), "lowvar", &mut script);
            terminal::print(&script)
        }
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            terminal::tell("error", error);
            ExitCode::from(REFUSED)
        }
    }
}
