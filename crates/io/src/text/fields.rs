//! Cutting lines into fields.

use std::ops::Range;

use csv_core::{ReadFieldResult, ReaderBuilder};
use lowvar_core::Result;

use crate::limits;

/// In the order that breaks a tie. A space stands for any run of blanks.
pub(super) const SEPARATORS: [u8; 5] = *b"\t;|, ";

/// The fields of one record, which quotes can spread over several lines.
pub(super) struct Fields {
    separator: u8,
    quoted: csv_core::Reader,
    text: String,
    ranges: Vec<Range<usize>>,
    /// Where the field begins that a quote has left open.
    open: Option<usize>,
}

impl Fields {
    pub fn new(separator: u8) -> Self {
        let quoted = ReaderBuilder::new().delimiter(separator).build();
        Self { separator, quoted, text: String::new(), ranges: Vec::new(), open: None }
    }

    pub fn is_open(&self) -> bool {
        self.open.is_some()
    }

    /// Takes a line, and says whether that completes a record.
    pub fn feed(&mut self, line: &str) -> Result<bool> {
        if !self.is_open() {
            self.text.clear();
            self.ranges.clear();
        }
        let blanked;
        let line = if self.separator == b' ' {
            blanked = line.replace('\t', " ");
            &blanked
        } else {
            line
        };
        if self.is_open() || line.contains('"') {
            self.feed_quoted(line)?;
        } else {
            self.text.push_str(line);
            let mut start = 0;
            for end in memchr::memchr_iter(self.separator, line.as_bytes()).chain([line.len()]) {
                self.close(start..end, false)?;
                start = end + 1;
            }
        }
        Ok(!self.is_open())
    }

    fn feed_quoted(&mut self, line: &str) -> Result<()> {
        let input = [line.as_bytes(), b"\n"].concat();
        let mut rest = &input[..];
        let mut output = vec![0; input.len()];
        let mut start = self.open.take().unwrap_or(0);
        while !rest.is_empty() {
            let (result, read, written) = self.quoted.read_field(rest, &mut output);
            self.text.push_str(&String::from_utf8_lossy(&output[..written]));
            match result {
                ReadFieldResult::Field { .. } => {
                    self.close(start..self.text.len(), rest[0] == b'"')?
                }
                _ => self.open = Some(start),
            }
            rest = &rest[read..];
            start = self.text.len();
        }
        limits::check("bytes between two quotes", self.text.len(), limits::LINE_BYTES)
    }

    fn close(&mut self, range: Range<usize>, is_quoted: bool) -> Result<()> {
        if self.separator != b' ' || is_quoted || !range.is_empty() {
            self.ranges.push(range);
        }
        limits::check("columns", self.ranges.len(), limits::COLUMNS)
    }

    pub fn count(&self) -> usize {
        self.ranges.len()
    }

    /// A field as it stands, which is all that a well-formed number needs.
    pub fn raw(&self, index: usize) -> &str {
        &self.text[self.ranges[index].clone()]
    }

    /// A field without blanks or quotes round it.
    pub fn get(&self, index: usize) -> &str {
        let field = self.raw(index).trim();
        let inside = |quote: char| field.strip_prefix(quote)?.strip_suffix(quote);
        inside('"').or_else(|| inside('\'')).unwrap_or(field)
    }

    /// The number of fields up to the last that is not empty.
    pub fn width(&self) -> usize {
        (0..self.count()).rposition(|index| !self.get(index).is_empty()).map_or(0, |last| last + 1)
    }

    pub fn iter(&self) -> impl Iterator<Item = &str> {
        (0..self.width()).map(|index| self.get(index))
    }

    /// The fields, with a name such as `A[2,1]` made whole again where the separator cut it.
    pub fn with_whole_indices(&self) -> Vec<String> {
        let mut whole: Vec<String> = Vec::new();
        // The place in `whole` of a field whose bracket is still open, if only indices have followed.
        let mut open = None;
        for field in self.iter() {
            whole.push(field.into());
            let is_index = |text: &str| text.bytes().all(|b| b.is_ascii_digit() || b == b',');
            match (open, field.strip_suffix(']')) {
                (Some(start), Some(last)) if is_index(last) => {
                    let name = whole.split_off(start).join(&char::from(self.separator).to_string());
                    whole.push(name);
                    open = None;
                }
                (Some(_), None) if is_index(field) => {}
                _ => {
                    let is_open = field.rsplit_once('[').is_some_and(|(_, rest)| is_index(rest));
                    open = is_open.then(|| whole.len() - 1);
                }
            }
        }
        whole
    }
}
