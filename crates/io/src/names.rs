//! What the names of columns mean, and how they are matched.

use std::collections::{HashMap, HashSet};

use lowvar_core::Result;

use crate::messages::{malformed, quoted};

const GRADIENT_PREFIX: &str = "grad_";
/// What ArviZ, R's posterior package and Stan's tools call the column of chains.
const CHAIN_NAMES: [&str; 3] = ["chain", ".chain", "chain__"];

/// The name that follows `grad_`, which may be in any letter case.
pub(crate) fn gradient_of(name: &str) -> Option<&str> {
    let (prefix, rest) = name.split_at_checked(GRADIENT_PREFIX.len())?;
    (prefix.eq_ignore_ascii_case(GRADIENT_PREFIX) && !rest.is_empty()).then_some(rest)
}

pub(crate) fn is_chain(name: &str) -> bool {
    CHAIN_NAMES.iter().any(|known| known.eq_ignore_ascii_case(name))
}

/// Refuses a name that comes twice. `things` says in the plural what the names belong to.
pub(crate) fn check_distinct<'a>(
    things: &str,
    names: impl IntoIterator<Item = &'a str>,
) -> Result<()> {
    let mut seen = HashSet::new();
    match names.into_iter().find(|name| !seen.insert(*name)) {
        Some(name) => {
            let cause = format!("two {things} are called {}", quoted(name));
            Err(malformed(cause, "give each its own name"))
        }
        None => Ok(()),
    }
}

/// Finds a column by its exact name, or else by its name in any letter case if that is unambiguous.
#[derive(Default)]
pub(crate) struct NameIndex {
    exact: HashMap<String, usize>,
    /// `None` marks a lower-case spelling that several names share.
    lower_case: HashMap<String, Option<usize>>,
}

impl NameIndex {
    pub fn of<'a>(names: impl Iterator<Item = (usize, &'a str)>) -> Self {
        let mut all = Self::default();
        for (index, name) in names {
            all.exact.insert(name.into(), index);
            let entry = all.lower_case.entry(name.to_lowercase());
            entry.and_modify(|shared| *shared = None).or_insert(Some(index));
        }
        all
    }

    pub fn find(&self, name: &str) -> Option<usize> {
        self.exact.get(name).copied().or_else(|| *self.lower_case.get(&name.to_lowercase())?)
    }
}
