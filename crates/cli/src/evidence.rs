//! `lowvar evidence` and `lowvar bayes-factor`.

use std::path::Path;

use lowvar_summary::{BayesFactor, Evidence, EvidenceRequest, Result, Setting};

use crate::arguments::{BayesFactorFlags, BriefFormat, EvidenceFlags};
use crate::progress::Progress;
use crate::{files, terminal, threads};

pub fn run(flags: &EvidenceFlags, is_verbose: bool) -> Result<()> {
    let request = request(flags);
    request.check()?;
    threads::start(flags.threads)?;

    let progress = Progress::new(!is_verbose, files::paths(&flags.input));
    let run = files::reader(&flags.input)
        .needs_gradients(false)
        .on_progress(progress.reading())
        .read()?;
    let evidence = Evidence::new(&run, &request.runner(&progress.runner()))
        .map_err(|error| files::name_in_error(error, &flags.input))?;
    drop(progress);
    match flags.format {
        BriefFormat::Json => terminal::print(evidence.json().as_bytes())?,
        BriefFormat::Table => {
            terminal::print(evidence.text().as_bytes())?;
            evidence.notes().iter().for_each(|note| terminal::tell("note", note));
        }
    }
    evidence.warnings().iter().for_each(|warning| terminal::tell("warning", warning));
    Ok(())
}

fn request(flags: &EvidenceFlags) -> EvidenceRequest {
    let to_turn = match flags.negative_log_density {
        true => "no --negative-log-density",
        false => "--negative-log-density",
    };
    let request = EvidenceRequest::new()
        .negative_log_density(flags.negative_log_density)
        .unbounded(flags.input.unbounded)
        .setting_name(Setting::Bounds, "--bounds")
        .setting_name(Setting::Unbounded, "--unbounded")
        .setting_name(Setting::LogDensity, "--log-density")
        .setting_name(Setting::NegativeLogDensity, to_turn)
        .setting_name(Setting::Offset, "--offset");
    let request = flags.input.bounds.iter().fold(request, EvidenceRequest::bounds);
    match flags.offset {
        Some(offset) => request.offset(offset),
        None => request,
    }
}

pub fn compare(flags: &BayesFactorFlags) -> Result<()> {
    let factor = BayesFactor::new(&read(&flags.first)?, &read(&flags.second)?);
    let result = match flags.format {
        BriefFormat::Table => factor.text(),
        BriefFormat::Json => factor.json(),
    };
    terminal::print(result.as_bytes())?;
    factor.warnings().iter().for_each(|warning| terminal::tell("warning", warning));
    Ok(())
}

fn read(path: &Path) -> Result<Evidence> {
    let input = files::input(path);
    input
        .short_text()
        .and_then(|text| Evidence::from_json(&text))
        .map_err(|error| error.context(input))
}
