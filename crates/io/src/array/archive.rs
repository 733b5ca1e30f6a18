//! Finding the draws, the gradients and the values among the arrays of an `.npz`.

use std::io::Read;

use lowvar_core::{Error, Result};
use zip::ZipArchive;
use zip::result::ZipError;

use super::axes::{AxisOrder, KnownChains};
use super::npy;
use crate::input::Archive;
use crate::limits;
use crate::messages::{listed, malformed, quoted};
use crate::sheet::Sheet;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    Draws,
    Gradients,
    Values,
    LogDensities,
    Divergences,
}

impl Role {
    const ALL: [Self; 5] =
        [Self::Draws, Self::Gradients, Self::Values, Self::LogDensities, Self::Divergences];

    /// What an archive may call the array, the usual name first.
    fn names(self) -> &'static [&'static str] {
        match self {
            Self::Draws => &["draws", "x", "states", "samples", "positions"],
            Self::Gradients => &["gradients", "g", "grad", "grads", "gradient", "scores", "grad_x"],
            Self::Values => &["values", "f"],
            Self::LogDensities => &["log_densities", "log_density", "lp__"],
            Self::Divergences => &["divergences", "diverging", "divergent__"],
        }
    }

    fn fits(self, entry: &Entry) -> bool {
        self.names().contains(&entry.name.to_lowercase().as_str())
    }
}

/// One array of an archive.
struct Entry {
    index: usize,
    name: String,
}

fn damaged(error: ZipError) -> Error {
    malformed(format!("it is a damaged archive ({error})"), "save it again with numpy.savez")
}

/// The array of the first role, and those of any other roles that the archive has.
pub(crate) fn read(
    place: &str,
    bytes: Box<dyn Archive>,
    roles: &[Role],
    mut order: AxisOrder,
) -> Result<Vec<(Role, Sheet)>> {
    let mut archive = ZipArchive::new(bytes).map_err(damaged)?;
    let entries = entries(&mut archive)?;
    let mut sheets: Vec<(Role, Sheet)> = Vec::new();
    for &role in roles {
        let Some(entry) = choose(&entries, role, role == roles[0])? else { continue };
        let file = archive.by_index(entry.index).map_err(damaged)?;
        let size = file.size();
        limits::check_expansion(file.compressed_size(), size)?;
        let array = format!("array {}", quoted(&entry.name));
        let sheet =
            npy::read(format!("{place}, {array}"), file.take(size.saturating_add(1)), order)
                .map_err(|error| error.context(&array))?;
        order.known = order.known.or(Some(KnownChains::of([&sheet])));
        sheets.push((role, sheet));
    }
    let unknown = entries.iter().filter(|entry| !Role::ALL.iter().any(|role| role.fits(entry)));
    let unknown: Vec<&str> = unknown.map(|entry| entry.name.as_str()).collect();
    if entries.len() > 1 && !unknown.is_empty() {
        let (_, first) = &mut sheets[0];
        first.warn(format_args!("the archive's other arrays were left out: {}", listed(unknown)));
    }
    Ok(sheets)
}

/// How many numbers the arrays hold that have a role.
pub(crate) fn count_numbers(bytes: Box<dyn Archive>) -> Result<usize> {
    let mut archive = ZipArchive::new(bytes).map_err(damaged)?;
    let entries = entries(&mut archive)?;
    let is_read =
        |entry: &&Entry| entries.len() == 1 || Role::ALL.iter().any(|role| role.fits(entry));
    let count = |entry: &Entry| npy::count_numbers(archive.by_index(entry.index).map_err(damaged)?);
    entries.iter().filter(is_read).map(count).sum()
}

fn entries(archive: &mut ZipArchive<Box<dyn Archive>>) -> Result<Vec<Entry>> {
    let mut entries = Vec::new();
    for index in 0..archive.len() {
        let file = archive.by_index_raw(index).map_err(damaged)?;
        if let Some(name) = String::from_utf8_lossy(file.name_raw()).strip_suffix(".npy") {
            entries.push(Entry { index, name: name.into() });
        }
    }
    Ok(entries)
}

/// The array that fills a role. An archive's only array fills the required role, whatever its name.
fn choose(entries: &[Entry], role: Role, is_required: bool) -> Result<Option<&Entry>> {
    let fitting: Vec<&Entry> = entries.iter().filter(|entry| role.fits(entry)).collect();
    match (entries, &fitting[..]) {
        ([], _) => {
            let cause = "it is an archive without arrays, such as a workbook";
            Err(malformed(cause, "save it as CSV, .npy or .npz"))
        }
        ([only], _) => Ok(is_required.then_some(only)),
        (_, [entry]) => Ok(Some(entry)),
        (_, []) if !is_required => Ok(None),
        _ => {
            let cause = format!(
                "its arrays are {}, and not exactly one of them is the {}",
                listed(entries.iter().map(|entry| entry.name.as_str())),
                role.names()[0]
            );
            Err(malformed(cause, "call them draws, gradients and values"))
        }
    }
}
