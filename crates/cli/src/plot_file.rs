//! The file that `--plot` names.

use std::io::{self, Write};
use std::path::Path;

use lowvar_summary::{Error, ErrorKind, Result};

/// Refuses, before any work is done, a path that could not be written afterwards. The ending `.svg`
/// is required, so that a slip on the command line cannot overwrite a file of draws.
pub fn check(path: &Path) -> Result<()> {
    let refuse = |fault: &str, remedy: &str| {
        Err(Error::new(ErrorKind::InvalidSetting, format!("--plot {path:?} {fault}"), remedy))
    };
    if !path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("svg")) {
        return refuse("does not end in .svg", "give the picture a name that does");
    }
    if !folder(path).is_dir() || path.is_dir() {
        let remedy = "create the folder, or choose another name";
        return refuse("is not a file in a folder that exists", remedy);
    }
    Ok(())
}

pub fn write(path: &Path, svg: &str) -> Result<()> {
    write_atomically(path, svg).map_err(|error| {
        let cause = format!("cannot write {path:?}: {error}");
        Error::new(ErrorKind::System, cause, "choose another place")
    })
}

/// Writes a temporary file and then renames it, so that the file appears whole or not at all.
fn write_atomically(path: &Path, text: &str) -> io::Result<()> {
    let mut builder = tempfile::Builder::new();
    // A temporary file is private by default. This one should get what the umask gives any new file.
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
    let mut file = builder.tempfile_in(folder(path))?;
    file.write_all(text.as_bytes())?;
    file.as_file().sync_all()?;
    file.persist(path)?;
    Ok(())
}

fn folder(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}
