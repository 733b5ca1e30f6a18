//! The pieces that errors and warnings are made of.

use lowvar_core::{Error, ErrorKind};

/// A message shows at most this many characters of a user's text.
const QUOTED_CHARACTERS: usize = 60;
/// A message lists at most this many names, and counts the rest.
const LISTED_NAMES: usize = 5;

pub(crate) fn malformed(cause: impl Into<String>, remedy: impl Into<String>) -> Error {
    Error::new(ErrorKind::Malformed, cause, remedy)
}

pub(crate) fn mismatched(cause: impl Into<String>, remedy: impl Into<String>) -> Error {
    Error::new(ErrorKind::ShapeMismatch, cause, remedy)
}

/// A user's text for a message: quoted, escaped, and cut to a readable length.
pub(crate) fn quoted(text: &str) -> String {
    let shown: String = text.chars().take(QUOTED_CHARACTERS).collect();
    let ellipsis = if shown.len() < text.len() { "…" } else { "" };
    format!("{shown:?}{ellipsis}")
}

/// The first few of some names, quoted.
pub(crate) fn listed<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    let mut names = names.into_iter();
    let shown = names.by_ref().take(LISTED_NAMES).map(quoted).collect::<Vec<_>>().join(", ");
    match names.count() {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}
