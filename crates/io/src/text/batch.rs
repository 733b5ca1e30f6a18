//! Many lines at a time, of which those that hold nothing but numbers are parsed on all threads.

use lowvar_core::{Error, Result};
use rayon::prelude::*;

use super::lines::{Line, Lines};
use super::rows::Rows;

/// Large enough to share out, and small enough to stay in cache.
const BATCH_BYTES: usize = 1 << 19;
const BATCH_LINES: usize = 1 << 13;
/// A batch is cut into at least this many tasks for the threads.
const TASKS: usize = 32;

#[derive(Default)]
struct Batch {
    /// Each line, with its numbers if it is plain. Those from `count` on are spare.
    lines: Vec<(Line, Vec<f64>)>,
    count: usize,
    /// The error that ended the reading. Any error in these lines comes earlier, so is reported first.
    fault: Option<Error>,
}

impl Batch {
    fn fill(&mut self, source: &mut Lines<'_>) {
        let mut bytes = 0;
        self.count = 0;
        while bytes < BATCH_BYTES && self.count < BATCH_LINES {
            self.lines.resize_with(self.lines.len().max(self.count + 1), Default::default);
            let line = &mut self.lines[self.count].0;
            match source.next(line) {
                Ok(true) => self.count += 1,
                ended => return self.fault = ended.err(),
            }
            bytes += line.text.len();
            // Lines are reused, and must not keep the memory that one rare long line took.
            line.text.shrink_to(2 * line.text.len());
        }
    }

    fn feed(&mut self, rows: &mut Rows<'_>) -> Result<()> {
        self.lines[..self.count]
            .iter()
            .try_for_each(|(line, numbers)| rows.feed_parsed(line, numbers))?;
        self.fault.take().map_or(Ok(()), Err)
    }
}

/// Fills `numbers` if the text is `width` finite numbers and separators, and otherwise empties it.
fn parse(text: &str, separator: u8, width: usize, numbers: &mut Vec<f64>) {
    numbers.clear();
    let mut rest = text.as_bytes();
    while let Ok((value, used)) = fast_float2::parse_partial::<f64, _>(rest)
        && value.is_finite()
    {
        numbers.push(value);
        match rest.get(used) {
            None if numbers.len() == width => return,
            Some(&next) if next == separator && numbers.len() < width => rest = &rest[used + 1..],
            _ => break,
        }
    }
    numbers.clear();
}

/// Feeds all remaining lines. This thread feeds one batch and reads another while a third is parsed.
pub(super) fn feed_all(
    source: &mut Lines<'_>,
    rows: &mut Rows<'_>,
    separator: u8,
    width: usize,
) -> Result<()> {
    let mut parsed = Batch::default();
    let mut unparsed = Batch::default();
    unparsed.fill(source);
    loop {
        let is_last = unparsed.count == 0 || unparsed.fault.is_some();
        rayon::in_place_scope(|scope| {
            scope.spawn(|_| {
                let lines = unparsed.lines[..unparsed.count]
                    .par_iter_mut()
                    .with_max_len(1 + unparsed.count / TASKS);
                lines.for_each(|(line, numbers)| parse(&line.text, separator, width, numbers));
            });
            parsed.feed(rows).map(|()| {
                if !is_last {
                    parsed.fill(source)
                }
            })
        })?;
        if is_last {
            return unparsed.feed(rows);
        }
        std::mem::swap(&mut parsed, &mut unparsed);
    }
}
