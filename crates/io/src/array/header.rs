//! The header of a `.npy` file, as `numpy.lib.format` lays it down.

use std::io::Read;

use lowvar_core::{Error, Result};

use crate::input::unreadable;
use crate::limits;
use crate::messages::{malformed, quoted};

/// NumPy itself reads no more than 10,000.
const MAX_BYTES: usize = 1 << 16;

pub(super) struct Header {
    pub shape: Vec<usize>,
    pub is_fortran: bool,
    /// The bytes of one number.
    pub size: usize,
    is_big_endian: bool,
    /// NumPy's letter for floats, signed or unsigned integers, or booleans.
    kind: char,
}

fn damaged(part: &str) -> Error {
    malformed(format!("its header has no readable {part}"), "save it again with numpy.save")
}

/// What follows a key of the header's dictionary.
fn entry<'a>(text: &'a str, key: &str) -> Result<&'a str> {
    let after = text.split_once(key).map(|(_, after)| after.trim_start_matches(['\'', '"', ' ']));
    after.and_then(|after| after.strip_prefix(':')).map(str::trim_start).ok_or_else(|| damaged(key))
}

impl Header {
    pub fn read(reader: &mut impl Read) -> Result<Self> {
        let mut start = [0; 8];
        reader.read_exact(&mut start).map_err(unreadable)?;
        // The format's version decides how many bytes give the header's length.
        let length_bytes = match start {
            [0x93, b'N', b'U', b'M', b'P', b'Y', 1, _] => 2,
            [0x93, b'N', b'U', b'M', b'P', b'Y', 2 | 3, _] => 4,
            _ => return Err(damaged("version")),
        };
        let mut length = [0; 4];
        reader.read_exact(&mut length[..length_bytes]).map_err(unreadable)?;
        let length = u32::from_le_bytes(length) as usize;
        limits::check("bytes of header", length, MAX_BYTES)?;
        let mut text = vec![0; length];
        reader.read_exact(&mut text).map_err(unreadable)?;
        Self::parse(&String::from_utf8_lossy(&text))
    }

    fn parse(text: &str) -> Result<Self> {
        let description = entry(text, "descr")?;
        let code = description
            .split(['\'', '"'])
            .nth(1)
            .filter(|_| !description.starts_with('['))
            .unwrap_or("a record");
        let (kind, size) = match code.trim_start_matches(['<', '>', '|']).as_bytes() {
            [kind @ b'f', size @ (b'4' | b'8')]
            | [kind @ (b'i' | b'u'), size @ (b'1' | b'2' | b'4' | b'8')]
            | [kind @ b'b', size @ b'1'] => (char::from(*kind), usize::from(size - b'0')),
            _ => {
                return Err(malformed(
                    format!("its type is {}", quoted(code)),
                    "save an array of float64 or float32",
                ));
            }
        };
        let is_fortran = match entry(text, "fortran_order")? {
            order if order.starts_with("True") => true,
            order if order.starts_with("False") => false,
            _ => return Err(damaged("fortran_order")),
        };
        let (lengths, _) = entry(text, "shape")?
            .strip_prefix('(')
            .and_then(|rest| rest.split_once(')'))
            .ok_or_else(|| damaged("shape"))?;
        let lengths = lengths
            .split(',')
            .map(|length| length.trim().trim_end_matches('L'))
            .filter(|length| !length.is_empty());
        // A length too large for a number is past the limit too.
        let length = |text: &str| {
            text.bytes().all(|b| b.is_ascii_digit()).then(|| text.parse().unwrap_or(usize::MAX))
        };
        let shape: Vec<usize> =
            lengths.map(length).collect::<Option<_>>().ok_or_else(|| damaged("shape"))?;
        let count = shape.iter().fold(1usize, |count, length| count.saturating_mul(*length));
        limits::check("numbers, by its header", count, limits::NUMBERS)?;
        Ok(Self { shape, is_fortran, size, is_big_endian: code.starts_with('>'), kind })
    }

    pub fn is_of_floats(&self) -> bool {
        self.kind == 'f'
    }

    /// Decodes one number from its [`size`](Self::size) bytes.
    pub fn number(&self, bytes: &[u8]) -> f64 {
        let append = |bits: u64, byte: &u8| bits << 8 | u64::from(*byte);
        let bits = match bytes.first_chunk() {
            Some(&whole) if !self.is_big_endian => u64::from_le_bytes(whole),
            _ if self.is_big_endian => bytes.iter().fold(0, append),
            _ => bytes.iter().rev().fold(0, append),
        };
        let unused = 64 - 8 * self.size;
        match (self.kind, self.size) {
            ('f', 8) => f64::from_bits(bits),
            ('f', _) => f32::from_bits(bits as u32).into(),
            ('i', _) => ((bits << unused) as i64 >> unused) as f64,
            _ => bits as f64,
        }
    }
}
