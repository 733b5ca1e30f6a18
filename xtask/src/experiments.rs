//! Building a program of the experiments' package optimised, and running it in the caller's folder.

use std::ffi::OsString;
use std::process::{Command, ExitCode};

use crate::programs::{REFUSED, cargo};

pub(crate) const PACKAGE: &str = "lowvar-experiments";

pub(crate) fn run(program: &str, arguments: &[OsString]) -> ExitCode {
    let mut command = cargo("run", PACKAGE);
    command.args(["--bin", program, "--"]);
    start(Ok(command), arguments)
}

/// Starts a command, or says why there is none.
pub(crate) fn start(command: Result<Command, String>, arguments: &[OsString]) -> ExitCode {
    let outcome = command.and_then(|mut command| become_command(command.args(arguments)));
    outcome.unwrap_or_else(|error| {
        eprintln!("error: {error}");
        ExitCode::from(REFUSED)
    })
}

/// Where it can, the command takes this process's place, so that signals reach it.
fn become_command(command: &mut Command) -> Result<ExitCode, String> {
    #[cfg(unix)]
    let status: std::io::Result<std::process::ExitStatus> =
        Err(std::os::unix::process::CommandExt::exec(command));
    #[cfg(not(unix))]
    let status = command.status();
    let status = status.map_err(|error| {
        format!("cannot start {:?}: {error}; check that it is on the PATH", command.get_program())
    })?;
    Ok(ExitCode::from(status.code().map_or(1, |code| u8::try_from(code).unwrap_or(1))))
}
