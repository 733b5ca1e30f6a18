//! `lowvar estimate`: read a run, summarise it, and show the summary.

use lowvar_summary::{Result, Summary};

use crate::arguments::{EstimateFlags, Format, MethodFlag};
use crate::progress::Progress;
use crate::{files, plot_file, request, terminal, threads};

pub fn run(flags: &EstimateFlags, is_verbose: bool) -> Result<()> {
    // Reading can take long, so faults in the flags are refused first.
    let request = request::from_flags(flags)?;
    request.check()?;
    if let Some(path) = &flags.plot {
        plot_file::check(path)?;
    }
    threads::start(flags.threads)?;

    // Logs and a progress bar would overwrite each other.
    let progress = Progress::new(!is_verbose, files::paths(&flags.input));
    let has_own_controls = !flags.controls.is_empty() || !flags.next_mean.is_empty();
    let reader = files::reader(&flags.input)
        .auxiliary(request::auxiliary(flags))
        .needs_gradients(flags.method != MethodFlag::Plain && !has_own_controls);
    let run = reader.on_progress(progress.reading()).read()?;
    let request = request::with_variables(request, &flags.vars, &run).runner(&progress.runner());
    let (request, note) = request::with_default_interval(request, flags, &run);
    let summary =
        Summary::new(&run, &request).map_err(|error| files::name_in_error(error, &flags.input))?;
    drop(progress);
    show(&summary, flags, is_verbose)?;
    note.iter().for_each(|note| terminal::tell("note", note));
    Ok(())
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
