//! Results go to standard output, and everything else to standard error.

use std::fmt::Display;
use std::io::{self, Write};

use lowvar_summary::{Error, ErrorKind, Result, printable};
use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

/// Writes results. It is no error if their reader has seen enough and closed the pipe, as `head` does.
pub fn print(bytes: &[u8]) -> Result<()> {
    match io::stdout().write_all(bytes).and_then(|()| io::stdout().flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            let cause = format!("cannot write the results: {error}");
            Err(Error::new(ErrorKind::System, cause, "check where they go"))
        }
        _ => Ok(()),
    }
}

/// Writes a line such as `warning: …`. A message that cannot be shown is no reason to fail.
pub fn tell(label: &str, message: impl Display) {
    let _ = writeln!(io::stderr(), "{label}: {}", printable(&message.to_string()));
}

/// The runner logs each of its many small jobs, which would bury the rest, so that must be asked for.
pub fn show_logs(has_jobs: bool) {
    let jobs = if has_jobs { Level::DEBUG } else { Level::INFO };
    tracing_subscriber::fmt()
        .with_max_level(Level::DEBUG)
        .with_writer(io::stderr)
        .with_timer(tracing_subscriber::fmt::time::uptime())
        .with_target(false)
        .finish()
        .with(Targets::new().with_default(Level::DEBUG).with_target("lowvar_runner", jobs))
        .init();
}
