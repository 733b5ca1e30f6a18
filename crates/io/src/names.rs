//! What the names of columns mean, and how they are matched.

use std::cell::OnceCell;
use std::collections::{HashMap, HashSet};

use lowvar_core::Result;

use crate::messages::{malformed, quoted};

const GRADIENT_PREFIX: &str = "grad_";
/// What ArviZ, R's posterior package and Stan's tools call the column of chains.
const CHAIN_NAMES: [&str; 3] = ["chain", ".chain", "chain__"];
/// What samplers call a column that numbers the draws, without case or punctuation. Those that start again in each
/// chain come first.
const COUNTER_NAMES: [&str; 15] = [
    "iteration",
    "iterations",
    "iter",
    "it",
    "generation",
    "gen",
    "state",
    "sweep",
    "cycle",
    "step",
    "draw",
    "drawid",
    "sample",
    "sampleid",
    "samplenumber",
];

/// The name that follows `grad_`, which may be in any letter case.
pub(crate) fn gradient_of(name: &str) -> Option<&str> {
    let (prefix, rest) = name.split_at_checked(GRADIENT_PREFIX.len())?;
    (prefix.eq_ignore_ascii_case(GRADIENT_PREFIX) && !rest.is_empty()).then_some(rest)
}

pub(crate) fn is_chain(name: &str) -> bool {
    CHAIN_NAMES.iter().any(|known| known.eq_ignore_ascii_case(name))
}

/// If counters are called so, the rank of the name. The lower it is, the more it says about the order.
pub(crate) fn counter_name_rank(name: &str) -> Option<usize> {
    let name = bare(name);
    COUNTER_NAMES.iter().position(|known| *known == name)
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

/// A name in lower case and without punctuation, so that `.log_weight` and `LogWeight` are one.
pub(crate) fn bare(name: &str) -> String {
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// One spelling for all ways to write an element of an array: `A[1, 2]`, Stan's `A.1.2`, and the
/// `A.1.2.` that R makes of the first, are all `A[1,2]`.
pub(crate) fn spelling(name: &str) -> String {
    let name: String = name.chars().filter(|c| !c.is_whitespace()).collect();
    let is_index = |piece: &&str| piece.bytes().all(|byte| byte.is_ascii_digit());
    let pieces: Vec<&str> = name.split('.').collect();
    let index_count = pieces[1..].iter().copied().rev().take_while(is_index).count();
    let (stem, indices) = pieces.split_at(pieces.len() - index_count);
    let indices: Vec<&str> = indices.iter().copied().filter(|index| !index.is_empty()).collect();
    if indices.is_empty() {
        return name;
    }
    format!("{}[{}]", stem.join("."), indices.join(","))
}

/// Finds a column by its exact name. Failing that, any [`spelling`] will do, and then any letter
/// case, if only one column fits.
#[derive(Default)]
pub(crate) struct NameIndex {
    exact: HashMap<String, usize>,
    /// Most files spell their names alike, so this is made only once an exact name is not found.
    inexact: OnceCell<InexactNames>,
}

/// `None` marks a key that several names share.
#[derive(Default)]
struct InexactNames {
    by_spelling: HashMap<String, Option<usize>>,
    by_lower_case: HashMap<String, Option<usize>>,
}

impl NameIndex {
    pub fn of<'a>(names: impl Iterator<Item = (usize, &'a str)>) -> Self {
        let exact = names.map(|(index, name)| (name.into(), index)).collect();
        Self { exact, inexact: OnceCell::new() }
    }

    pub fn find(&self, name: &str) -> Option<usize> {
        if let Some(&index) = self.exact.get(name) {
            return Some(index);
        }
        let inexact = self.inexact.get_or_init(|| InexactNames::of(&self.exact));
        let name = spelling(name);
        *inexact
            .by_spelling
            .get(&name)
            .or_else(|| inexact.by_lower_case.get(&name.to_lowercase()))?
    }
}

impl InexactNames {
    fn of(exact: &HashMap<String, usize>) -> Self {
        let mut all = Self::default();
        for (name, &index) in exact {
            let name = spelling(name);
            let entries =
                [all.by_lower_case.entry(name.to_lowercase()), all.by_spelling.entry(name)];
            for entry in entries {
                entry.and_modify(|shared| *shared = None).or_insert(Some(index));
            }
        }
        all
    }
}
