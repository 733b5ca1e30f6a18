//! Builds the R package, and tries it as its users would get it.

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::programs::{Outcome, in_temporary_folder, root, show, target_folder};

const USAGE: &str = "\
Usage: cargo xtask r <ACTION>

Actions:
  test     Install from the checkout, and run all tests with real fits of cmdstanr, rstan and brms
  check    Build a source package, and run R CMD check on it
  install  Install from a source package and from a git URL outside the checkout, and run the vignette

They need R with the packages that crates/r/DESCRIPTION names, and the last one needs remotes.";

/// A program of R that works in `folder`, and finds packages there first.
fn program(name: &str, folder: &Path) -> Command {
    let mut command = Command::new(name);
    // All builds share their compiled dependencies.
    command.current_dir(folder).env("R_LIBS", folder).env("CARGO_TARGET_DIR", target_folder());
    command
}

fn evaluate(folder: &Path, code: &str, argument: &Path) -> Command {
    let mut command = program("Rscript", folder);
    command.args(["-e", &format!("path <- commandArgs(TRUE); {code}")]).arg(argument);
    command
}

fn source_package(folder: &Path) -> Outcome<PathBuf> {
    show(program("R", folder).args(["CMD", "build"]).arg(root().join("crates/r")))?;
    Ok(folder.join(format!("lowvar_{}.tar.gz", env!("CARGO_PKG_VERSION"))))
}

fn test(folder: &Path) -> Outcome {
    show(
        Command::new(env!("CARGO"))
            .args(["build", "--release", "--package", "lowvar"])
            .current_dir(root()),
    )?;
    show(program("R", folder).args(["CMD", "INSTALL", "--clean"]).arg(root().join("crates/r")))?;
    let code = "testthat::test_dir(path, package = 'lowvar', load_package = 'installed')";
    show(
        evaluate(folder, code, &root().join("crates/r/tests/testthat"))
            .env("LOWVAR_STAN_TESTS", "1")
            .env("LOWVAR_COMMAND", target_folder().join("release/lowvar")),
    )
}

fn check(folder: &Path) -> Outcome {
    show(program("R", folder).args(["CMD", "check", "--no-manual"]).arg(source_package(folder)?))?;
    let log = fs::read_to_string(folder.join("lowvar.Rcheck/00check.log"))?;
    if log.contains("WARNING") { Err("R CMD check has a warning".into()) } else { Ok(()) }
}

fn install(folder: &Path) -> Outcome {
    let vignette = root().join("crates/r/vignettes/lowvar.Rmd");
    let run_vignette =
        || show(&mut evaluate(folder, "source(knitr::purl(path), echo = TRUE)", &vignette));
    show(program("R", folder).args(["CMD", "INSTALL"]).arg(source_package(folder)?))?;
    run_vignette()?;
    fs::remove_dir_all(folder.join("lowvar"))?;
    let code =
        "remotes::install_git(paste0('file://', path), subdir = 'crates/r', dependencies = FALSE)";
    show(&mut evaluate(folder, code, root()))?;
    run_vignette()
}

/// Returns whether the action succeeded.
pub fn run(arguments: &[OsString]) -> bool {
    let words: Vec<_> = arguments.iter().map(|own| own.to_string_lossy()).collect();
    let outcome = match words.join(" ").as_str() {
        "test" => in_temporary_folder(test),
        "check" => in_temporary_folder(check),
        "install" => in_temporary_folder(install),
        _ => Err(USAGE.into()),
    };
    outcome.inspect_err(|error| eprintln!("error: {error}")).is_ok()
}
