//! `lowvar estimate`: read a run, summarise it, and show the summary.

use std::path::{Path, PathBuf};

use lowvar_summary::{Error, ErrorKind, Input, Reader, Result, Summary};

use crate::arguments::{EstimateFlags, Format, MethodFlag};
use crate::progress::Progress;
use crate::{plot_file, request, terminal, threads};

pub fn run(flags: &EstimateFlags, is_verbose: bool) -> Result<()> {
    // Reading can take long, so faults in the flags are refused first.
    let request = request::from_flags(flags)?;
    request.check()?;
    if let Some(path) = &flags.plot {
        plot_file::check(path)?;
    }
    threads::start(flags.threads)?;

    let paths = [&flags.draws, &flags.diagnostic, &flags.gradients, &flags.values];
    // Logs and a progress bar would overwrite each other.
    let progress = Progress::new(!is_verbose, paths.into_iter().flatten());
    let run = reader(flags).on_progress(progress.reading()).read()?;
    let request = request::with_variables(request, &flags.vars, &run).runner(&progress.runner());
    let (request, note) = request::with_default_interval(request, flags, &run);
    let summary = Summary::new(&run, &request).map_err(|error| name_files(error, flags))?;
    drop(progress);
    show(&summary, flags, is_verbose)?;
    note.iter().for_each(|note| terminal::tell("note", note));
    Ok(())
}

fn input(path: &Path) -> Input {
    if path.as_os_str() == "-" { Input::stdin() } else { path.into() }
}

fn reader(flags: &EstimateFlags) -> Reader {
    let inputs = |paths: &[PathBuf]| paths.iter().map(|path| input(path)).collect::<Vec<_>>();
    let reader = Reader::new([inputs(&flags.draws), inputs(&flags.diagnostic)].concat())
        .gradients(inputs(&flags.gradients))
        .values(inputs(&flags.values))
        .potential(flags.potential)
        .draws_first(flags.draws_first)
        .chains_first(flags.chains_first)
        .needs_gradients(flags.method != MethodFlag::Plain);
    match &flags.log_density {
        Some(column) => reader.log_density(column),
        None => reader,
    }
}

fn show(summary: &Summary, flags: &EstimateFlags, is_verbose: bool) -> Result<()> {
    if let Some(path) = &flags.plot {
        plot_file::write(path, &summary.svg())?;
    }
    let results = match flags.format {
        Format::Table if is_verbose => summary.verbose_table(),
        Format::Table => summary.table(),
        Format::Csv => summary.csv(),
        Format::Json => summary.json(),
    };
    terminal::print(results.as_bytes())?;
    // JSON has all notes in fields of their own, and CSV has those of the rows.
    let notes = match flags.format {
        Format::Table => summary.notes(),
        Format::Csv => summary.run_notes().to_vec(),
        Format::Json => Vec::new(),
    };
    notes.iter().for_each(|note| terminal::tell("note", note));
    summary.warnings().iter().for_each(|warning| terminal::tell("warning", warning));
    Ok(())
}

/// Names the files in an error about their draws, and the flag that would turn a wrong sign.
fn name_files(error: Error, flags: &EstimateFlags) -> Error {
    let lists = [&flags.diagnostic, &flags.gradients, &flags.draws];
    let files = lists.into_iter().find(|files| !files.is_empty()).expect("draws are required");
    let place = match files.len() - 1 {
        0 => input(&files[0]).to_string(),
        others => format!("{} and {others} more", input(&files[0])),
    };
    // The sign in CmdStan's diagnostic files is fixed, so no flag turns it.
    if error.is_flipped_sign() && flags.diagnostic.is_empty() {
        let remedy =
            if flags.potential { "so leave out --potential" } else { "so add --potential" };
        return Error::new(error.kind(), error.to_string(), remedy).context(place);
    }
    match error.kind() {
        ErrorKind::WrongGradient | ErrorKind::TooFewDraws | ErrorKind::NotFinite => {
            error.context(place)
        }
        _ => error,
    }
}
