//! Naming coordinates in messages.

/// A message names at most this many coordinates.
const MAX_NAMED: usize = 5;

/// "coordinate a", or "coordinates a, b, c, d, e and 7 more". Those without a name are numbered.
pub(super) fn list_coordinates(indices: &[usize], names: &[String]) -> String {
    let name = |&index: &usize| names.get(index).cloned().unwrap_or_else(|| index.to_string());
    let shown = indices.iter().take(MAX_NAMED).map(name).collect::<Vec<_>>().join(", ");
    match indices.len() {
        1 => format!("coordinate {shown}"),
        ..=MAX_NAMED => format!("coordinates {shown}"),
        count => format!("coordinates {shown} and {} more", count - MAX_NAMED),
    }
}
