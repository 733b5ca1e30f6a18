//! NumPy's arrays, and archives of them.

pub(crate) mod archive;
pub(crate) mod axes;
mod header;
pub(crate) mod npy;
pub(crate) mod records;
