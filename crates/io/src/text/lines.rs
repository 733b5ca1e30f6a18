//! Lines of text of a bounded length, whatever ends them.

use std::io::{BufRead, BufReader, Read};

use encoding_rs_io::DecodeReaderBytesBuilder;
use lowvar_core::Result;

use crate::input::{BUFFER_BYTES, unreadable};
use crate::limits;
use crate::messages::malformed;

/// The room that a line must have, as a multiple of its length.
const LINE_COPIES: usize = 4;

#[derive(Clone, Default)]
pub(super) struct Line {
    pub text: String,
    /// Lines are counted from one.
    pub number: u32,
    /// Only the last line of a file can lack its end.
    pub is_ended: bool,
}

impl Line {
    /// What follows the mark, if this is a comment. A spreadsheet may have put it in quotes.
    pub fn comment(&self) -> Option<&str> {
        let text = self.text.trim_start();
        // A spreadsheet's faults, such as #N/A, begin rows of data.
        let is_fault = |rest: &&str| {
            ["N/A", "NUM!", "DIV/0!", "VALUE!", "REF!", "NAME?"].iter().any(|f| rest.starts_with(f))
        };
        text.strip_prefix('"').unwrap_or(text).strip_prefix('#').filter(|rest| !is_fault(rest))
    }
}

pub(super) struct Lines<'a> {
    reader: Box<dyn BufRead + 'a>,
    bytes: Vec<u8>,
    number: u32,
    /// Whether the last line ended in a carriage return, so that a line feed may still belong to it.
    follows_return: bool,
}

impl<'a> Lines<'a> {
    /// A byte-order mark selects UTF-16. Without one, a line is UTF-8 or else Windows-1252.
    pub fn new(reader: impl Read + 'a) -> Self {
        let decoded =
            DecodeReaderBytesBuilder::new().utf8_passthru(true).strip_bom(true).build(reader);
        Self {
            reader: Box::new(BufReader::with_capacity(BUFFER_BYTES, decoded)),
            bytes: Vec::new(),
            number: 0,
            follows_return: false,
        }
    }

    /// Reads the next line into `line`, or returns false at the end.
    pub fn next(&mut self, line: &mut Line) -> Result<bool> {
        limits::check("lines", self.number as usize + 1, u32::MAX as usize - 1)?;
        self.bytes.clear();
        line.number = self.number + 1;
        line.is_ended = false;
        while !line.is_ended {
            let buffer = self.reader.fill_buf().map_err(unreadable)?;
            if buffer.is_empty() {
                break;
            }
            let start = usize::from(std::mem::take(&mut self.follows_return) && buffer[0] == b'\n');
            let end = memchr::memchr3(b'\n', b'\r', 0, &buffer[start..]).map(|at| start + at);
            if end.is_some_and(|end| buffer[end] == 0) {
                let cause = format!(
                    "line {} holds a zero byte, so this is no text that can be read",
                    line.number
                );
                return Err(malformed(cause, "save it as CSV in UTF-8, or as .npy or .npz"));
            }
            // A long line is copied as it grows, and again when it is decoded.
            if self.bytes.len() >= BUFFER_BYTES {
                limits::check_room(LINE_COPIES * self.bytes.len())?;
            }
            self.bytes.extend_from_slice(&buffer[start..end.unwrap_or(buffer.len())]);
            line.is_ended = end.is_some();
            self.follows_return = end.is_some_and(|end| buffer[end] == b'\r');
            let used = end.map_or(buffer.len(), |end| end + 1);
            self.reader.consume(used);
            if self.bytes.len() > limits::LINE_BYTES {
                return Err(limits::exceeded(format!(
                    "line {} is longer than the limit of 32 MiB",
                    line.number
                )));
            }
        }
        self.number += 1;
        line.text.clear();
        match std::str::from_utf8(&self.bytes) {
            // Each of several files that were joined may begin with a byte-order mark.
            Ok(text) => line.text.push_str(text.trim_start_matches('\u{feff}')),
            Err(_) => line
                .text
                .push_str(&encoding_rs::WINDOWS_1252.decode_without_bom_handling(&self.bytes).0),
        }
        Ok(line.is_ended || !self.bytes.is_empty())
    }
}
