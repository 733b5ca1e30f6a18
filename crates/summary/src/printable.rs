//! Making a user's text safe to show.

/// Whether a character could drive a terminal, reorder a line or break XML.
pub(crate) fn is_unsafe(c: char) -> bool {
    let sets_direction = matches!(
        c,
        '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}'
    );
    let breaks_line = matches!(c, '\u{2028}' | '\u{2029}');
    let is_outside_xml = matches!(c, '\u{fffe}' | '\u{ffff}');
    c.is_control() || sets_direction || breaks_line || is_outside_xml
}

/// The text with every character spelled out that could drive a terminal or reorder a line.
///
/// A summary's table, CSV, JSON and plot are safe already. Names, warnings and errors hold a run's own
/// text, so pass them through this before showing them, if the run came from someone else.
///
/// ```
/// assert_eq!(lowvar_summary::printable("σ\u{1b}[2J"), "σ\\u{1b}[2J");
/// ```
pub fn printable(text: &str) -> String {
    let shown = |c: char| if is_unsafe(c) { c.escape_default().to_string() } else { c.into() };
    text.chars().map(shown).collect()
}
