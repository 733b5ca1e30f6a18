//! How much memory the draws take, for the message that there was not enough.

use std::io::{BufRead, BufReader, Read};

use lowvar_core::{Error, ErrorKind, Result, memory};

use crate::array::{archive, npy};
use crate::input::{BUFFER_BYTES, Contents, Input, unreadable};

const REMEDY: &str = "allow more memory, thin the draws, or save fewer variables";

/// Rewords a lack of memory, which so far names only the last small step, for the run as a whole.
/// Any other error stays as it is.
pub(crate) fn explain(error: Error, count_numbers: impl FnOnce() -> Option<usize>) -> Error {
    if error.kind() != ErrorKind::OutOfMemory {
        return error;
    }
    let need = match count_numbers() {
        Some(count) => {
            let bytes = count.saturating_mul(size_of::<f64>()).saturating_add(memory::HEADROOM);
            format!("their {count} numbers need about {}", memory::in_words(bytes))
        }
        None => "each million numbers need about 8 MB".into(),
    };
    let cause = format!(
        "there is not enough memory to hold the draws: {need}, and estimating often needs as much \
         again"
    );
    Error::new(ErrorKind::OutOfMemory, cause, REMEDY)
}

/// How many numbers the inputs hold, unless one of them cannot be read again.
pub(crate) fn count_numbers<'a>(inputs: impl Iterator<Item = &'a Input>) -> Option<usize> {
    let count = |input: &Input| match input.open(&|_| ())? {
        Contents::Text(reader) => count_fields(reader),
        Contents::Array(reader) => npy::count_numbers(reader),
        Contents::Archive(bytes) => archive::count_numbers(bytes),
    };
    inputs.map(|input| input.can_be_read_again().then(|| count(input).ok())?).sum()
}

/// Roughly how many fields a text has. It counts the places where a separator follows something else.
fn count_fields(reader: impl Read) -> Result<usize> {
    let mut reader = BufReader::with_capacity(BUFFER_BYTES, reader);
    let mut count = 0;
    let mut is_in_field = false;
    loop {
        let bytes = reader.fill_buf().map_err(unreadable)?;
        if bytes.is_empty() {
            return Ok(count);
        }
        for byte in bytes {
            let is_separator = matches!(byte, b',' | b';' | b'|') || byte.is_ascii_whitespace();
            count += usize::from(is_in_field && is_separator);
            is_in_field = !is_separator;
        }
        let used = bytes.len();
        reader.consume(used);
    }
}
