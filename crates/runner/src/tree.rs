//! The fixed binary tree along which results merge.

use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};

/// Merges leaves as they arrive, in any order, always with the same partners.
///
/// A subtree waits only for its sibling, so one slow leaf holds back a logarithmic number.
pub(crate) struct Tree<T> {
    leaves: usize,
    /// Finished subtrees by level and position.
    waiting: Mutex<HashMap<(u32, usize), T>>,
}

impl<T> Tree<T> {
    pub fn new(leaves: usize) -> Self {
        Self { leaves, waiting: Mutex::default() }
    }

    pub fn insert(&self, leaf: usize, mut value: T, merge: &impl Fn(T, T) -> T) {
        let (mut level, mut position) = (0, leaf);
        loop {
            let last = (self.leaves - 1) >> level;
            if last == 0 || position ^ 1 <= last {
                let mut waiting = self.waiting.lock().unwrap_or_else(PoisonError::into_inner);
                let Some(sibling) = waiting.remove(&(level, position ^ 1)) else {
                    waiting.insert((level, position), value);
                    return;
                };
                drop(waiting);
                value =
                    if position % 2 == 0 { merge(value, sibling) } else { merge(sibling, value) };
            }
            (level, position) = (level + 1, position / 2);
        }
    }

    /// The merge of all leaves, once each has been inserted.
    pub fn into_root(self) -> Option<T> {
        self.waiting.into_inner().unwrap_or_else(PoisonError::into_inner).into_values().next()
    }
}

/// Merges values that come in order, along the same tree.
pub(crate) fn merge_in_order<T, E>(
    values: impl Iterator<Item = Result<T, E>>,
    merge: &impl Fn(T, T) -> T,
) -> Result<Option<T>, E> {
    let mut subtrees = Vec::new();
    for (index, value) in values.enumerate() {
        let complete = subtrees.len() - index.trailing_ones() as usize;
        let merged = subtrees.drain(complete..).rfold(value?, |right, left| merge(left, right));
        subtrees.push(merged);
    }
    Ok(subtrees.into_iter().rev().reduce(|right, left| merge(left, right)))
}
