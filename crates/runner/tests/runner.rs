//! The merge order, failures, progress and cancelling.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use lowvar_runner::{Error, ErrorKind, Runner};

/// The tree over `start..end`, written out: the left part is the largest power of two that fits.
fn tree(start: usize, end: usize) -> String {
    if end - start == 1 {
        return start.to_string();
    }
    let middle = start + (end - start).next_power_of_two() / 2;
    format!("({} {})", tree(start, middle), tree(middle, end))
}

#[test]
fn results_merge_along_one_tree_on_any_number_of_threads() {
    for threads in [1, 2, 5] {
        let runner = Runner::with_threads(threads).unwrap();
        for count in (1..40).chain([4097, 20_011]) {
            let merged = runner.reduce(count, |i| Ok(i.to_string()), |a, b| format!("({a} {b})"));
            assert_eq!(merged.unwrap(), tree(0, count));
        }
        assert_eq!(runner.map(9000, Ok).unwrap(), (0..9000).collect::<Vec<_>>());
    }
}

#[test]
fn the_first_failure_by_index_is_reported_even_if_it_comes_last() {
    let later_failed = AtomicBool::new(false);
    let replicate = |index: usize| match index {
        0..3 => Ok(index),
        _ => {
            while index == 3 && !later_failed.load(Ordering::SeqCst) {
                std::thread::yield_now();
            }
            later_failed.store(true, Ordering::SeqCst);
            Err(Error::new(ErrorKind::Diverged, index.to_string(), "stop"))
        }
    };
    let error = Runner::with_threads(3).unwrap().map(100, replicate).unwrap_err();
    assert_eq!(error.to_string(), "3; stop");
}

#[test]
fn progress_counts_up_to_the_total() {
    let seen = Arc::new(Mutex::new(Vec::new()));
    let log = Arc::clone(&seen);
    let runner = Runner::new().on_progress(move |p| log.lock().unwrap().push((p.done, p.total)));
    runner.map(20, Ok).unwrap();
    assert_eq!(*seen.lock().unwrap(), (1..=20).map(|done| (done, 20)).collect::<Vec<_>>());
}

#[test]
fn a_cancelled_job_stops_and_gives_no_partial_result() {
    let flag = Arc::new(AtomicBool::new(false));
    let runner = Runner::with_threads(1).unwrap().cancel_flag(Arc::clone(&flag));
    let result = runner.map(100, |index| {
        assert!(index <= 5);
        flag.store(index == 5, Ordering::SeqCst);
        Ok(index)
    });
    assert_eq!(result.unwrap_err().kind(), ErrorKind::Cancelled);
}

#[test]
fn impossible_counts_are_refused() {
    assert!(Runner::with_threads(0).is_err() && Runner::with_threads(1 << 30).is_err());
    assert!(Runner::new().map(0, Ok).is_err());
}
