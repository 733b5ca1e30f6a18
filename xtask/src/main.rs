//! The repository's own commands. They start other programs and hold no mathematics.
#![allow(clippy::print_stdout, clippy::print_stderr)]

use std::env;
use std::ffi::OsString;
use std::path::Path;
use std::process::{Command, ExitCode};

const USAGE: &str = "\
Usage: cargo xtask <COMMAND>

Commands:
  reproduce  Regenerate the papers' tables and figures (see `cargo xtask reproduce --help`)";

const REFUSED: u8 = 2;

fn main() -> ExitCode {
    let mut arguments = env::args_os().skip(1);
    match arguments.next().as_ref().and_then(|command| command.to_str()) {
        Some("reproduce") => reproduce(arguments),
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

/// Builds the experiments optimised and runs them in the caller's folder.
fn reproduce(arguments: impl Iterator<Item = OsString>) -> ExitCode {
    let manifest = Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name("Cargo.toml");
    let status = Command::new(env::var_os("CARGO").unwrap_or_else(|| "cargo".into()))
        .args(["run", "--release", "--package", "lowvar-experiments", "--bin", "reproduce"])
        .arg("--manifest-path")
        .arg(manifest)
        .arg("--")
        .args(arguments)
        .status();
    match status {
        Ok(status) => {
            ExitCode::from(status.code().map_or(1, |code| u8::try_from(code).unwrap_or(1)))
        }
        Err(error) => {
            eprintln!("error: cannot start cargo: {error}; check that it is on the PATH");
            ExitCode::from(REFUSED)
        }
    }
}
