//! Compiling a model with CmdStan, and running it with CmdStan's defaults.

use std::env::consts::EXE_EXTENSION;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{fs, io};

use lowvar_core::{Error, ErrorKind, Result};

use super::posterior::Posterior;

const CHAINS: usize = 4;
/// A failure is reported with this many of the program's last lines.
const REPORTED_LINES: usize = 12;

/// The folder of one posterior, with its model, its data and a folder for each run.
pub(super) struct Workshop(PathBuf);

/// The files of one finished run.
pub(super) struct RunFiles {
    pub samples: Vec<PathBuf>,
    pub diagnostics: Vec<PathBuf>,
}

impl Workshop {
    /// Writes the model and the data to `folder`. If either has changed, the old runs are removed.
    pub fn prepare(folder: &Path, posterior: &Posterior) -> Result<Self> {
        let prepare = || -> io::Result<Self> {
            fs::create_dir_all(folder)?;
            let workshop = Self(std::path::absolute(folder)?);
            for (name, text) in [("model.stan", &posterior.model), ("data.json", &posterior.data)] {
                let path = workshop.0.join(name);
                if fs::read_to_string(&path).is_ok_and(|old| old == *text) {
                    continue;
                }
                if workshop.runs().exists() {
                    fs::remove_dir_all(workshop.runs())?;
                }
                fs::write(path, text)?;
            }
            Ok(workshop)
        };
        prepare().map_err(|error| unwritable(folder, error))
    }

    fn runs(&self) -> PathBuf {
        self.0.join("runs")
    }

    fn program(&self) -> PathBuf {
        self.0.join("model").with_extension(EXE_EXTENSION)
    }

    pub fn has_run(&self, seed: usize) -> bool {
        self.runs().join(seed.to_string()).is_dir()
    }

    /// `make` does nothing if the program is up to date.
    pub fn compile(&self, cmdstan: Option<&Path>) -> Result<()> {
        let Some(cmdstan) = cmdstan.filter(|folder| folder.join("makefile").is_file()) else {
            let remedy = "install it, and give its folder with --cmdstan or the variable CMDSTAN";
            return Err(Error::new(ErrorKind::System, "CmdStan was not found", remedy));
        };
        finish(Command::new("make").arg(self.program()).current_dir(cmdstan))
    }

    /// The run of this seed, which is made now unless it is there already.
    pub fn run(&self, seed: usize) -> Result<RunFiles> {
        let folder = self.runs().join(seed.to_string());
        if !self.has_run(seed) {
            // The folder gets its name only when it is whole, so a run that was stopped is made again.
            let unfinished = folder.with_extension("unfinished");
            fs::create_dir_all(&unfinished).map_err(|error| unwritable(&unfinished, error))?;
            let mut command = Command::new(self.program());
            command.current_dir(&unfinished);
            command.args(["sample", &format!("num_chains={CHAINS}")]);
            command.args(["data", "file=../../data.json"]);
            command.args([
                "output",
                "file=output.csv",
                "diagnostic_file=diagnostic.csv",
                "refresh=0",
            ]);
            finish(command.args(["random", &format!("seed={seed}")]))?;
            fs::rename(&unfinished, &folder).map_err(|error| unwritable(&folder, error))?;
        }
        let files = |stem: &str| {
            (1..=CHAINS).map(|chain| folder.join(format!("{stem}_{chain}.csv"))).collect()
        };
        Ok(RunFiles { samples: files("output"), diagnostics: files("diagnostic") })
    }
}

impl RunFiles {
    /// The time of all chains with their warm-up, as CmdStan wrote it below each. It is missing if a
    /// file has lost those comments.
    pub fn seconds(&self) -> Option<f64> {
        let of_chain = |path: &PathBuf| -> Option<f64> {
            let text = fs::read_to_string(path).ok()?;
            let line = text.lines().rev().find_map(|line| line.strip_suffix("seconds (Total)"))?;
            line.trim_start_matches('#').trim().parse().ok()
        };
        self.samples.iter().map(of_chain).sum()
    }
}

/// Runs a program to its end.
fn finish(command: &mut Command) -> Result<()> {
    let program = command.get_program().display().to_string();
    let failure = |cause: String| {
        Error::new(ErrorKind::System, cause, "check that CmdStan can build and run its own example")
    };
    let output =
        command.output().map_err(|error| failure(format!("cannot start {program}: {error}")))?;
    if output.status.success() {
        return Ok(());
    }
    let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    let lines: Vec<&str> = text.lines().collect();
    let last = lines[lines.len().saturating_sub(REPORTED_LINES)..].join("\n");
    Err(failure(format!("{program} failed:\n{last}\n")))
}

fn unwritable(path: &Path, error: io::Error) -> Error {
    let cause = format!("cannot write to {}: {error}", path.display());
    Error::new(ErrorKind::System, cause, "name another folder with --out")
}
