//! The columns that the user has named as weights or controls.

/// Names of variables, and expressions.
#[derive(Clone, Copy)]
pub(crate) struct Auxiliary<'a>(pub &'a [String]);

impl Auxiliary<'_> {
    /// Whether one of them names this column, or the array that it is an element of, in any letter case.
    pub fn names(self, column: &str) -> bool {
        let is_named_by = |text: &String| {
            column
                .to_lowercase()
                .strip_prefix(&text.trim().to_lowercase())
                .is_some_and(|rest| rest.is_empty() || rest.starts_with(['[', '.']))
        };
        !column.is_empty() && self.0.iter().any(is_named_by)
    }

    /// Whether one of them names it, or has its name as a whole word.
    pub fn uses(self, column: &str) -> bool {
        let is_in_word = |c: char| c.is_alphanumeric() || c == '_';
        let is_used_by = |text: &String| {
            text.match_indices(column).any(|(at, _)| {
                !text[..at].ends_with(is_in_word)
                    && !text[at + column.len()..].starts_with(is_in_word)
            })
        };
        self.names(column) || !column.is_empty() && self.0.iter().any(is_used_by)
    }
}
