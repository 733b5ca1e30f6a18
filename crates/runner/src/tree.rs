//! The fixed binary tree along which results merge.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Mutex;

use serde::{Deserialize, Serialize};

use crate::lock::lock;

/// The subtree over `2^level` leaves, of which `position` others lie to the left.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Node {
    level: u32,
    position: usize,
}

impl Node {
    pub fn root(leaves: usize) -> Self {
        Self { level: leaves.next_power_of_two().ilog2(), position: 0 }
    }

    /// Its leaves, in a tree of so many.
    pub fn span(self, leaves: usize) -> Range<usize> {
        self.position << self.level..leaves.min((self.position + 1) << self.level)
    }

    fn parent(self) -> Self {
        Self { level: self.level + 1, position: self.position / 2 }
    }
}

/// Merges subtrees as they arrive, in any order, always with the same partners.
///
/// A subtree waits only for its sibling, so one slow leaf holds back a logarithmic number.
pub(crate) struct Tree<T> {
    leaves: usize,
    pub waiting: Mutex<BTreeMap<Node, T>>,
}

impl<T> Tree<T> {
    pub fn new(leaves: usize) -> Self {
        Self { leaves, waiting: Mutex::default() }
    }

    pub fn insert(&self, mut node: Node, mut value: T, merge: &(impl Fn(T, T) -> T + ?Sized)) {
        loop {
            let last = (self.leaves - 1) >> node.level;
            if last == 0 || node.position ^ 1 <= last {
                let mut waiting = lock(&self.waiting);
                let Some(sibling) = waiting.remove(&Node { position: node.position ^ 1, ..node })
                else {
                    waiting.insert(node, value);
                    return;
                };
                drop(waiting);
                value = if node.position.is_multiple_of(2) {
                    merge(value, sibling)
                } else {
                    merge(sibling, value)
                };
            }
            node = node.parent();
        }
    }

    /// The merge of all leaves, once each has been inserted.
    pub fn take_root(&self) -> Option<T> {
        lock(&self.waiting).remove(&Node::root(self.leaves))
    }
}

/// Appends the next leaf to the whole subtrees that a run of leaves has made so far.
pub(crate) fn append<T>(
    run: &mut Vec<(Node, T)>,
    leaf: usize,
    mut value: T,
    merge: &(impl Fn(T, T) -> T + ?Sized),
) {
    let mut node = Node { level: 0, position: leaf };
    while node.position % 2 == 1
        && let Some((_, left)) = run.pop_if(|(left, _)| left.level == node.level)
    {
        (node, value) = (node.parent(), merge(left, value));
    }
    run.push((node, value));
}
