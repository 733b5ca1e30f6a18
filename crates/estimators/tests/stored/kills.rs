//! Real processes, killed at random moments and resumed on other threads and ranks.

#![allow(clippy::print_stdout)]

use std::env;
use std::fs;
use std::path::Path;
use std::process::{Command, Output};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use lowvar_core::RandomStream;
use lowvar_estimators::*;
use lowvar_testing::child_test;
use signal_hook::consts::{SIGKILL, SIGTERM};

use crate::{functions, skewed};

/// A few long chains in several passes, then many short replicates of uneven cost.
fn program(runner: &Runner, tick: &(dyn Fn() + Sync)) -> Result<String> {
    let target = skewed(tick);
    let chains = Sampler::mala(&target, 0.4).chains(20).burn_in(10_000).draws(100_000).build()?;
    let stein = SteinEstimator::new(Polynomial::new(2, 3)?, Criterion::default()).runner(runner);
    let unbiased = SfsEstimator::new(&target).base(2, 8).replicates(30_000).runner(runner);
    Ok(format!(
        "{:?} {:?}",
        stein.estimate(&chains, &functions())?,
        unbiased.estimate(&functions())?
    ))
}

fn setting<T: std::str::FromStr>(name: &str) -> Option<T> {
    env::var(name).ok()?.parse().ok()
}

#[test]
#[ignore = "the other tests start it"]
fn child() {
    let threads = setting("THREADS").unwrap_or(1);
    let runner = match setting::<usize>("OMPI_COMM_WORLD_SIZE") {
        #[cfg(feature = "mpi")]
        Some(_) => Runner::with_mpi(threads),
        _ => Runner::with_threads(threads),
    };
    let (flag, calls, folder) =
        (Arc::new(AtomicBool::new(false)), AtomicU64::new(0), env::var("FOLDER").unwrap());
    signal_hook::flag::register(SIGTERM, Arc::clone(&flag)).unwrap();
    let (signal, after) = (setting("SIGNAL").unwrap_or(SIGKILL), setting("AFTER"));
    let interval = Duration::from_millis(if signal == SIGKILL { 2 } else { 1 << 30 });
    let runner = runner
        .unwrap()
        .cancel_flag(flag)
        .checkpoint_interval(interval)
        .checkpoint(&folder, "kills")
        .unwrap();
    let tick = || {
        if Some(calls.fetch_add(1, SeqCst)) == after {
            signal_hook::low_level::raise(signal).unwrap();
        }
    };
    match program(&runner, &tick) {
        Ok(text) if runner.rank() == 0 => {
            fs::write(Path::new(&folder).join("result"), format!("{calls:?}\n{text}")).unwrap()
        }
        outcome => println!("{:?}", outcome.map(drop).map_err(|error| error.kind())),
    }
}

fn child_in(folder: &Path, threads: usize, ranks: Option<usize>) -> Command {
    let mut command = child_test("kills::child", ranks);
    command.env("FOLDER", folder).env("THREADS", threads.to_string());
    command
}

/// The evaluations on rank 0, and the result.
fn finish(folder: &Path, threads: usize, ranks: Option<usize>) -> (u64, String) {
    let output = child_in(folder, threads, ranks).output().unwrap();
    let text = fs::read_to_string(folder.join("result")).unwrap_or_else(|_| panic!("{output:?}"));
    text.split_once('\n').map(|(calls, result)| (calls.parse().unwrap(), result.into())).unwrap()
}

/// The evaluations and the result of a run that nothing disturbs. The tests share one such run.
fn expected() -> (u64, String) {
    static EXPECTED: LazyLock<(u64, String)> = LazyLock::new(|| {
        let calls = AtomicU64::new(0);
        let text =
            program(&Runner::with_threads(1).unwrap(), &|| _ = calls.fetch_add(1, SeqCst)).unwrap();
        (calls.into_inner(), text)
    });
    EXPECTED.clone()
}

fn says(output: &Output, words: &str) -> bool {
    [&output.stdout, &output.stderr]
        .iter()
        .any(|bytes| String::from_utf8_lossy(bytes).contains(words))
}

