//! Real `mpirun` runs: equal results, and faults that end all ranks.

#![allow(clippy::print_stdout)]

use std::env;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::thread::sleep;
use std::time::Duration;

use lowvar_runner::{Error, ErrorKind, RandomStream, Result, Runner};
use lowvar_testing::child_test;

/// A sum that depends on its order, nested jobs, and a result of several pieces.
fn program(runner: &Runner) -> Result<String> {
    let uneven = |index: usize| {
        let mut stream = RandomStream::new(3, index as u64);
        let terms = stream.open_uniform().powf(-0.9) as usize;
        Ok((0..terms).map(|_| stream.normal().exp()).sum::<f64>())
    };
    let sum = runner.reduce(200_003, uneven, |a, b| 0.999 * a + b)?;
    let nested = runner.map(5, |i| runner.reduce(100, |j| uneven(i * j), |a, b| a - b))?;
    let large = runner.map(12, |i| {
        sleep(Duration::from_millis(20));
        Ok(vec![i as f64; 600_000])
    })?;
    Ok(format!(
        "{sum:?} {nested:?} {:?}",
        large.iter().map(|part| part.iter().sum()).collect::<Vec<f64>>()
    ))
}

fn scenario(name: &str, runner: &Runner) -> Result<String> {
    let (rank, calls) = (runner.rank(), AtomicUsize::new(0));
    // Only a fault can end this job.
    let endless = |on_rank_1: &(dyn Fn() -> Result<()> + Sync)| {
        let replicate = |_| if rank == 1 { on_rank_1() } else { Ok(()) };
        runner.reduce(1 << 60, replicate, |(), ()| ()).map(|()| "finished".into())
    };
    let fault = || Err(Error::new(ErrorKind::Diverged, "the fault on rank 1", "mend it"));
    match name {
        "program" => program(runner),
        "share" => {
            runner.map(1, Ok)?;
            // The first task of each rank lasts until the others have surely asked for one.
            let mut ranks = runner.map(40, |_| {
                sleep(Duration::from_millis(if calls.fetch_add(1, SeqCst) == 0 {
                    1000
                } else {
                    1
                }));
                Ok(rank)
            })?;
            ranks.sort_unstable();
            ranks.dedup();
            Ok(format!("{ranks:?}"))
        }
        "error" => endless(&fault),
        "panic" => endless(&|| panic!("the fault on rank 1")),
        "stuck" => {
            let stuck = |_| {
                if rank == 1 {
                    fault()
                } else {
                    loop {
                        sleep(Duration::from_secs(1))
                    }
                }
            };
            sleep(Duration::from_secs(2 * rank as u64));
            runner.map(100, stuck).map(|_| "finished".into())
        }
        "error outside" if rank == 1 => fault().map(|()| String::new()),
        "error outside on 0" if rank == 0 => fault().map(|()| String::new()),
        "panic outside" if rank == 1 => panic!("the fault on rank 1"),
        "other job" => runner.map(10 + rank, Ok).map(|_| "finished".into()),
        _ => endless(&|| Ok(())),
    }
}

#[test]
#[ignore = "the other tests start it through mpirun"]
fn rank() {
    let runner = Runner::with_mpi(2).unwrap();
    assert!(Runner::with_mpi(1).is_err());
    let outcome = scenario(&env::var("SCENARIO").unwrap(), &runner);
    println!("\nrank {}: {}", runner.rank(), outcome.unwrap_or_else(|error| error.to_string()));
}

/// A program that starts MPI itself, and has a message of its own under way during the jobs.
#[test]
#[ignore = "another test starts it through mpirun"]
fn joining_rank() {
    use mpi::traits::{Communicator, Destination, Source};

    let (universe, _) = mpi::initialize_with_threading(mpi::Threading::Funneled).unwrap();
    let world = universe.world();
    if world.rank() == 1 {
        world.process_at_rank(0).send(&7u8);
    }
    let sum = |runner: &Runner| runner.reduce(1000, Ok, |a, b| a + b);
    assert_eq!(sum(&Runner::with_mpi(1).unwrap()).unwrap(), 499_500);
    let runner = Runner::with_mpi(2).unwrap();
    assert!(sum(&runner).unwrap() == 499_500 && runner.warnings().is_empty());
    if world.rank() == 0 {
        assert_eq!(world.any_process().receive::<u8>().0, 7);
    }
    drop(universe);
    println!("\nrank {}: {}", runner.rank(), sum(&runner).unwrap_err());
}

/// The last clone is dropped by another thread than the one that started MPI.
#[test]
#[ignore = "another test starts it through mpirun"]
fn moving_rank() {
    let owner = std::thread::spawn(|| {
        let runner = Runner::with_mpi(1).unwrap();
        runner.map(10, Ok).unwrap();
        std::thread::spawn(move || drop(runner)).join().unwrap();
        assert!(!mpi::environment::is_finalized());
    });
    owner.join().unwrap();
    println!("\nended: {}", mpi::environment::is_finalized());
}

#[test]
fn a_runner_joins_a_programs_own_mpi_and_ends_its_own_on_the_right_thread() {
    for (test, words) in
        [("joining_rank", ": the program has ended MPI"), ("moving_rank", "ended: true")]
    {
        let output = child_test(test, Some(2)).output().unwrap();
        let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
        assert!(output.status.success() && text.matches(words).count() == 2, "{text}");
    }
}

/// Whether it succeeded, and all that it printed.
fn mpirun(scenario: &str, ranks: usize) -> (bool, String) {
    let output = child_test("rank", Some(ranks)).env("SCENARIO", scenario).output().unwrap();
    let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    assert!(!text.contains("time limit"), "{scenario} hung: {text}");
    (output.status.success(), text)
}

#[track_caller]
fn assert_all_say(scenario: &str, ranks: usize, words: &str) {
    let (succeeded, text) = mpirun(scenario, ranks);
    assert!(
        succeeded && (0..ranks).all(|rank| text.contains(&format!("rank {rank}: {words}"))),
        "{text}"
    );
}

#[test]
fn every_rank_gets_the_result_of_one_thread() {
    let expected = program(&Runner::with_threads(1).unwrap()).unwrap();
    [1, 2, 4].into_iter().for_each(|ranks| assert_all_say("program", ranks, &expected));
}

#[test]
fn all_ranks_work() {
    assert_all_say("share", 3, "[0, 1, 2]");
}

#[test]
fn a_fault_in_a_job_ends_it_on_all_ranks_with_its_message() {
    assert_all_say("error", 3, "the fault on rank 1; mend it");
    assert_all_say("panic", 3, "a replicate panicked: the fault on rank 1");
    assert_all_say("other job", 2, "rank 1 has another job than rank 0");
}

#[test]
fn a_rank_that_ends_early_ends_the_others() {
    for (scenario, gone, other) in [("error outside", 1, 0), ("error outside on 0", 0, 1)] {
        let (_, text) = mpirun(scenario, 3);
        assert!(text.contains(&format!("rank {gone}: the fault")), "{text}");
        assert!(
            [other, 2].iter().all(|rank| text.contains(&format!("rank {rank}: rank {gone} ended"))),
            "{text}"
        );
    }
}

#[test]
fn a_panic_outside_a_job_or_a_stuck_replicate_aborts_with_the_message() {
    for scenario in ["panic outside", "stuck"] {
        let (succeeded, text) = mpirun(scenario, 2);
        assert!(!succeeded && text.contains("the fault on rank 1"), "{text}");
    }
}
