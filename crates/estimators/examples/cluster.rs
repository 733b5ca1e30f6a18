//! Unbiased replicates on MPI ranks, in a run that survives being killed.
//!
//! ```sh
//! cargo build --release -p lowvar-estimators --features mpi --example cluster
//! mpirun --bind-to none -n 2 target/release/examples/cluster FOLDER [REPLICATES] [THREADS]
//! ```
#![allow(clippy::print_stdout, clippy::print_stderr)]

use std::error::Error;
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use lowvar_estimators::{ErrorKind, Runner, SfsEstimator, TestFunctions, target_fn};
use signal_hook::consts::{SIGINT, SIGTERM};

const SEED: u64 = 7;

fn run() -> Result<(), Box<dyn Error>> {
    let mut arguments = std::env::args().skip(1);
    let folder = arguments.next().ok_or("name a folder for the checkpoint")?;
    let replicates = arguments.next().map_or(Ok(1_000_000), |text| text.parse())?;
    let threads = arguments.next().map_or(Ok(1), |text| text.parse())?;

    // On one machine, this line would be `Runner::with_threads(threads)?`.
    let runner = Runner::with_mpi(threads)?;

    // A scheduler sends SIGTERM before it kills. The flag has the checkpoint saved at once.
    let stop = Arc::new(AtomicBool::new(false));
    for signal in [SIGINT, SIGTERM] {
        signal_hook::flag::register(signal, Arc::clone(&stop))?;
    }
    let label = format!("a skewed rate, seed {SEED}, {replicates} replicates");
    let runner = runner.cancel_flag(stop).checkpoint(folder, &label)?;
    runner.warnings().iter().for_each(|warning| eprintln!("warning: {warning}"));

    // The log of a Poisson rate with a standard normal prior, after a count of 7.
    let target = target_fn(1, |x, potential_gradient| {
        potential_gradient[0] = x[0].exp() - 7.0 + x[0];
        x[0].exp() - 7.0 * x[0] + 0.5 * x[0] * x[0]
    });
    let estimator = SfsEstimator::new(&target).replicates(replicates).seed(SEED).runner(&runner);
    let result = estimator.estimate(&TestFunctions::scalar(|x| x[0]))?;
    if runner.rank() == 0 {
        let estimate = &result.means()[0];
        println!("{estimate} (in full: {})", estimate.mean());
        estimate.warnings().iter().for_each(|warning| eprintln!("warning: {warning}"));
    }
    Ok(())
}

fn main() -> ExitCode {
    match run() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            // A batch script can then tell an unfinished run from a failed one.
            let kind = error.downcast_ref().map(lowvar_estimators::Error::kind);
            ExitCode::from(if kind == Some(ErrorKind::Cancelled) { 130 } else { 2 })
        }
    }
}
