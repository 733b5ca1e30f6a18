//! A job on this process's threads alone.

use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use lowvar_core::Result;

use crate::job::{Job, Size, Stretch, Value, erased, run_stretch, typed};
use crate::lock::lock;
use crate::settings::Settings;
use crate::tree::Tree;

/// Leaves are handed out in about this many chunks: enough to balance, few enough to be free.
const CHUNKS: usize = 4096;

pub(crate) fn run<T: Send + 'static>(settings: &Settings, job: &Job<'_, T>) -> Result<T> {
    let run_chunk = |leaves| run_stretch((job.leaf, job.merge), leaves, None, settings).erased();
    let merge = |left, right| erased((job.merge)(typed(left), typed(right)));
    run_chunks(settings, job.size, &run_chunk, &merge).map(typed)
}

/// It does not know the type of the result, so that the tree and rayon's scope compile only once.
fn run_chunks(
    settings: &Settings,
    size: Size,
    run_chunk: &(dyn Fn(Range<usize>) -> Stretch<Value> + Sync),
    merge: &(dyn Fn(Value, Value) -> Value + Sync),
) -> Result<Value> {
    let leaves = size.leaves();
    let chunk_size = leaves.div_ceil(CHUNKS).next_power_of_two();
    let tree = Tree::new(leaves);
    let next = AtomicUsize::new(0);
    let done = Mutex::new(0);
    let failures = Mutex::new(Vec::new());
    let work = || {
        loop {
            let start = next.fetch_add(chunk_size, Ordering::Relaxed);
            if start >= leaves {
                return;
            }
            let stretch = run_chunk(start..leaves.min(start + chunk_size));
            if let Some(error) = stretch.failure {
                // Earlier chunks have all been handed out, so the first failure is found.
                next.fetch_max(leaves, Ordering::Relaxed);
                return lock(&failures).push((start, error));
            }
            stretch.subtrees.into_iter().for_each(|(node, value)| tree.insert(node, value, merge));
            if let Some(callback) = &settings.on_progress {
                let mut done = lock(&done);
                *done += stretch.leaves.len();
                callback(size.progress(*done));
            }
        }
    };
    let threads = settings.threads().min(leaves.div_ceil(chunk_size));
    tracing::debug!(size.count, threads, "starting a job");
    let on_all_threads =
        || rayon::scope(|scope| (0..threads).for_each(|_| scope.spawn(|_| work())));
    match &settings.pool {
        Some(pool) => pool.install(on_all_threads),
        None => on_all_threads(),
    }
    match lock(&failures).drain(..).min_by_key(|(start, _)| *start) {
        Some((_, error)) => Err(error),
        None => Ok(tree.take_root().expect("every leaf was run")),
    }
}
