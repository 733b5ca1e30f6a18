//! The storage of a matrix.

use std::fmt;
use std::ops::{Deref, DerefMut};

use serde::{Serialize, Serializer};

const CACHE_LINE_BYTES: usize = 64;
const MAX_PADDING: usize = CACHE_LINE_BYTES / size_of::<f64>() - 1;

/// A list of numbers. Once it has grown, as a working buffer does, it starts on a cache line, so that
/// no vector of eight straddles two.
#[derive(Clone, Default)]
pub(crate) struct Numbers {
    storage: Vec<f64>,
    padding: usize,
}

impl Numbers {
    /// Keeps the first numbers, and appends any zeros.
    pub fn resize(&mut self, length: usize) {
        if self.padding + length > self.storage.capacity() {
            let mut storage: Vec<f64> =
                Vec::with_capacity(length.max(2 * self.len()) + MAX_PADDING);
            let padding = storage.as_ptr().align_offset(CACHE_LINE_BYTES).min(MAX_PADDING);
            storage.resize(padding, 0.0);
            storage.extend_from_slice(self);
            *self = Self { storage, padding };
        }
        self.storage.resize(self.padding + length, 0.0);
    }
}

impl From<Vec<f64>> for Numbers {
    fn from(storage: Vec<f64>) -> Self {
        Self { storage, padding: 0 }
    }
}

impl Deref for Numbers {
    type Target = [f64];

    #[inline]
    fn deref(&self) -> &[f64] {
        &self.storage[self.padding..]
    }
}

impl DerefMut for Numbers {
    #[inline]
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.storage[self.padding..]
    }
}

impl PartialEq for Numbers {
    fn eq(&self, other: &Self) -> bool {
        self[..] == other[..]
    }
}

impl fmt::Debug for Numbers {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self[..].fmt(f)
    }
}

impl Serialize for Numbers {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self[..].serialize(serializer)
    }
}
