//! No method takes a target's error for a density of zero.

use std::sync::atomic::{AtomicUsize, Ordering};

use super::*;

/// A skewed target whose evaluation number `failing` fails, and no other.
fn failing_once(failing: usize, calls: &AtomicUsize) -> impl Target {
    try_target_fn(1, move |x, gradient| {
        if calls.fetch_add(1, Ordering::Relaxed) == failing {
            return Err("the licence server is down");
        }
        gradient[0] = x[0] + 0.3 * x[0].tanh() - 0.5;
        Ok(0.5 * x[0] * x[0] + 0.3 * x[0].cosh().ln() - 0.5 * x[0])
    })
}

/// Lets the first evaluation of `work` fail, the last, and some between.
#[track_caller]
fn assert_reports_each_failure<T>(work: impl Fn(&dyn Target) -> Result<T>) {
    let calls = AtomicUsize::new(0);
    assert!(work(&failing_once(usize::MAX, &calls)).is_ok());
    let last = calls.into_inner() - 1;
    for failing in [0, 1, 20, last / 1000, last / 50, last / 3, last - 1, last].map(|n| n.min(last))
    {
        let error = work(&failing_once(failing, &AtomicUsize::new(0))).err();
        let error = error.unwrap_or_else(|| panic!("failure {failing} of {last} went unseen"));
        assert_eq!(error.kind(), ErrorKind::TargetFailed, "failure {failing}: {error}");
        assert!(error.to_string().contains("the licence server is down"), "{error}");
    }
}

#[test]
fn searches_and_samplers_end_with_the_error() {
    assert_reports_each_failure(|target| find_mode(target, &[1.0]));
    assert_reports_each_failure(|target| check_potential_gradient(target, &[1.0]));
    assert_reports_each_failure(|target| Preconditioner::laplace(target, &[1.0]));
    let store = |sampler: Sampler<'_>| Runner::new().store(&sampler.draws(300).build()?);
    assert_reports_each_failure(|target| store(Sampler::ula(target, 0.1)));
    assert_reports_each_failure(|target| store(Sampler::mala(target, 0.1)));
    assert_reports_each_failure(|target| store(Sampler::rwm_without_scores(target, 0.1)));
    assert_reports_each_failure(|target| store(Sampler::pcn(target, 0.5)));
    assert_reports_each_failure(|target| {
        SchrodingerFollmer::new(target).sample(10, &Runner::new())
    });
    #[cfg(feature = "nuts")]
    assert_reports_each_failure(|target| {
        Runner::new().store(&Nuts::new(target).draws(50).build()?)
    });
}

#[test]
fn estimators_end_with_the_error() {
    let mean = TestFunctions::powers(1, 1);
    assert_reports_each_failure(|target| AutoMcmc::new(target).budget(1).estimate(&mean));
    assert_reports_each_failure(|target| SfsEstimator::new(target).replicates(100).estimate(&mean));
    assert_reports_each_failure(|target| {
        let chains = Sampler::rwm_without_scores(target, 0.5).burn_in(50).draws(500).build()?;
        MartingaleEstimator::new(Polynomial::new(1, 1)?).estimate(&chains, &mean)
    });
}
