//! Builds the experiments optimised and runs them in the caller's folder, on ranks if asked.

use std::ffi::OsString;

use std::process::{Command, ExitCode};

use crate::experiments::{self, PACKAGE};
use crate::programs::{cargo, target_folder};

const INSTALL: &str =
    "install Open MPI and libclang (on Debian: libopenmpi-dev openmpi-bin libclang-dev)";

pub fn run(arguments: &[OsString]) -> ExitCode {
    match ranks(arguments) {
        Some(ranks) => experiments::start(through_mpirun(ranks), arguments),
        None => experiments::run("reproduce", arguments),
    }
}

/// The value of `--ranks`, if it is sound and there is work for them. The program refuses the rest.
fn ranks(arguments: &[OsString]) -> Option<u32> {
    if arguments
        .iter()
        .any(|argument| ["--list", "--help", "-h"].iter().any(|flag| argument == flag))
    {
        return None;
    }
    let value = arguments.iter().enumerate().find_map(|(index, argument)| {
        match argument.to_str()?.strip_prefix("--ranks")? {
            "" => arguments.get(index + 1)?.to_str(),
            rest => rest.strip_prefix('='),
        }
    });
    value?.parse().ok().filter(|&ranks| ranks > 0)
}

fn through_mpirun(ranks: u32) -> Result<Command, String> {
    let version = Command::new("mpirun")
        .arg("--version")
        .output()
        .map_err(|error| format!("cannot start mpirun: {error}; {INSTALL}"))?;
    // A folder of its own, so that builds with and without MPI do not undo each other.
    let target = target_folder().join("mpi");
    let build = cargo("build", PACKAGE)
        .args(["--bin", "reproduce", "--features", "mpi", "--target-dir"])
        .arg(&target)
        .status();
    if !build.is_ok_and(|status| status.success()) {
        return Err(format!("the build with MPI failed; {INSTALL}"));
    }
    let mut command = Command::new("mpirun");
    if ["Open MPI", "OpenRTE"]
        .iter()
        .any(|name| String::from_utf8_lossy(&version.stdout).contains(name))
    {
        // It would bind a rank's threads to one core, and allow no more ranks than cores.
        command.args(["--oversubscribe", "--bind-to", "none"]);
    }
    command.arg("-n").arg(ranks.to_string()).arg(target.join("release/reproduce"));
    Ok(command)
}

#[cfg(test)]
mod tests {
    #[test]
    fn ranks_are_read_in_both_spellings() {
        let ranks = |line: &str| super::ranks(&line.split(' ').map(Into::into).collect::<Vec<_>>());
        assert_eq!(["a --ranks 3 --full", "--ranks=4"].map(ranks), [Some(3), Some(4)]);
        assert_eq!(
            ["--ranks", "--ranks 0", "--ranks x", "--ranks 2 --list", "a"].map(ranks),
            [None; 5]
        );
    }
}
