//! The names and words by which a table marks its rows as warm-up.

use crate::names::bare;

/// What the warm-up is called, as a column of flags or as a word in a column of phases.
const WARM_UP: [&str; 5] = ["warmup", "burnin", "iswarmup", "isburnin", "inwarmup"];
/// The same, for names that a model's own variable may have as well.
const PERHAPS_WARM_UP: [&str; 6] = ["tune", "tuning", "adapt", "adapting", "adaptation", "burn"];
/// What the rest of a chain is called.
const SAMPLING: [&str; 6] = ["sampling", "sample", "posterior", "postwarmup", "main", "production"];
/// What a column of such words is called.
const PHASES: [&str; 3] = ["phase", "stage", "period"];

/// What a column's name says about the warm-up.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum PhaseName {
    /// It is true in the warm-up.
    Flag,
    /// It may be such a flag, or a variable.
    PerhapsFlag,
    /// It may name the phase of each row in words.
    Phase,
}

impl PhaseName {
    pub fn of(name: &str) -> Option<Self> {
        let name = bare(name);
        let lists = [
            (&WARM_UP[..], Self::Flag),
            (&PERHAPS_WARM_UP, Self::PerhapsFlag),
            (&PHASES, Self::Phase),
        ];
        lists.into_iter().find(|(names, _)| names.contains(&&*name)).map(|(_, kind)| kind)
    }

    /// Whether a word in such a column marks its row as warm-up, if the word says.
    pub fn marks_warm_up(self, word: &str) -> Option<bool> {
        let word = bare(word);
        match &*word {
            "yes" | "y" | "t" if self != Self::Phase => Some(true),
            "no" | "n" | "f" if self != Self::Phase => Some(false),
            word if WARM_UP.contains(&word) || PERHAPS_WARM_UP.contains(&word) => Some(true),
            word if SAMPLING.contains(&word) => Some(false),
            _ => None,
        }
    }
}
