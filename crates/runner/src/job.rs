//! What every way of running a job knows of it.

use std::any::Any;
use std::ops::Range;

use lowvar_core::{Error, Result};

use crate::Progress;
use crate::settings::Settings;
use crate::tree::{Node, append};
use crate::watch::Watch;

pub(crate) type Leaf<'a, T> = dyn Fn(usize, Option<&Watch<'_>>) -> Result<T> + Sync + 'a;

/// Replicates, or groups of chains, as the leaves of a tree.
pub(crate) struct Job<'a, T> {
    pub size: Size,
    pub leaf: &'a Leaf<'a, T>,
    pub merge: &'a (dyn Fn(T, T) -> T + Sync),
    /// For chains, a hash of all that the result depends on.
    pub sketch: Option<&'a dyn Fn() -> Result<u64>>,
}

/// So many replicates or chains, in leaves of so many.
#[derive(Clone, Copy)]
pub(crate) struct Size {
    pub count: usize,
    pub per_leaf: usize,
}

impl Size {
    pub fn leaves(self) -> usize {
        self.count.div_ceil(self.per_leaf)
    }

    pub fn progress(self, leaves: usize) -> Progress {
        Progress { done: self.count.min(leaves * self.per_leaf), total: self.count }
    }
}

/// What became of consecutive leaves.
pub(crate) struct Stretch<T> {
    /// Those that were finished.
    pub leaves: Range<usize>,
    pub subtrees: Vec<(Node, T)>,
    /// The error of the leaf after them.
    pub failure: Option<Error>,
}

impl<T: Send + 'static> Stretch<T> {
    pub fn erased(self) -> Stretch<Value> {
        let subtrees = self.subtrees.into_iter().map(|(node, value)| (node, erased(value)));
        Stretch { leaves: self.leaves, subtrees: subtrees.collect(), failure: self.failure }
    }
}

/// The result of some leaves, without its type.
pub(crate) type Value = Box<dyn Any + Send>;

pub(crate) const ONE_TYPE: &str = "all values of a job have its type";

pub(crate) fn erased<T: Send + 'static>(value: T) -> Value {
    Box::new(value)
}

pub(crate) fn typed<T: 'static>(value: Value) -> T {
    *value.downcast().expect(ONE_TYPE)
}

/// Runs `leaves` until one fails, or until one ends after `watch` has called for a report.
pub(crate) fn run_stretch<T>(
    (leaf, merge): (&Leaf<'_, T>, &(dyn Fn(T, T) -> T + Sync)),
    leaves: Range<usize>,
    watch: Option<&Watch<'_>>,
    settings: &Settings,
) -> Stretch<T> {
    let mut stretch =
        Stretch { leaves: leaves.start..leaves.start, subtrees: Vec::new(), failure: None };
    for index in leaves {
        // A leaf that ran into a cancellation may have taken that for a result, so it does not count.
        let checked = |value| settings.check_cancelled().map(|()| value);
        match settings.check_cancelled().and_then(|()| leaf(index, watch)).and_then(checked) {
            Ok(value) => append(&mut stretch.subtrees, index, value, merge),
            Err(error) => return Stretch { failure: Some(error), ..stretch },
        }
        stretch.leaves.end += 1;
        if watch.is_some_and(Watch::is_overdue) {
            break;
        }
    }
    stretch
}
