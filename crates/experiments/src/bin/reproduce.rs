//! The program behind `cargo xtask reproduce`.

use std::io::{IsTerminal, Write, stderr, stdout};
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use clap::Parser;
use indicatif::{ProgressBar, ProgressStyle};
use lowvar_core::{Error, ErrorKind, Result};
use lowvar_estimators::Runner;
use lowvar_experiments::{Context, EXPERIMENTS, Experiment, Report, Size};

/// The length of one stage on the progress bar.
const STAGE: u64 = 1000;

/// Regenerates the papers' tables and figures, and writes a report.
#[derive(Parser)]
#[command(name = "reproduce", bin_name = "cargo xtask reproduce")]
struct Arguments {
    /// The experiments to run [default: all but auto-coverage]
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
    /// The number of threads, which changes no result [default: all cores]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
    /// The folder for the results and the report
    #[arg(long, value_name = "DIR", default_value = "target/reproduce")]
    out: PathBuf,
    /// A folder with data sets that do not come with the repository
    #[arg(long, value_name = "DIR")]
    data: Option<PathBuf>,
}

/// Output that is lost, as on a closed pipe, is no reason to stop the work.
fn say(mut stream: impl Write, line: std::fmt::Arguments<'_>) {
    let _ = writeln!(stream, "{line}");
}

fn main() -> ExitCode {
    match run(&Arguments::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            say(stderr(), format_args!("error: {error}"));
            ExitCode::from(2)
        }
    }
}

fn run(arguments: &Arguments) -> Result<()> {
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
    let runner = arguments.threads.map_or(Ok(Runner::new()), Runner::with_threads)?;
    let report = Report::create(&arguments.out)?;
    for experiment in chosen {
        let (bar, started) = (progress_bar(experiment.name), Instant::now());
        let context = context(arguments, &runner, &bar);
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
    say(stdout(), format_args!("report: {}", report.page().display()));
    Ok(())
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
    let size = match (arguments.full, arguments.tiny) {
        (true, _) => Size::Full,
        (_, true) => Size::Tiny,
        _ => Size::Default,
    };
    let stage_start = Arc::new(AtomicU64::new(0));
    let (job_bar, job_start) = (bar.clone(), Arc::clone(&stage_start));
    let runner = runner.clone().on_progress(move |progress| {
        let within = STAGE * progress.done as u64 / progress.total as u64;
        job_bar.set_position(job_bar.position().max(job_start.load(Ordering::Relaxed) + within));
    });
    let (bar, logs) = (bar.clone(), arguments.full && !stderr().is_terminal());
    Context::new(size, arguments.seed, runner, arguments.data.clone()).on_stage(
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
