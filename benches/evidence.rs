//! The time that the evidence takes from 4 × 1000 draws on one core, with the checks of the run.
#![allow(clippy::print_stdout)]

use std::time::Instant;

use lowvar_estimators::{Estimate, EvidenceEstimator, Result, Runner};
use lowvar_experiments::{hierarchy, log_gammas, regression};

const REPEATS: usize = 5;

/// The least of some timings. A refusal takes its time too.
fn seconds(work: impl Fn() -> Result<Estimate>) -> String {
    let mut fastest = f64::INFINITY;
    let mut is_refused = false;
    for _ in 0..REPEATS {
        let started = Instant::now();
        is_refused = work().is_err();
        fastest = started.elapsed().as_secs_f64().min(fastest);
    }
    format!("{fastest:.3} s{}", if is_refused { " (refused)" } else { "" })
}

fn main() -> Result<()> {
    let estimator = EvidenceEstimator::new().runner(&Runner::with_threads(1)?);
    let cases = [
        ("regression, d = 20", regression(20, 60)),
        ("log-gammas, d = 20", log_gammas(20)),
        ("weak hierarchy, d = 20", hierarchy(20, 2.0, [2.0, 6.0], false)),
        ("hierarchy, d = 100", hierarchy(100, 3.0, [0.7, 2.5], true)),
        ("log-gammas, d = 100", log_gammas(100)),
    ];
    for (name, case) in cases {
        let draws = case.sample(1000, 1)?;
        let stored = case.log_densities(&draws);
        let alone = seconds(|| estimator.estimate(&draws, &stored));
        let bridged = seconds(|| estimator.bridge(&draws, &stored, |x| case.log_density(x)));
        println!("{name}: {alone} from the draws alone, and {bridged} with a bridge");
    }
    Ok(())
}
