//! Naming coordinates in messages.

/// A message names at most this many things.
const MAX_NAMED: usize = 5;

/// "coordinate a", or "coordinates a, b, c, d, e and 7 more". Those without a name are numbered.
pub(crate) fn list_coordinates(indices: &[usize], names: &[String]) -> String {
    let name = |&index: &usize| names.get(index).cloned().unwrap_or_else(|| index.to_string());
    let noun = if indices.len() == 1 { "coordinate" } else { "coordinates" };
    format!("{noun} {}", list(indices.len(), indices.iter().map(name)))
}

/// "a", or "coordinate 3" if it has no name.
pub(crate) fn coordinate_name(index: usize, names: &[String]) -> String {
    names.get(index).cloned().unwrap_or_else(|| format!("coordinate {index}"))
}

/// The first few of `count` items, and how many more there are.
pub(super) fn list(count: usize, items: impl Iterator<Item = String>) -> String {
    let shown = items.take(MAX_NAMED).collect::<Vec<_>>().join(", ");
    if count <= MAX_NAMED { shown } else { format!("{shown} and {} more", count - MAX_NAMED) }
}
