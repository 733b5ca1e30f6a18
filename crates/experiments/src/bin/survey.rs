//! The program behind `cargo xtask survey`.
#![allow(clippy::print_stdout, clippy::print_stderr)]

use std::path::PathBuf;
use std::process::ExitCode;
use std::{env, fs};

use clap::Parser;
use clap::builder::RangedU64ValueParser;
use lowvar_core::{Error, ErrorKind, Result};
use lowvar_estimators::Runner;
use lowvar_experiments::{MAX_RUNS, POSTERIORS, Survey, survey_csv, survey_table};

/// The largest seed for which CmdStan's own still fits in 31 bits.
const MAX_SEED: u64 = 2_000_000;

/// Runs CmdStan repeatedly on real posteriors, and reports lowvar's true gain, coverage and time.
#[derive(Parser)]
#[command(name = "survey", bin_name = "cargo xtask survey")]
struct Arguments {
    /// Posteriors by their names in posteriordb [default: the sixteen of --list]
    #[arg(value_name = "NAME")]
    names: Vec<String>,
    /// Print the default posteriors and stop
    #[arg(long)]
    list: bool,
    /// A clone of posteriordb
    #[arg(long, value_name = "DIR", required_unless_present = "list")]
    data: Option<PathBuf>,
    /// CmdStan's folder [default: the variable CMDSTAN]
    #[arg(long, value_name = "DIR")]
    cmdstan: Option<PathBuf>,
    /// The runs of each posterior [default: 20 if it has exact answers, else 1]
    #[arg(long, value_name = "N", value_parser = within(1, MAX_RUNS as u64))]
    runs: Option<usize>,
    /// Further exact answers: a CSV with the columns posterior, name, mean, sd and perhaps q2.5, q50, q97.5
    #[arg(long, value_name = "FILE")]
    answers: Option<PathBuf>,
    /// Estimate and time only the means and standard deviations
    #[arg(long)]
    no_quantiles: bool,
    /// The seed of all runs
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = within(0, MAX_SEED))]
    seed: usize,
    /// How many runs are made at once [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
    /// The folder for the results. Compiled models and runs are kept there, and used again
    #[arg(long, value_name = "DIR", default_value = "target/survey")]
    out: PathBuf,
}

fn within(least: u64, most: u64) -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(least..=most)
}

fn main() -> ExitCode {
    let Err(error) = run(Arguments::parse()) else { return ExitCode::SUCCESS };
    eprintln!("error: {error}");
    ExitCode::from(2)
}

fn run(arguments: Arguments) -> Result<()> {
    let Some(database) = arguments.data.filter(|_| !arguments.list) else {
        println!("{}", POSTERIORS.join("\n"));
        return Ok(());
    };
    let survey = Survey {
        database,
        cmdstan: arguments.cmdstan.or_else(|| env::var_os("CMDSTAN").map(PathBuf::from)),
        folder: arguments.out.clone(),
        answers: arguments.answers,
        runs: arguments.runs,
        has_quantiles: !arguments.no_quantiles,
        seed: arguments.seed,
        runner: arguments.threads.map_or(Ok(Runner::new()), Runner::with_threads)?,
    };
    let names: Vec<&str> = match arguments.names.is_empty() {
        true => POSTERIORS.into(),
        false => arguments.names.iter().map(String::as_str).collect(),
    };
    names.iter().try_for_each(|name| survey.check(name))?;

    let mut all = Vec::new();
    for (index, name) in names.iter().enumerate() {
        eprintln!("{name} ({} of {})", index + 1, names.len());
        all.push(survey.of(name)?);
        // They are written after each posterior, so that a later failure loses nothing.
        write(arguments.out.join("survey.md"), survey_table(&all).as_bytes())?;
        write(arguments.out.join("survey.csv"), &survey_csv(&all))?;
    }
    print!("{}", survey_table(&all));
    Ok(())
}

fn write(path: PathBuf, contents: &[u8]) -> Result<()> {
    fs::write(&path, contents).map_err(|error| {
        let cause = format!("cannot write {}: {error}", path.display());
        Error::new(ErrorKind::System, cause, "name another folder with --out")
    })
}
