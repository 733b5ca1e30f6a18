//! Builds the Python package, and tries it as its users would get it.

use std::ffi::{OsStr, OsString};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::programs::{Outcome, in_temporary_folder, output, root, show, target_folder};

const USAGE: &str = "\
Usage: cargo xtask python <ACTION> [PYTHON]...

Each action is done with each PYTHON, by default python3.

Actions:
  test     Run all tests on a wheel. Python 3.11 gets PyMC 5, and a later one PyMC 6
  time     Time the scores beside each sampler
  install  Install from a wheel, an sdist and a git URL outside the checkout, and run the example

The Stan models need CMDSTAN set to the folder of CmdStan.";

/// What the example needs.
const EXTRAS: &str = "[plot,pymc]";

fn package() -> PathBuf {
    root().join("crates/python")
}

/// A virtual environment.
struct Environment(PathBuf);

impl Environment {
    fn new(python: &OsStr, folder: PathBuf) -> Outcome<Self> {
        output(Command::new(python).args(["-m", "venv"]).arg(&folder))?;
        Ok(Self(folder))
    }

    fn command(&self, program: &str) -> Command {
        let mut command = Command::new(self.0.join("bin").join(program));
        // All builds share their compiled dependencies.
        command.env("CARGO_TARGET_DIR", target_folder()).env_remove("PYTHONPATH");
        command
    }

    fn install(&self, arguments: impl IntoIterator<Item: AsRef<OsStr>>) -> Outcome {
        show(self.command("pip").args(["install", "--quiet"]).args(arguments))
    }

    /// Builds a wheel or an sdist with these arguments of maturin, and returns its path.
    fn build(&self, arguments: &[&str]) -> Outcome<PathBuf> {
        let folder = self.0.join(format!("made-by-{}", arguments[0]));
        if folder.exists() {
            fs::remove_dir_all(&folder)?;
        }
        self.install(["maturin"])?;
        show(
            self.command("maturin")
                .args(arguments)
                .arg("--out")
                .arg(&folder)
                .current_dir(package()),
        )?;
        Ok(fs::read_dir(folder)?.next().ok_or("maturin made nothing")??.path())
    }

    fn build_wheel(&self) -> Outcome<PathBuf> {
        self.build(&["build", "--release", "--locked"])
    }
}

/// An environment that is kept between runs, with every sampler and a new wheel.
fn with_samplers(python: &OsStr) -> Outcome<Environment> {
    let version = output(Command::new(python).arg("--version"))?.trim().replace(' ', "-");
    let environment = Environment::new(python, target_folder().join("python").join(version))?;
    let requirements = package().join("tests/requirements-slow.txt");
    environment.install([OsStr::new("--requirement"), requirements.as_os_str()])?;
    let wheel = environment.build_wheel()?;
    environment.install([
        OsStr::new("--force-reinstall"),
        OsStr::new("--no-deps"),
        wheel.as_os_str(),
    ])?;
    Ok(environment)
}

fn install_each_way(python: &OsStr, folder: &Path) -> Outcome {
    let builder = Environment::new(python, folder.join("builder"))?;
    let sources = [
        ("wheel", format!("file://{}", builder.build_wheel()?.display())),
        ("sdist", format!("file://{}", builder.build(&["sdist"])?.display())),
        ("git", format!("git+file://{}#subdirectory=crates/python", root().display())),
    ];
    for (kind, address) in sources {
        println!("installing from the {kind}");
        let environment = Environment::new(python, folder.join(kind))?;
        environment.install([format!("lowvar{EXTRAS} @ {address}")])?;
        let example = folder.join(kind).join("trial.py");
        fs::copy(package().join("examples/trial.py"), &example)?;
        show(environment.command("python").arg(example).current_dir(folder.join(kind)))?;
        let files = fs::read_dir(root().join("crates/cli/example"))?.map(|entry| Ok(entry?.path()));
        let mut files = files.collect::<Outcome<Vec<_>>>()?;
        files.retain(|file| file.extension().is_some_and(|ending| ending == "csv"));
        show(environment.command("lowvar").args(["estimate", "--vars", "beta"]).args(files))?;
    }
    Ok(())
}

fn act(action: &OsStr, python: &OsStr) -> Outcome {
    match action.to_str() {
        Some("test") => show(with_samplers(python)?.command("pytest").current_dir(package())),
        Some("time") => {
            show(with_samplers(python)?.command("python").arg(package().join("benches/scores.py")))
        }
        Some("install") => in_temporary_folder(|folder| install_each_way(python, folder)),
        _ => Err(USAGE.into()),
    }
}

/// Returns whether the action succeeded with every interpreter.
pub fn run(arguments: &[OsString]) -> bool {
    let default = [OsString::from("python3")];
    let outcome = match arguments {
        [] => Err(USAGE.into()),
        [action, given @ ..] => {
            let interpreters = if given.is_empty() { &default } else { given };
            interpreters.iter().try_for_each(|python| act(action, python))
        }
    };
    outcome.inspect_err(|error| eprintln!("{error}")).is_ok()
}
