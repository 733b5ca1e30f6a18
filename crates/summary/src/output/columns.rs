//! Laying out columns of text for a terminal.

use unicode_width::UnicodeWidthStr;

use super::numbers::MISSING;

const COLUMN_GAP: &str = "  ";

/// A line of headings, and one for each row. The columns must be equally long.
pub(super) fn lay_out(columns: Vec<Column>) -> String {
    let columns: Vec<Vec<String>> = columns.into_iter().map(Column::padded).collect();
    let mut text = String::new();
    for line in 0..columns.first().map_or(0, Vec::len) {
        let cells: Vec<&str> = columns.iter().map(|column| column[line].as_str()).collect();
        text += cells.join(COLUMN_GAP).trim_end();
        text.push('\n');
    }
    text
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Alignment {
    Left,
    Right,
    /// The cells line up on their decimal points, below a centred heading.
    DecimalPoint,
}

pub(super) struct Column {
    heading: String,
    alignment: Alignment,
    cells: Vec<String>,
}

impl Column {
    pub fn new(
        heading: impl Into<String>,
        alignment: Alignment,
        cells: impl Iterator<Item = Option<String>>,
    ) -> Self {
        let cells = cells.map(|cell| cell.unwrap_or_else(|| MISSING.into())).collect();
        Self { heading: heading.into(), alignment, cells }
    }

    /// The heading and then the cells, all equally wide on a terminal.
    fn padded(self) -> Vec<String> {
        let Self { heading, alignment, mut cells } = self;
        if alignment == Alignment::DecimalPoint {
            pad_fractions(&mut cells);
        }
        let width = cells.iter().map(|cell| cell.width()).fold(heading.width(), usize::max);
        let pad = |cell: &str| {
            let padding = " ".repeat(width - cell.width());
            if alignment == Alignment::Left { format!("{cell}{padding}") } else { padding + cell }
        };
        let heading = match alignment {
            Alignment::DecimalPoint => format!("{heading:^width$}"),
            Alignment::Left | Alignment::Right => pad(&heading),
        };
        [heading].into_iter().chain(cells.iter().map(|cell| pad(cell))).collect()
    }
}

/// Pads numbers on the right, so that all are equally long from the ends of their whole parts on.
fn pad_fractions(cells: &mut [String]) {
    let fraction = |cell: &str| cell.find(['.', '(', 'e']).map_or(0, |point| cell.len() - point);
    let longest = cells.iter().map(|cell| fraction(cell)).max().unwrap_or(0);
    for cell in cells {
        *cell += &" ".repeat(longest - fraction(cell));
    }
}
