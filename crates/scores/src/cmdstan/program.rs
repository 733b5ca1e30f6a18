//! Running a Stan model in a temporary folder.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;

use lowvar_core::{Error, ErrorKind, Result};
use lowvar_runner::Runner;
use serde_json::Value;
use tempfile::TempDir;

/// How often a running model is asked whether it has ended.
const POLLING_INTERVAL: Duration = Duration::from_millis(1);
const ERROR_FILE: &str = "errors.txt";
/// A refusal quotes at most so many characters of what the model said.
const MAX_QUOTED: usize = 500;

pub(super) fn file_error(path: &Path) -> impl Fn(io::Error) -> Error {
    move |error| {
        let remedy = "check that it exists, and that the temporary folder has room";
        Error::new(ErrorKind::System, format!("cannot use {path:?}: {error}"), remedy)
    }
}

/// A folder for one start of the model. It is removed when it is dropped.
pub(super) struct Folder(TempDir);

impl Folder {
    pub fn new() -> Result<Self> {
        TempDir::with_prefix("lowvar-").map(Self).map_err(file_error(&std::env::temp_dir()))
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, value: &Value) -> Result<()> {
        let path = self.path(name);
        fs::write(&path, value.to_string()).map_err(file_error(&path))
    }

    /// Runs the model with these arguments, which are separated by blanks. Returns what it said if it failed.
    pub fn run(
        &self,
        executable: &Path,
        arguments: &str,
        data: Option<&Path>,
        runner: &Runner,
    ) -> Result<Option<String>> {
        let mut command = Command::new(executable);
        command.args(arguments.split_whitespace());
        if let Some(data) = data {
            command.arg("data").arg(OsString::from_iter(["file=".as_ref(), data.as_os_str()]));
        }
        let errors = self.path(ERROR_FILE);
        command.stderr(File::create(&errors).map_err(file_error(&errors))?);
        command.current_dir(self.0.path()).stdin(Stdio::null()).stdout(Stdio::null());
        let mut child = command.spawn().map_err(file_error(executable))?;
        let status = loop {
            if let Err(cancelled) = runner.check_cancelled() {
                child.kill().and_then(|()| child.wait()).map_err(file_error(executable))?;
                return Err(cancelled);
            }
            match child.try_wait().map_err(file_error(executable))? {
                Some(status) => break status,
                None => std::thread::sleep(POLLING_INTERVAL),
            }
        };
        if status.success() {
            return Ok(None);
        }
        let said = fs::read(&errors).map_err(file_error(&errors))?;
        let said = String::from_utf8_lossy(&said).split_whitespace().collect::<Vec<_>>().join(" ");
        let quoted: String = said.chars().take(MAX_QUOTED).collect();
        Ok(Some(if quoted.is_empty() { status.to_string() } else { quoted }))
    }
}
