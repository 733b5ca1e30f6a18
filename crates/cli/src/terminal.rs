//! Results go to standard output, and everything else to standard error.

use std::fmt::Display;
use std::io::{self, Write};

use lowvar_summary::{Error, ErrorKind, Result, printable};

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

pub fn show_logs() {
    tracing_subscriber::fmt()
        .with_max_level(tracing::Level::DEBUG)
        .with_writer(io::stderr)
        .with_timer(tracing_subscriber::fmt::time::uptime())
        .with_target(false)
        .init();
}
