//! Where bytes come from, and what kind they are.

use std::fmt;
use std::fs::File;
use std::io::{self, BufReader, Cursor, Read, Seek};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use lowvar_core::{Error, ErrorKind, Result};

use crate::gzip::Members;
use crate::limits;
use crate::messages::malformed;

pub(crate) const BUFFER_BYTES: usize = 1 << 16;
/// An archive that is no file has to be held in memory.
const ARCHIVE_BYTES: u64 = 8 << 30;
const SHORT_TEXT_BYTES: u64 = 16 << 20;

// The bytes that each format begins with.
const HDF5_MAGIC: &[u8] = b"\x89HDF";
const GZIP_MAGIC: &[u8] = b"\x1f\x8b";
const NPY_MAGIC: &[u8] = b"\x93NUMPY";
const ZIP_MAGIC: &[u8] = b"PK\x03\x04";
const EMPTY_ZIP_MAGIC: &[u8] = b"PK\x05\x06";
/// Enough bytes to hold any of them.
const PEEKED_BYTES: u64 = 8;

/// A file, standard input or bytes in memory. Any path converts to one.
///
/// See the [crate's front page](crate) for an example.
#[derive(Clone, Debug)]
pub struct Input(Source);

#[derive(Clone, Debug)]
enum Source {
    File(PathBuf),
    Stdin,
    Bytes(String, Arc<[u8]>),
}

impl<P: Into<PathBuf>> From<P> for Input {
    fn from(path: P) -> Self {
        Self(Source::File(path.into()))
    }
}

/// The name that messages use, quoted and escaped.
impl fmt::Display for Input {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Source::File(path) => write!(f, "{path:?}"),
            Source::Stdin => f.write_str("standard input"),
            Source::Bytes(name, _) => write!(f, "{name:?}"),
        }
    }
}

pub(crate) trait Archive: Read + Seek {}

impl<T: Read + Seek> Archive for T {}

pub(crate) enum Contents<'a> {
    Text(Box<dyn Read + 'a>),
    Array(Box<dyn Read + 'a>),
    Archive(Box<dyn Archive>),
}

/// An error of the system or of a decompressor, or one of ours that passed through a reader.
pub(crate) fn unreadable(error: io::Error) -> Error {
    error.downcast().unwrap_or_else(|error: io::Error| match error.kind() {
        io::ErrorKind::UnexpectedEof | io::ErrorKind::InvalidData | io::ErrorKind::InvalidInput => {
            malformed(format!("it is cut short or damaged ({error})"), "save or copy it again")
        }
        io::ErrorKind::OutOfMemory => {
            Error::new(ErrorKind::OutOfMemory, "it does not fit in memory", "allow more memory")
        }
        _ => Error::new(ErrorKind::System, error.to_string(), "name a file that can be read"),
    })
}

/// A reader that passes the size of each read to `on_read`, which can fail it.
struct Watched<R, F> {
    reader: R,
    on_read: F,
}

impl<R: Read, F: FnMut(u64) -> Result<()>> Read for Watched<R, F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.reader.read(buffer)?;
        (self.on_read)(count as u64).map_err(io::Error::other).map(|()| count)
    }
}

/// The first few bytes, and a reader that still has them.
fn peek<'a>(mut reader: impl Read + 'a) -> Result<(Vec<u8>, Box<dyn Read + 'a>)> {
    let mut start = Vec::new();
    reader.by_ref().take(PEEKED_BYTES).read_to_end(&mut start).map_err(unreadable)?;
    Ok((start.clone(), Box::new(Cursor::new(start).chain(reader))))
}

impl Input {
    /// The process's standard input, which can be read once.
    pub fn stdin() -> Self {
        Self(Source::Stdin)
    }

    /// These bytes, called `name` in messages.
    pub fn bytes(name: impl Into<String>, bytes: impl AsRef<[u8]>) -> Self {
        Self(Source::Bytes(name.into(), bytes.as_ref().into()))
    }

    /// All of a short text, such as a JSON document. A byte-order mark may say that it is not in UTF-8.
    #[doc(hidden)]
    pub fn short_text(&self) -> Result<String> {
        let mut bytes = Vec::new();
        if let Contents::Text(reader) = self.open(&|_| ())? {
            reader.take(SHORT_TEXT_BYTES + 1).read_to_end(&mut bytes).map_err(unreadable)?;
        }
        limits::check("bytes", bytes.len(), SHORT_TEXT_BYTES as usize)?;
        Ok(encoding_rs::UTF_8.decode(&bytes).0.into_owned())
    }

    pub(crate) fn is_stdin(&self) -> bool {
        matches!(self.0, Source::Stdin)
    }

    /// Whether it can be read a second time, which a pipe cannot.
    pub(crate) fn can_be_read_again(&self) -> bool {
        match &self.0 {
            Source::File(path) => path.is_file(),
            Source::Stdin => false,
            Source::Bytes(..) => true,
        }
    }

    /// `advance` hears how many more bytes were read, before any decompression.
    pub(crate) fn open<'a>(&self, advance: &'a (dyn Fn(u64) + Sync)) -> Result<Contents<'a>> {
        let raw: Box<dyn Read> = match &self.0 {
            Source::File(path) => Box::new(File::open(path).map_err(unreadable)?),
            Source::Stdin => Box::new(io::stdin()),
            Source::Bytes(_, bytes) => Box::new(Cursor::new(Arc::clone(bytes))),
        };
        let raw_bytes = Arc::new(AtomicU64::new(0));
        let counter = Arc::clone(&raw_bytes);
        let count_raw = move |count| {
            counter.fetch_add(count, Ordering::Relaxed);
            advance(count);
            Ok(())
        };
        let (mut start, mut reader) = peek(Watched { reader: raw, on_read: count_raw })?;
        let is_gzip = start.starts_with(GZIP_MAGIC);
        if is_gzip {
            let decoder = Members::new(BufReader::with_capacity(BUFFER_BYTES, reader));
            let mut expanded_bytes = 0;
            let limit_expansion = move |count| {
                expanded_bytes += count;
                limits::check_expansion(raw_bytes.load(Ordering::Relaxed), expanded_bytes)
            };
            (start, reader) = peek(Watched { reader: decoder, on_read: limit_expansion })?;
        }
        if start.starts_with(NPY_MAGIC) {
            return Ok(Contents::Array(reader));
        }
        if start.starts_with(HDF5_MAGIC) {
            let remedy =
                "open it with `lowvar.summary` in Python, which finds the gradients from the model";
            return Err(malformed("it is a netCDF or HDF5 file, which is not read here", remedy));
        }
        if !start.starts_with(ZIP_MAGIC) && !start.starts_with(EMPTY_ZIP_MAGIC) {
            return Ok(Contents::Text(reader));
        }
        if let Source::File(path) = &self.0
            && !is_gzip
            && path.is_file()
        {
            return Ok(Contents::Archive(Box::new(File::open(path).map_err(unreadable)?)));
        }
        let mut bytes = Vec::new();
        reader.take(ARCHIVE_BYTES + 1).read_to_end(&mut bytes).map_err(unreadable)?;
        limits::check("bytes", bytes.len(), ARCHIVE_BYTES as usize)?;
        Ok(Contents::Archive(Box::new(Cursor::new(bytes))))
    }
}
