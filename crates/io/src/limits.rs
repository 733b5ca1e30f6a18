//! Sizes far above real use, past which a file is refused before it takes the memory.

use lowvar_core::{Error, ErrorKind, Result, memory};

pub(crate) const LINE_BYTES: usize = 32 << 20;
pub(crate) const COLUMNS: usize = 1_000_000;
/// The numbers in one file or one built run, which take 8 GiB.
pub(crate) const NUMBERS: usize = 1 << 30;
pub(crate) const CHAINS: usize = 1 << 20;
/// About what one column takes besides its numbers: its names, its statistics and its roles.
pub(crate) const BYTES_PER_COLUMN: usize = 600;
pub(crate) const DECOMPRESSED_BYTES: u64 = 32 << 30;
/// The greatest ratio of compression. Draws shrink about threefold, and deflate cannot pass 1032.
const COMPRESSION: u64 = 400;
/// A file that expands to less than this may have any ratio.
const SMALL_BYTES: u64 = 64 << 20;

pub(crate) fn exceeded(cause: String) -> Error {
    Error::new(ErrorKind::TooLarge, cause, "check that it is the right file, or thin or split it")
}

pub(crate) fn check(what: &str, count: usize, limit: usize) -> Result<()> {
    if count > limit {
        Err(exceeded(format!("it has more than the limit of {limit} {what}")))
    } else {
        Ok(())
    }
}

/// Refuses to go on unless the system would give so many more bytes, and some to spare. This guards
/// the many small allocations that cannot be refused one by one.
pub(crate) fn check_room(bytes: usize) -> Result<()> {
    let wanted = bytes.saturating_add(memory::HEADROOM);
    if memory::is_available(wanted) { Ok(()) } else { Err(memory::shortage("going on", wanted)) }
}

pub(crate) fn check_expansion(compressed: u64, expanded: u64) -> Result<()> {
    if expanded > DECOMPRESSED_BYTES {
        return Err(exceeded("it expands past the limit of 32 GiB".into()));
    }
    if expanded > SMALL_BYTES && expanded / COMPRESSION > compressed {
        return Err(exceeded(format!(
            "it expands more than the limit of {COMPRESSION} times, which draws do not"
        )));
    }
    Ok(())
}
