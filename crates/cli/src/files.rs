//! The files of a run, as the flags give them.

use std::path::{Path, PathBuf};

use lowvar_summary::{Error, ErrorKind, Input, Reader};

use crate::arguments::InputFlags;

pub fn input(path: &Path) -> Input {
    if path.as_os_str() == "-" { Input::stdin() } else { path.into() }
}

pub fn paths(flags: &InputFlags) -> impl Iterator<Item = &PathBuf> {
    [&flags.draws, &flags.diagnostic, &flags.gradients, &flags.values].into_iter().flatten()
}

pub fn reader(flags: &InputFlags) -> Reader {
    let inputs = |paths: &[PathBuf]| paths.iter().map(|path| input(path)).collect::<Vec<_>>();
    let reader = Reader::new([inputs(&flags.draws), inputs(&flags.diagnostic)].concat())
        .gradients(inputs(&flags.gradients))
        .values(inputs(&flags.values))
        .potential(flags.potential)
        .draws_first(flags.draws_first)
        .chains_first(flags.chains_first);
    match &flags.log_density {
        Some(column) => reader.log_density(column),
        None => reader,
    }
}

/// Names the files in an error about their draws, and the flag that would turn a wrong sign.
pub fn name_in_error(error: Error, flags: &InputFlags) -> Error {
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
        ErrorKind::WrongGradient
        | ErrorKind::TooFewDraws
        | ErrorKind::NotFinite
        | ErrorKind::Unreliable => error.context(place),
        _ => error,
    }
}
