//! Asking for memory in ways that can be refused.
//!
//! An ordinary allocation aborts the process if it fails, and with it any Python or R session that
//! called the library. So the large ones are made here, and give an error instead.

use std::hint::black_box;

use crate::{Error, ErrorKind, Result};

/// The bytes that must stay free after a large allocation, for the small ones that cannot be refused.
pub const HEADROOM: usize = 8 << 20;

const MEGABYTE: f64 = 1e6;
const GIGABYTE: f64 = 1e9;

/// Makes room in `items` for `additional` more.
pub fn reserve<T>(items: &mut Vec<T>, additional: usize) -> Result<()> {
    items.try_reserve(additional).map_err(|_| {
        let count = items.len().saturating_add(additional);
        shortage("a further array", count.saturating_mul(size_of::<T>()))
    })
}

/// Whether the system would give so many more bytes now. They are reserved, never touched, and given
/// back at once, which takes microseconds.
pub fn is_available(bytes: usize) -> bool {
    let mut probe = Vec::<u8>::new();
    let is_granted = probe.try_reserve_exact(bytes).is_ok();
    // The compiler may remove an allocation that nothing uses, and assume that it succeeded.
    black_box(&mut probe);
    // Once glibc has freed a large block, it keeps all later ones up to that size for itself instead
    // of returning them to the system. A block that shrinks first does not have that effect.
    probe.shrink_to(1);
    black_box(&mut probe);
    is_granted
}

/// The error that `purpose` needs so many bytes, which are not to be had.
pub fn shortage(purpose: &str, bytes: usize) -> Error {
    let cause = format!("there is not enough memory: {purpose} needs about {}", in_words(bytes));
    Error::new(ErrorKind::OutOfMemory, cause, "allow more memory, or thin the draws")
}

/// A size such as `320 MB` or `1.3 GB`.
pub fn in_words(bytes: usize) -> String {
    match bytes as f64 {
        bytes if bytes < GIGABYTE => format!("{} MB", (bytes / MEGABYTE).ceil()),
        bytes => format!("{:.1} GB", bytes / GIGABYTE),
    }
}
