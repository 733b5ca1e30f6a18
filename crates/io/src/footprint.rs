//! How much memory the draws take, for the message that there was not enough.

use std::io::{BufRead, BufReader, Read};

use lowvar_core::{Error, ErrorKind, Result, memory};

use crate::array::{archive, npy};
use crate::input::{BUFFER_BYTES, Contents, Input, unreadable};
use crate::limits;

const REMEDY: &str = "allow more memory, thin the draws, or save fewer variables";

/// The bytes that the numbers and the columns of a run take.
pub(crate) fn bytes(numbers: usize, columns: usize) -> usize {
    numbers.saturating_mul(size_of::<f64>()).saturating_add(columns * limits::BYTES_PER_COLUMN)
}

/// Rewords a lack of memory, which so far names only the last small step, for the run as a whole.
/// Any other error stays as it is. `measure` gives the run's bytes, if it can.
pub(crate) fn explain(error: Error, measure: impl FnOnce() -> Option<usize>) -> Error {
    if error.kind() != ErrorKind::OutOfMemory {
        return error;
    }
    let need = match measure() {
        Some(bytes) => {
            format!("they need about {}", memory::in_words(bytes.saturating_add(memory::HEADROOM)))
        }
        None => "each million numbers need about 8 MB".into(),
    };
    let cause = format!(
        "there is not enough memory to hold the draws: {need}, and estimating often needs as much \
         again"
    );
    Error::new(ErrorKind::OutOfMemory, cause, REMEDY)
}

/// The bytes that the inputs would take, unless one of them cannot be read again.
pub(crate) fn measure<'a>(inputs: impl Iterator<Item = &'a Input>) -> Option<usize> {
    let of_numbers = |count| bytes(count, 0);
    let measure = |input: &Input| match input.open(&|_| ())? {
        Contents::Text(reader) => measure_text(reader),
        Contents::Array(reader) => npy::count_numbers(reader).map(of_numbers),
        Contents::Archive(archive) => archive::count_numbers(archive).map(of_numbers),
    };
    inputs.map(|input| input.can_be_read_again().then(|| measure(input).ok())?).sum()
}

/// Roughly the bytes that a text would take. A field ends wherever a separator follows something else.
fn measure_text(reader: impl Read) -> Result<usize> {
    let mut reader = BufReader::with_capacity(BUFFER_BYTES, reader);
    let mut fields = 0;
    let mut fields_before_line = 0;
    let mut columns = 0;
    let mut is_in_field = false;
    loop {
        let text = reader.fill_buf().map_err(unreadable)?;
        if text.is_empty() {
            return Ok(bytes(fields, columns));
        }
        for byte in text {
            let is_separator = matches!(byte, b',' | b';' | b'|') || byte.is_ascii_whitespace();
            fields += usize::from(is_in_field && is_separator);
            is_in_field = !is_separator;
            if matches!(byte, b'\n' | b'\r') {
                columns = columns.max(fields - fields_before_line);
                fields_before_line = fields;
            }
        }
        let used = text.len();
        reader.consume(used);
    }
}
