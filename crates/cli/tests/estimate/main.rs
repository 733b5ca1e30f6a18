//! `lowvar estimate`, as a user meets it.

mod bounds;
mod bug_reports;
mod constants;
mod evidence;
mod library;
#[cfg(target_os = "linux")]
mod memory;
mod options;
mod output;
mod repeated_chains;
mod stan;
mod stan_methods;
mod tables;
mod weights_and_controls;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use lowvar_core::RandomStream;
use serde_json::Value;

struct Outcome {
    status: Option<i32>,
    stdout: String,
    stderr: String,
}

impl Outcome {
    #[track_caller]
    fn json(&self) -> Value {
        assert_eq!(self.status, Some(0), "{}", self.stderr);
        serde_json::from_str(&self.stdout).unwrap()
    }

    #[track_caller]
    fn quantity(&self, name: &str) -> Value {
        self.json()["quantities"]
            .as_array()
            .unwrap()
            .iter()
            .find(|quantity| quantity["name"] == name)
            .unwrap()
            .clone()
    }

    #[track_caller]
    fn number(&self, name: &str, field: &str) -> f64 {
        self.quantity(name)[field].as_f64().unwrap()
    }

    #[track_caller]
    fn assert_holds(&self, name: &str, truth: f64) {
        lowvar_testing::assert_within_error(
            self.number(name, "mean"),
            self.number(name, "mcse"),
            truth,
        );
    }

    #[track_caller]
    fn assert_warns(&self, words: &str) {
        assert!(self.status == Some(0) && self.stderr.contains(words), "{}", self.stderr);
    }

    #[track_caller]
    fn assert_refused(&self, cause: &str) {
        assert!(
            self.status == Some(2) && self.stdout.is_empty() && self.stderr.contains(cause),
            "{}",
            self.stderr
        );
    }
}

/// A scratch folder that the command runs in.
struct Folder(tempfile::TempDir);

impl Folder {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn with(self, name: &str, bytes: impl AsRef<[u8]>) -> Self {
        std::fs::write(self.path(name), bytes).unwrap();
        self
    }

    /// `arguments` are cut at spaces.
    fn piped(&self, arguments: &str, input: &[u8]) -> Outcome {
        let mut command = Command::new(env!("CARGO_BIN_EXE_lowvar"));
        command.current_dir(self.0.path()).args(arguments.split(' '));
        let mut child = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        // A refusal may come before all is read.
        let _ = child.stdin.take().unwrap().write_all(input);
        let output = child.wait_with_output().unwrap();
        let [stdout, stderr] =
            [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Outcome { status: output.status.code(), stdout, stderr }
    }

    fn run(&self, arguments: &str) -> Outcome {
        self.piped(&format!("estimate {arguments}"), &[])
    }

    fn json(&self, arguments: &str) -> Outcome {
        self.run(&format!("{arguments} --format json"))
    }
}

/// The JSON results for one table.
fn of_table(table: &str, flags: &str) -> Outcome {
    Folder::new().with("t.csv", table).json(format!("t.csv {flags}").trim_end())
}

fn own_file(name: &str) -> Vec<u8> {
    std::fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join(name)).unwrap()
}

fn example(name: &str) -> String {
    String::from_utf8(own_file(&format!("example/{name}.csv"))).unwrap()
}

/// ψ(3), the mean of the logarithm of a Gamma(3) variable.
const DIGAMMA: f64 = 0.922_784_335_098_467_1;

/// Independent draws of that logarithm `x`, in chains of these lengths. `more` gives further cells
/// from the chain, the row in all, and `x`.
fn log_gammas(
    lengths: &[usize],
    header: &str,
    more: impl Fn(usize, usize, f64) -> String,
) -> String {
    let (mut stream, mut table) = (RandomStream::new(1, 0), format!("chain,x,grad_x{header}\n"));
    let chains =
        lengths.iter().enumerate().flat_map(|(chain, &length)| std::iter::repeat_n(chain, length));
    for (row, chain) in chains.enumerate() {
        let gamma = stream.gamma(3.0);
        table += &format!(
            "{chain},{:?},{:?}{}\n",
            gamma.ln(),
            3.0 - gamma,
            more(chain, row, gamma.ln())
        );
    }
    table
}

fn plain_log_gammas(lengths: &[usize]) -> String {
    log_gammas(lengths, "", |_, _, _| String::new())
}

/// A standard normal autoregression.
fn autoregression(persistence: f64, count: usize, seed: u64) -> Vec<f64> {
    let mut stream = RandomStream::new(seed, 0);
    let first = stream.normal();
    let step = |x: &f64| {
        Some(persistence * x + (1.0 - persistence * persistence).sqrt() * stream.normal())
    };
    std::iter::successors(Some(first), step).take(count).collect()
}

fn table(header: &str, draws: &[f64], row: impl Fn(f64) -> String) -> String {
    draws.iter().fold(format!("{header}\n"), |table, &x| table + &row(x) + "\n")
}
