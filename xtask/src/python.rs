//! A Python that has some packages from PyPI.

use std::env;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::programs::{Outcome, output};

/// `$PYTHON`, or that of a virtual environment in `folder` after `pip install` with these arguments.
pub fn python(folder: &Path, packages: &[&str]) -> Outcome<PathBuf> {
    if let Some(given) = env::var_os("PYTHON") {
        return Ok(given.into());
    }
    let python = folder.join("venv/bin/python");
    if !python.exists() {
        eprintln!("installing Python packages in {}", folder.display());
        output(Command::new("python3").args(["-m", "venv"]).arg(folder.join("venv")))?;
    }
    output(Command::new(&python).args(["-m", "pip", "install"]).args(packages))?;
    Ok(python)
}
