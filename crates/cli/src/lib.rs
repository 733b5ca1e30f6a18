//! The `lowvar` command: flags and files in, the terminal out. `lowvar-summary` does the statistics.

mod arguments;
mod estimate;
mod evidence;
mod files;
mod plot_file;
mod progress;
mod request;
mod terminal;
mod threads;

use std::ffi::OsString;

use clap::{CommandFactory, Parser};

use arguments::{Arguments, Command};

/// The exit status of a refusal. clap gives the same for a malformed command line.
const REFUSED: u8 = 2;

/// Runs the command, and returns its exit status. The first argument is the program's name.
///
/// It is a function only so that the Python package can install the command too. It takes over the
/// process's threads and logs, and exits after `--help`.
#[doc(hidden)]
pub fn run(arguments: Vec<OsString>) -> u8 {
    let arguments = Arguments::parse_from(arguments);
    let is_verbose = arguments.verbose > 0;
    if is_verbose {
        terminal::show_logs(arguments.verbose > 1);
    }
    let outcome = match &arguments.command {
        Command::Estimate(flags) => estimate::run(flags, is_verbose),
        Command::Evidence(flags) => evidence::run(flags, is_verbose),
        Command::BayesFactor(flags) => evidence::compare(flags),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(*shell, &mut Arguments::command(), "lowvar", &mut script);
            terminal::print(&script)
        }
    };
    match outcome {
        Ok(()) => 0,
        Err(error) => {
            terminal::tell("error", error);
            REFUSED
        }
    }
}
