//! The program behind `cargo xtask reproduce`.

use std::io::{IsTerminal, Write, stderr, stdout};
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::{Duration, Instant};

use clap::Parser;
use indicatif::{ProgressBar, ProgressStyle};
use lowvar_core::{Error, ErrorKind, Result};
use lowvar_estimators::Runner;
use lowvar_experiments::{Context, EXPERIMENTS, Experiment, Report, Size};
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

/// The length of one stage on the progress bar.
const STAGE: u64 = 1000;
/// The exit status of a run that a signal stopped.
const INTERRUPTED: u8 = 130;

/// Regenerates the papers' tables and figures, and writes a report.
#[derive(Parser)]
#[command(name = "reproduce", bin_name = "cargo xtask reproduce")]
struct Arguments {
    /// The experiments to run [default: all but those that run only when named]
    #[arg(value_name = "NAME")]
    names: Vec<String>,
    /// Print the names of the experiments and stop
    #[arg(long)]
    list: bool,
    /// Use the papers' chain lengths and numbers of repeats
    #[arg(long)]
    full: bool,
    /// The size that the tests use
    #[arg(long, hide = true, conflicts_with = "full")]
    tiny: bool,
    /// The seed of all random numbers
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// The number of threads in each rank, which changes no result [default: all cores]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
    /// The folder for the results and the report
    #[arg(long, value_name = "DIR", default_value = "target/reproduce")]
    out: PathBuf,
    /// A folder with data sets that do not come with the repository
    #[arg(long, value_name = "DIR")]
    data: Option<PathBuf>,
    /// Run on so many MPI ranks, which changes no result
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    ranks: Option<u32>,
    /// Save progress in this folder, and resume from it
    #[arg(long, value_name = "DIR")]
    checkpoint: Option<PathBuf>,
}

impl Arguments {
    fn size(&self) -> Size {
        match (self.full, self.tiny) {
            (true, _) => Size::Full,
            (_, true) => Size::Tiny,
            _ => Size::Default,
        }
    }
}

/// Output that is lost, as on a closed pipe, is no reason to stop the work.
fn say(mut stream: impl Write, line: std::fmt::Arguments<'_>) {
    let _ = writeln!(stream, "{line}");
}

fn main() -> ExitCode {
    let arguments = Arguments::parse();
    // It lives until the error is printed, since the end of MPI lets mpirun kill this rank.
    let runner = runner(&arguments);
    let (rank, outcome) = match &runner {
        Ok(runner) => (runner.rank(), run(&arguments, runner)),
        Err(error) => (0, Err(error.clone())),
    };
    let Err(error) = outcome else { return ExitCode::SUCCESS };
    // Rank 0 has the same error, unless it came of this rank's own files.
    if rank == 0 {
        say(stderr(), format_args!("error: {error}"));
    } else if matches!(error.kind(), ErrorKind::System | ErrorKind::Malformed) {
        say(stderr(), format_args!("error: rank {rank}: {error}"));
    }
    ExitCode::from(if error.kind() == ErrorKind::Cancelled { INTERRUPTED } else { 2 })
}

fn runner(arguments: &Arguments) -> Result<Runner> {
    let runner = match arguments.ranks.filter(|_| !arguments.list) {
        None => arguments.threads.map_or(Ok(Runner::new()), Runner::with_threads)?,
        Some(ranks) => on_ranks(ranks as usize, arguments.threads)?,
    };
    if arguments.checkpoint.is_none() {
        return Ok(runner);
    }
    // A second Ctrl-C does not wait for the replicates under way.
    let stop = Arc::new(AtomicBool::new(false));
    flag::register_conditional_shutdown(SIGINT, INTERRUPTED.into(), Arc::clone(&stop))
        .and_then(|_| flag::register(SIGINT, Arc::clone(&stop)))
        .and_then(|_| flag::register(SIGTERM, Arc::clone(&stop)))
        .map_err(|error| {
            Error::new(
                ErrorKind::System,
                format!("cannot catch signals: {error}"),
                "leave out --checkpoint",
            )
        })?;
    Ok(runner.cancel_flag(stop))
}

#[cfg(feature = "mpi")]
fn on_ranks(ranks: usize, threads: Option<usize>) -> Result<Runner> {
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let runner = Runner::with_mpi(threads.unwrap_or((cores / ranks).max(1)))?;
    if runner.ranks() == ranks {
        return Ok(runner);
    }
    let cause = format!("--ranks is {ranks}, but MPI has {}", runner.ranks());
    Err(Error::new(
        ErrorKind::InvalidSetting,
        cause,
        "use the mpirun of the MPI library that this was built with",
    ))
}

#[cfg(not(feature = "mpi"))]
fn on_ranks(_: usize, _: Option<usize>) -> Result<Runner> {
    Err(Error::new(
        ErrorKind::InvalidSetting,
        "this build has no MPI",
        "start it with `cargo xtask reproduce --ranks N`",
    ))
}

