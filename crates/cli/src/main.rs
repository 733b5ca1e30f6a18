//! The `lowvar` command: flags in, tables out.

mod arguments;
mod estimation;
mod output;
mod progress;
mod selection;

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{CommandFactory, Parser};
use lowvar_estimators::{Error, ErrorKind, Result};
use lowvar_io::{Input, Reader};

use arguments::{Arguments, Command, Estimate, Format, Method};
use output::{Report, visible};
use progress::Progress;

const REFUSED: u8 = 2;

fn main() -> ExitCode {
    let arguments = Arguments::parse();
    if arguments.verbose > 0 {
        let logs =
            tracing_subscriber::fmt().with_max_level(tracing::Level::DEBUG).with_writer(io::stderr);
        logs.with_timer(tracing_subscriber::fmt::time::uptime()).with_target(false).init();
    }
    let outcome = match &arguments.command {
        Command::Estimate(estimate) => run(estimate, arguments.verbose == 0),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(*shell, &mut Arguments::command(), "lowvar", &mut script);
            print(&script)
        }
    };
    outcome.map_or_else(
        |error| {
            tell(&format!("error: {error}"));
            ExitCode::from(REFUSED)
        },
        |()| ExitCode::SUCCESS,
    )
}

/// A message that cannot be shown is no reason to fail.
fn tell(message: &str) {
    let _ = writeln!(io::stderr(), "{}", visible(message));
}

/// A reader that has seen enough, such as `head`, is no error.
fn print(bytes: &[u8]) -> Result<()> {
    match io::stdout().write_all(bytes).and_then(|()| io::stdout().flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(Error::new(
            ErrorKind::System,
            format!("cannot write the results: {error}"),
            "check where they go",
        )),
        _ => Ok(()),
    }
}

fn inputs(paths: &[PathBuf]) -> impl Iterator<Item = Input> {
    paths.iter().map(|path| if path.as_os_str() == "-" { Input::stdin() } else { path.into() })
}

fn run(arguments: &Estimate, shows_progress: bool) -> Result<()> {
    estimation::check(arguments)?;
    arguments.plot.as_deref().map_or(Ok(()), output::plot::check_path)?;
    let pool =
        rayon::ThreadPoolBuilder::new().num_threads(arguments.threads.map_or(0, usize::from));
    pool.build_global().map_err(|error| {
        Error::new(ErrorKind::System, format!("cannot start the threads: {error}"), "ask for fewer")
    })?;

    let paths = [&arguments.draws, &arguments.diagnostic, &arguments.gradients, &arguments.values];
    let progress = Progress::new(shows_progress, paths.into_iter().flatten());
    let run = Reader::new(inputs(&arguments.draws).chain(inputs(&arguments.diagnostic)))
        .gradients(inputs(&arguments.gradients))
        .values(inputs(&arguments.values))
        .potential(arguments.potential)
        .draws_first(arguments.draws_first)
        .needs_gradients(arguments.method != Method::Plain)
        .on_progress(progress.reading())
        .read()?;
    let wanted = selection::wanted(&run, &arguments.vars, &arguments.prob)?;
    let estimates = estimation::estimate(&run, &wanted, arguments, &progress.runner())
        .map_err(|error| located(error, arguments))?;
    drop(progress);

    let report = Report::new(&run, estimates, arguments.sd);
    arguments.plot.as_deref().map_or(Ok(()), |path| output::plot::write(&report, path))?;
    print(
        match arguments.format {
            Format::Table => output::table::render(&report),
            Format::Csv => output::records::csv(&report),
            Format::Json => output::records::json(&report),
        }
        .as_bytes(),
    )?;
    report.messages(arguments.format == Format::Table).iter().for_each(|message| tell(message));
    Ok(())
}

/// Names the files in an error about their draws, and the flag that would turn a wrong sign.
fn located(error: Error, arguments: &Estimate) -> Error {
    let lists = [&arguments.diagnostic, &arguments.gradients, &arguments.draws];
    let files = lists.into_iter().find(|files| !files.is_empty()).expect("draws are required");
    let first = inputs(files).next().map(|input| input.to_string()).unwrap_or_default();
    let place =
        if files.len() > 1 { format!("{first} and {} more", files.len() - 1) } else { first };
    match error.kind() {
        ErrorKind::WrongGradient if arguments.diagnostic.is_empty() && error.is_flipped_sign() => {
            let remedy =
                if arguments.potential { "so leave out --potential" } else { "so add --potential" };
            Error::new(error.kind(), error.to_string(), remedy).context(place)
        }
        ErrorKind::WrongGradient | ErrorKind::TooFewDraws | ErrorKind::NotFinite => {
            error.context(place)
        }
        _ => error,
    }
}
