//! Where bytes come from, and what kind they are.

use std::fmt;
use std::fs::File;
use std::io::{self, BufReader, Cursor, Read, Seek};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use flate2::bufread::MultiGzDecoder;
use lowvar_core::{Error, ErrorKind, Result};

use crate::{limits, malformed};

pub(crate) const BUFFER_BYTES: usize = 1 << 16;
/// An archive that is no file has to be held in memory.
const ARCHIVE_BYTES: u64 = 8 << 30;

/// A file, standard input or bytes in memory. Any path converts to one.
///
/// See the [crate's front page](crate) for an example.
#[derive(Clone, Debug)]
pub struct Input(Origin);

#[derive(Clone, Debug)]
enum Origin {
    File(PathBuf),
    Stdin,
    Bytes(String, Arc<[u8]>),
}

impl<P: Into<PathBuf>> From<P> for Input {
    fn from(path: P) -> Self {
        Self(Origin::File(path.into()))
    }
}

/// The name that messages use, quoted and escaped.
impl fmt::Display for Input {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Origin::File(path) => write!(f, "{path:?}"),
            Origin::Stdin => f.write_str("standard input"),
            Origin::Bytes(name, _) => write!(f, "{name:?}"),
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
        _ => Error::new(ErrorKind::System, error.to_string(), "name a file that can be read"),
    })
}

/// Tells of each read, and can fail it.
struct Watched<R, F>(R, F);

impl<R: Read, F: FnMut(u64) -> Result<()>> Read for Watched<R, F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(buffer)?;
        self.1(count as u64).map_err(io::Error::other).map(|()| count)
    }
}

/// The first few bytes, and a reader that still has them.
fn peek<'a>(mut reader: impl Read + 'a) -> Result<(Vec<u8>, Box<dyn Read + 'a>)> {
    let mut start = Vec::new();
    reader.by_ref().take(8).read_to_end(&mut start).map_err(unreadable)?;
    Ok((start.clone(), Box::new(Cursor::new(start).chain(reader))))
}

impl Input {
    /// The process's standard input, which can be read once.
    pub fn stdin() -> Self {
        Self(Origin::Stdin)
    }

    /// These bytes, called `name` in messages.
    pub fn bytes(name: impl Into<String>, bytes: impl AsRef<[u8]>) -> Self {
        Self(Origin::Bytes(name.into(), bytes.as_ref().into()))
    }

    pub(crate) fn is_stdin(&self) -> bool {
        matches!(self.0, Origin::Stdin)
    }

    /// `advance` hears how many more bytes were read, before any decompression.
    pub(crate) fn open<'a>(&self, advance: &'a (dyn Fn(u64) + Sync)) -> Result<Contents<'a>> {
        let raw: Box<dyn Read> = match &self.0 {
            Origin::File(path) => Box::new(File::open(path).map_err(unreadable)?),
            Origin::Stdin => Box::new(io::stdin()),
            Origin::Bytes(_, bytes) => Box::new(Cursor::new(Arc::clone(bytes))),
        };
        let taken = Arc::new(AtomicU64::new(0));
        let counter = Arc::clone(&taken);
        let (mut start, mut reader) = peek(Watched(raw, move |count| {
            counter.fetch_add(count, Ordering::Relaxed);
            advance(count);
            Ok(())
        }))?;
        let is_gzip = start.starts_with(&[0x1f, 0x8b]);
        if is_gzip {
            let (decoder, mut given) =
                (MultiGzDecoder::new(BufReader::with_capacity(BUFFER_BYTES, reader)), 0);
            (start, reader) = peek(Watched(decoder, move |count| {
                given += count;
                limits::check_expansion(taken.load(Ordering::Relaxed), given)
            }))?;
        }
        if start.starts_with(b"\x93NUMPY") {
            return Ok(Contents::Array(reader));
        }
        if !start.starts_with(b"PK\x03\x04") && !start.starts_with(b"PK\x05\x06") {
            return Ok(Contents::Text(reader));
        }
        if let Origin::File(path) = &self.0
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