fn run(arguments: &Arguments, runner: &Runner) -> Result<()> {
    let mut chosen = choose(&arguments.names)?;
    if arguments.list {
        chosen.iter().for_each(|e| say(stdout(), format_args!("{:24}{}", e.name, e.title)));
        return Ok(());
    }
    chosen.retain(|experiment| experiment.runs_unasked() || !arguments.names.is_empty());
    if let Some(data) = arguments.data.as_ref().filter(|data| !data.is_dir()) {
        let cause = format!("--data {data:?} is not a folder");
        return Err(Error::new(
            ErrorKind::System,
            cause,
            "name the folder that holds the data files",
        ));
    }
    // All are opened first, so that a bad or busy one is refused before any work is done.
    let runners = chosen.iter().map(|experiment| checkpointed(arguments, experiment, runner));
    let runners = runners.collect::<Result<Vec<_>>>()?;
    let report = (runner.rank() == 0).then(|| Report::create(&arguments.out)).transpose()?;
    for (experiment, runner) in chosen.into_iter().zip(&runners) {
        let Some(report) = &report else {
            experiment.run(&Context::new(
                arguments.size(),
                arguments.seed,
                runner.clone(),
                arguments.data.clone(),
            ))?;
            continue;
        };
        let (bar, started) = (progress_bar(experiment.name), Instant::now());
        let context = context(arguments, runner, &bar);
        let outcome = experiment.run(&context);
        bar.finish_and_clear();
        let outcome = outcome?;
        report.add(experiment, &context, &outcome)?;
        for notice in outcome.notices() {
            say(stderr(), format_args!("note: {}: {notice}", experiment.name));
        }
        let (count, seconds) = (outcome.rows().count(), started.elapsed().as_secs_f64());
        say(stdout(), format_args!("{:24}{count:4} results in {seconds:.1} s", experiment.name));
    }
    report
        .iter()
        .for_each(|report| say(stdout(), format_args!("report: {}", report.page().display())));
    Ok(())
}

fn checkpointed(arguments: &Arguments, experiment: &Experiment, runner: &Runner) -> Result<Runner> {
    let Some(folder) = &arguments.checkpoint else { return Ok(runner.clone()) };
    let (name, size, seed) = (experiment.name, arguments.size(), arguments.seed);
    let data = experiment.data_digest(arguments.data.as_deref())?;
    let data = data.map_or(String::new(), |digest| format!(", data {digest:016x}"));
    let label = format!("{name}, size {size:?}, seed {seed}{data}");
    let runner = runner.clone().checkpoint(folder.join(name), &label)?;
    runner.warnings().iter().for_each(|warning| say(stderr(), format_args!("warning: {warning}")));
    Ok(runner)
}

fn choose(names: &[String]) -> Result<Vec<&'static Experiment>> {
    if let Some(unknown) = names.iter().find(|name| EXPERIMENTS.iter().all(|e| e.name != *name)) {
        let known: Vec<_> = EXPERIMENTS.iter().map(|experiment| experiment.name).collect();
        let (cause, remedy) = (
            format!("there is no experiment {unknown:?}"),
            format!("choose from {}", known.join(", ")),
        );
        return Err(Error::new(ErrorKind::InvalidSetting, cause, remedy));
    }
    Ok(EXPERIMENTS
        .iter()
        .filter(|e| names.is_empty() || names.iter().any(|n| n == e.name))
        .collect())
}

fn progress_bar(name: &'static str) -> ProgressBar {
    let template = "{prefix:24}{bar:30} {percent:>3}% {elapsed:>4}  {wide_msg}";
    let style = ProgressStyle::with_template(template).expect("the template is fixed");
    let bar = ProgressBar::new(STAGE).with_style(style).with_prefix(name);
    bar.enable_steady_tick(Duration::from_millis(500));
    bar
}

/// A context whose stages and jobs move the bar. A log gets a line for each stage of a long run.
fn context(arguments: &Arguments, runner: &Runner, bar: &ProgressBar) -> Context {
    let stage_start = Arc::new(AtomicU64::new(0));
    let (job_bar, job_start) = (bar.clone(), Arc::clone(&stage_start));
    let runner = runner.clone().on_progress(move |progress| {
        let within = STAGE * progress.done as u64 / progress.total as u64;
        job_bar.set_position(job_bar.position().max(job_start.load(Ordering::Relaxed) + within));
    });
    let (bar, logs) = (bar.clone(), arguments.full && !stderr().is_terminal());
    Context::new(arguments.size(), arguments.seed, runner, arguments.data.clone()).on_stage(
        move |name, index, count| {
            stage_start.store(STAGE * index as u64, Ordering::Relaxed);
            bar.set_length(STAGE * count as u64);
            bar.set_position(STAGE * index as u64);
            bar.set_message(name.to_owned());
            if logs {
                say(stderr(), format_args!("{}: {name} ({} of {count})", bar.prefix(), index + 1));
            }
        },
    )
}
