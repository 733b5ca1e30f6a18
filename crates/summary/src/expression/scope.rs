//! The names that an expression may use.
//!
//! A table's column may be called anything, such as `dose (mg)` or `a-b`. So a name is not told by its
//! form, but by comparing the text with the names that there are.

use lowvar_io::Run;

use super::tree::Expression;
use crate::variables::same_name;

/// A name that holds one of these must be quoted, so that `a>0` is a comparison in every run.
pub(super) const COMPARISON_SIGNS: [char; 4] = ['<', '>', '=', '!'];

/// The run's quantities, and the derived quantities that were given a name.
pub(crate) struct Scope<'a> {
    pub(super) run: &'a Run,
    defined: Vec<(String, Expression)>,
}

/// A name at the start of a text.
pub(super) struct Found {
    /// The bytes of the text that spell it.
    pub length: usize,
    pub meaning: Expression,
}

impl<'a> Scope<'a> {
    pub fn new(run: &'a Run) -> Self {
        Self { run, defined: Vec::new() }
    }

    pub(super) fn define(&mut self, name: &str, meaning: Expression) {
        self.defined.push((name.into(), meaning));
    }

    /// What this whole name stands for.
    pub(super) fn meaning(&self, name: &str) -> Option<Expression> {
        let found = self.find(|own| same_name(own, name).then_some(name.len())).next();
        found.map(|found| found.meaning)
    }

    /// The names that `text` begins with, the longest first.
    pub(super) fn names_at_start(&self, text: &str) -> Vec<Found> {
        let length = |name: &str| {
            spelled_length(name, text)
                .filter(|&length| !name.contains(COMPARISON_SIGNS) && ends_name(text, length))
        };
        let mut found: Vec<Found> = self.find(length).collect();
        found.sort_by_key(|found| std::cmp::Reverse(found.length));
        found
    }

    /// All that have a name to which `length` gives a length.
    fn find(&self, length: impl Fn(&str) -> Option<usize> + Copy) -> impl Iterator<Item = Found> {
        let stored = self.run.quantities().iter().enumerate().filter_map(move |(index, own)| {
            let length = length(own.name()).max(length(own.column()))?;
            Some(Found { length, meaning: Expression::Quantity(index) })
        });
        let defined = self.defined.iter().filter_map(move |(name, meaning)| {
            Some(Found { length: length(name)?, meaning: meaning.clone() })
        });
        stored.chain(defined)
    }
}

pub(super) fn is_word_character(c: char) -> bool {
    c.is_alphanumeric() || c == '_' || c == '.'
}

/// How many bytes at the start of `text` spell `name`, if any do. Spaces do not count.
fn spelled_length(name: &str, text: &str) -> Option<usize> {
    let mut typed = text.char_indices().filter(|&(_, c)| c != ' ');
    let mut length = None;
    for wanted in name.chars().filter(|&c| c != ' ') {
        let (at, _) = typed.next().filter(|&(_, c)| c == wanted)?;
        length = Some(at + wanted.len_utf8());
    }
    length
}

/// Whether a name can end after so many bytes. It cannot inside a word, or before indices or arguments.
fn ends_name(text: &str, length: usize) -> bool {
    let (name, rest) = text.split_at(length);
    let is_inside_word = name.ends_with(is_word_character) && rest.starts_with(is_word_character);
    !is_inside_word && !rest.trim_start().starts_with(['[', '('])
}
