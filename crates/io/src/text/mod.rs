//! Tables of text, CmdStan's among them.

mod batch;
mod cell;
mod chain_column;
mod fields;
mod header_doubt;
mod layout;
mod lines;
mod record;
mod rows;

use std::io::Read;

use lowvar_core::Result;

use crate::limits;
use crate::messages::malformed;
use crate::origin::Origin;
use crate::sheet::Sheet;
use crate::stan::kind::Kind;
use crate::stan::settings::{Settings, begins_settings};
use layout::Layout;
use lines::{Line, Lines};
use rows::Rows;

/// The layout is told from this many lines.
const SAMPLE_LINES: usize = 200;
/// Once the lines hold this many bytes the table is a wide one, and fewer of them are enough.
const WIDE_SAMPLE_BYTES: usize = 1 << 16;
const WIDE_SAMPLE_LINES: usize = 6;
/// So many lines above Stan's settings are passed over, such as a spreadsheet's `sep=,`.
const MAX_TITLE_LINES: usize = 5;
/// The most comments among those lines that are kept.
const MAX_COMMENTS: usize = 1000;
/// Finding the layout copies each field of those lines, and each column is then described.
const LAYOUT_BYTES_PER_LINE_BYTE: usize = 50;

/// The start of a text, which is read before its layout is known.
#[derive(Default)]
struct Opening {
    settings: Settings,
    /// The last comment above the table, where NumPy puts its header.
    last_leading_comment: Option<Line>,
    /// The first lines that are neither blank nor comments.
    sample: Vec<Line>,
    /// The comments among those lines, which may be rows that begin with `#`.
    later_comments: Vec<Line>,
}

impl Opening {
    fn read(lines: &mut Lines<'_>) -> Result<Self> {
        let wanted_lines =
            |bytes| if bytes > WIDE_SAMPLE_BYTES { WIDE_SAMPLE_LINES } else { SAMPLE_LINES };
        let mut opening = Self::default();
        let mut line = Line::default();
        let mut bytes = 0;
        while opening.sample.len() < wanted_lines(bytes) && lines.next(&mut line)? {
            // Stan's settings count the rows of warm-up, so a title above them must not hide them.
            if opening.sample.len() <= MAX_TITLE_LINES
                && line.comment().is_some_and(begins_settings)
                && !opening.settings.has_stan_version()
            {
                opening = Self::default();
            }
            let kept_in = match line.comment() {
                _ if line.text.trim().is_empty() => continue,
                Some(comment) if opening.sample.is_empty() => {
                    opening.settings.read_comment(comment);
                    opening.last_leading_comment = Some(line.clone());
                    continue;
                }
                // Stan's later comments are never rows, and may hold a whole mass matrix.
                Some(_) if !opening.settings.is_empty() => continue,
                Some(_) if opening.later_comments.len() >= MAX_COMMENTS => continue,
                Some(_) => &mut opening.later_comments,
                None => &mut opening.sample,
            };
            bytes += line.text.len();
            limits::check("bytes in its first lines", bytes, 4 * limits::LINE_BYTES)?;
            kept_in.push(line.clone());
        }
        if let [_header, row, ..] = &opening.sample[..] {
            opening.settings.read_first_row(&row.text);
        }
        Ok(opening)
    }
}

pub(crate) fn read(place: String, reader: impl Read) -> Result<Sheet> {
    let mut lines = Lines::new(reader);
    let Opening { settings, last_leading_comment, mut sample, later_comments } =
        Opening::read(&mut lines)?;
    let mut sheet = Sheet::new(place, Origin::Text);
    if settings.has_stan_version() {
        settings.check_method()?;
        // A chain that has only just begun may not have finished its header.
        if sample.first().is_none_or(|header| !header.is_ended) {
            sheet.stan = Some(Kind::Unstarted);
            return Ok(sheet);
        }
    }
    let longest_line = sample.iter().map(|line| line.text.len()).max().unwrap_or(0);
    limits::check_room(longest_line * LAYOUT_BYTES_PER_LINE_BYTE)?;
    let layout = match Layout::with_unnamed_parameters(&settings, &sample)? {
        Some(layout) => Some(layout),
        None => Layout::of(last_leading_comment.as_ref(), &sample)?,
    };
    sheet.stan_source = settings.source.clone();
    let Some(layout) = layout.filter(|layout| layout.width > 0) else {
        let cause = "it has too few draws: there is no row of numbers";
        return Err(malformed(cause, "check that it is the right file"));
    };
    let mut rows = Rows::new(sheet, &layout, &settings)?;
    sample.extend(later_comments);
    sample.sort_by_key(|line| line.number);
    for line in sample.iter().filter(|line| line.number > layout.before_data) {
        rows.feed(line)?;
    }
    batch::feed_all(&mut lines, &mut rows, layout.separator, layout.width)?;
    rows.finish()
}
