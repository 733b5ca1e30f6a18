//! Starting cargo and other programs, and the folders that they work in.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

/// The exit status for arguments that are not understood.
pub(crate) const REFUSED: u8 = 2;

pub(crate) type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

/// What `command` prints, if it succeeds.
pub(crate) fn output(command: &mut Command) -> Outcome<String> {
    let program = command.get_program().to_owned();
    let output = command.output().map_err(|error| format!("cannot start {program:?}: {error}"))?;
    if !output.status.success() {
        return Err(
            format!("{program:?} failed:\n{}", String::from_utf8_lossy(&output.stderr)).into()
        );
    }
    Ok(String::from_utf8(output.stdout)?)
}

/// Where cargo builds.
pub(crate) fn target_folder() -> PathBuf {
    env::var_os("CARGO_TARGET_DIR").map_or_else(|| root().join("target"), PathBuf::from)
}

pub(crate) fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("xtask lies in the workspace")
}

/// A cargo command for one package, optimised.
pub(crate) fn cargo(action: &str, package: &str) -> Command {
    let mut command = Command::new(env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
    command
        .args([action, "--release", "--package", package, "--manifest-path"])
        .arg(root().join("Cargo.toml"));
    command
}

/// Runs a command whose output the user should see.
pub fn show(command: &mut Command) -> Outcome {
    match command.status()?.success() {
        true => Ok(()),
        false => Err(format!("{command:?} failed").into()),
    }
}

/// Does `work` in a new folder outside the checkout, and removes that afterwards.
pub(crate) fn in_temporary_folder(work: impl FnOnce(&Path) -> Outcome) -> Outcome {
    let folder = env::temp_dir().join(format!("lowvar-{}", std::process::id()));
    fs::create_dir(&folder)?;
    let outcome = work(&folder);
    fs::remove_dir_all(folder)?;
    outcome
}

/// A fenced block of a Markdown page. Its first line has a language, and perhaps a mark.
pub(crate) struct CodeBlock<'a> {
    pub language: &'a str,
    pub mark: &'a str,
    pub code: &'a str,
}

pub(crate) fn code_blocks(page: &str) -> impl Iterator<Item = CodeBlock<'_>> {
    page.split("```").skip(1).step_by(2).filter_map(|block| {
        let (head, code) = block.split_once('\n')?;
        let (language, mark) = head.split_once(' ').unwrap_or((head, ""));
        Some(CodeBlock { language, mark, code })
    })
}