fn assert_survives_twenty_kills(ranks: &[Option<usize>]) {
    let ((whole, text), folder, mut stream) =
        (expected(), tempfile::tempdir().unwrap(), RandomStream::new(1, 0));
    for kill in 0..20 {
        let ranks = ranks[kill % ranks.len()];
        // All together stay short of the whole, so that every kill lands.
        let after = (whole as f64 * (0.02 + 0.04 * stream.uniform())) as usize / ranks.unwrap_or(1);
        let output = child_in(folder.path(), 1 + kill % 3, ranks)
            .env("AFTER", after.to_string())
            .output()
            .unwrap();
        assert!(!output.status.success() && !says(&output, "panicked"), "{output:?}");
    }
    let (calls, resumed) = finish(folder.path(), 3, None);
    assert!(resumed == text && calls < whole, "{calls} of {whole}");
}

fn assert_saves_on_sigterm(ranks: Option<usize>) {
    let ((whole, text), folder) = (expected(), tempfile::tempdir().unwrap());
    let mut command = child_in(folder.path(), 1, ranks);
    let output =
        command.env("AFTER", "1000000").env("SIGNAL", SIGTERM.to_string()).output().unwrap();
    assert!(says(&output, "Err(Cancelled)"), "{output:?}");
    let (calls, resumed) = finish(folder.path(), 2, None);
    assert!(resumed == text && calls < whole - 990_000, "{calls} of {whole}");
}

#[test]
fn twenty_kills_change_no_bit() {
    assert_survives_twenty_kills(&[None]);
}

#[test]
fn sigterm_saves_at_once() {
    assert_saves_on_sigterm(None);
}

#[test]
fn a_full_disk_leaves_the_last_good_checkpoint() {
    let (folder, mut limited) = (tempfile::tempdir().unwrap(), Command::new("sh"));
    let child = child_in(folder.path(), 2, None);
    limited
        .args(["-c", "trap '' XFSZ; ulimit -f 600; exec \"$@\"", "sh"])
        .arg(child.get_program())
        .args(child.get_args());
    let output = limited.env("FOLDER", folder.path()).output().unwrap();
    assert!(says(&output, "Err(System)"), "{output:?}");
    assert!(finish(folder.path(), 2, None).1 == expected().1);
}

#[cfg(feature = "mpi")]
mod on_ranks {
    use super::*;

    #[test]
    fn ranks_change_no_bit() {
        let text = expected().1;
        for (threads, ranks) in [(3, None), (1, Some(2)), (2, Some(4))] {
            assert!(finish(tempfile::tempdir().unwrap().path(), threads, ranks).1 == text);
        }
    }

    #[test]
    fn twenty_kills_change_no_bit() {
        assert_survives_twenty_kills(&[Some(2), None, Some(4), Some(2)]);
    }

    #[test]
    fn sigterm_saves_at_once() {
        assert_saves_on_sigterm(Some(2));
    }

    #[test]
    fn the_example_gives_one_answer() {
        let example =
            env::current_exe().unwrap().ancestors().nth(2).unwrap().join("examples/cluster");
        assert!(example.exists(), "build the examples first");
        let [one, three] = [1, 3].map(|ranks| {
            let folder = tempfile::tempdir().unwrap();
            let output = lowvar_testing::on_ranks(&example, Some(ranks))
                .arg(folder.path())
                .arg("20000")
                .output()
                .unwrap();
            assert!(output.status.success(), "{output:?}");
            String::from_utf8(output.stdout).unwrap()
        });
        let grid = || (-500..500).map(|i| f64::from(i) / 100.0);
        let weight = |x: f64| (7.0 * x - x.exp() - 0.5 * x * x).exp();
        let truth = grid().map(|x| x * weight(x)).sum::<f64>() / grid().map(weight).sum::<f64>();
        let numbers: Vec<f64> = one.split(' ').filter_map(|word| word.parse().ok()).collect();
        lowvar_testing::assert_within_error(numbers[0], numbers[1], truth);
        assert_eq!(one, three);
    }
}
