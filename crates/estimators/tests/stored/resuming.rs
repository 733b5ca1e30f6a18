//! Every sampler and estimator, stopped again and again in mid-chain.

use std::fmt::Debug;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};

use lowvar_estimators::*;

use crate::{functions, skewed};

type Tick<'a> = &'a (dyn Fn() + Sync);

/// Returns the evaluations of all attempts, and of a run that is not stopped.
#[track_caller]
fn assert_resumes<T: Debug>(program: impl Fn(&Runner, Tick<'_>) -> Result<T>) -> [usize; 2] {
    let (calls, folder) = (AtomicUsize::new(0), tempfile::tempdir().unwrap());
    let expected =
        format!("{:?}", program(&Runner::new(), &|| _ = calls.fetch_add(1, SeqCst)).unwrap());
    let whole = calls.swap(0, SeqCst);
    for attempt in 0.. {
        let (flag, limit) =
            (Arc::new(AtomicBool::new(false)), calls.load(SeqCst) + whole * (20 + attempt) / 400);
        let runner = Runner::with_threads(1 + attempt % 3).unwrap().cancel_flag(Arc::clone(&flag));
        let tick = || _ = flag.fetch_or(calls.fetch_add(1, SeqCst) >= limit, SeqCst);
        match program(&runner.checkpoint(&folder, "").unwrap(), &tick) {
            Err(error) => assert_eq!(error.kind(), ErrorKind::Cancelled, "{error}"),
            Ok(result) => {
                assert!(format!("{result:?}") == expected && attempt > 5, "attempt {attempt}");
                break;
            }
        }
    }
    [calls.into_inner(), whole]
}

fn sized(sampler: Sampler<'_>) -> Result<Chains<'_>> {
    sampler.chains(11).burn_in(700).draws(1300).seed(5).build()
}

#[test]
fn every_sampler_goes_on_from_its_last_step() {
    for kind in 0..7 {
        let [spent, whole] = assert_resumes(|runner, tick| {
            let target = skewed(tick);
            let sde = sde_fn(2, Diffusion::Full(1), |x, drift, diffusion| {
                tick();
                (drift[0], drift[1], diffusion[0], diffusion[1]) =
                    (-x[0], x[0] - x[1], 1.0, x[0].sin());
            });
            let kernel = kernel_fn(1, 1, 1, |x, normals, uniforms, next| {
                tick();
                next[0] = uniforms[0] * x[0] + normals[0];
            });
            let samplers = [
                Sampler::mala(&target, 0.4),
                Sampler::rwm(&target, 0.4),
                Sampler::pcn(&target, 0.4),
                Sampler::ula(&target, 0.1),
                Sampler::ula(&target, 0.1).decreasing_steps(0.3),
                Sampler::euler_maruyama(&sde, 0.1),
                Sampler::from_kernel(&kernel),
            ];
            runner.store(&sized(samplers[kind].clone().record_transitions(true))?)
        });
        // Each attempt sketches the job with 16 steps.
        assert!(spent < whole + 20 * 24, "{spent} for {whole}");
    }
}

#[test]
fn stein_estimators_resume_on_sampled_and_stored_draws() {
    let basis = || Polynomial::new(2, 3).unwrap();
    for criterion in [Criterion::CappedBartlett, Criterion::LangevinDirichlet] {
        assert_resumes(|runner, tick| {
            SteinEstimator::new(basis(), criterion)
                .runner(runner)
                .estimate(&sized(Sampler::mala(&skewed(tick), 0.4))?, &functions())
        });
    }
    let draws = Runner::new().store(&sized(Sampler::mala(&skewed(&|| ()), 0.4)).unwrap()).unwrap();
    assert_resumes(|runner, tick| {
        let function = TestFunctions::scalar(|x| (tick(), x[0]).1);
        SteinEstimator::new(basis(), Criterion::default())
            .runner(runner)
            .estimate(&draws, &function)
    });
}

#[test]
fn martingale_estimators_resume_in_training_too() {
    use MartingaleMethod::*;
    for fit in [TemporalDifference, Lagged(300), RejectionAware(5), PerTime] {
        assert_resumes(|runner, tick| {
            let estimator =
                MartingaleEstimator::new(Polynomial::new(2, 2)?).method(fit).runner(runner);
            estimator.estimate(&sized(Sampler::rwm(&skewed(tick), 0.6))?, &functions())
        });
    }
}

#[test]
fn the_front_doors_resume() {
    assert_resumes(|runner, tick| {
        AutoMcmc::new(&skewed(tick)).budget(100_000).runner(runner).estimate(&functions())
    });
}

#[test]
fn chains_of_another_job_are_refused_under_the_same_label() {
    let (folder, target) = (tempfile::tempdir().unwrap(), skewed(&|| ()));
    let other = Gaussian::isotropic(&[0.0; 2], 1.0).unwrap();
    let run = |sampler: Sampler<'_>, functions: &TestFunctions<'_>| {
        let runner = Runner::new().checkpoint(&folder, "")?;
        SteinEstimator::new(Polynomial::new(2, 1)?, Criterion::SampleVariance)
            .runner(&runner)
            .estimate(&sampler.build()?, functions)
    };
    let base = || Sampler::mala(&target, 0.4).draws(300);
    let first = run(base(), &functions()).unwrap();
    let samplers = [
        base().seed(1),
        base().draws(301),
        base().burn_in(5),
        base().chains(9),
        base().start(&[0.0, 0.1]),
        Sampler::mala(&target, 0.41).draws(300),
        Sampler::rwm(&target, 0.4).draws(300),
        Sampler::mala(&other, 0.4).draws(300),
    ];
    for sampler in samplers {
        assert_eq!(run(sampler, &functions()).unwrap_err().kind(), ErrorKind::OtherJob);
    }
    assert_eq!(run(base(), &TestFunctions::powers(2, 1)).unwrap_err().kind(), ErrorKind::OtherJob);
    assert_eq!(run(base(), &functions()).unwrap(), first);
}

#[cfg(feature = "nuts")]
#[test]
fn nuts_tells_narrow_targets_apart_and_stores_their_huge_scores_unclipped() {
    let folder = tempfile::tempdir().unwrap();
    let run = |variance| {
        let target = Gaussian::isotropic(&[0.0], variance)?;
        Runner::new().checkpoint(&folder, "")?.store(&Nuts::new(&target).draws(50).build()?)
    };
    let draws = run(1e-22).unwrap();
    for (x, score) in
        draws.states(0).unwrap().column(0).iter().zip(draws.scores(0).unwrap().column(0))
    {
        lowvar_testing::assert_relative(*score, -1e22 * x, 1e-12);
    }
    assert_eq!(run(1e-4).unwrap_err().kind(), ErrorKind::OtherJob);

    let target = Gaussian::isotropic(&[0.0], 1e-22).unwrap();
    let tuned = Nuts::new(&target).draws(50).max_depth(5).build().unwrap();
    let resumed = Runner::new().checkpoint(&folder, "").unwrap().store(&tuned);
    assert_eq!(resumed.unwrap_err().kind(), ErrorKind::OtherJob);
}

#[cfg(feature = "nuts")]
#[test]
fn nuts_goes_on_from_its_last_segment_with_the_same_bits() {
    use std::sync::Arc;
    use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};

    let (calls, limit, stop) =
        (AtomicU64::new(0), AtomicU64::new(0), Arc::new(AtomicBool::new(false)));
    // The scales differ a thousandfold, so a lost metric would show in the number of evaluations.
    let target = target_fn(2, |x, gradient| {
        stop.fetch_or(calls.fetch_add(1, SeqCst) + 1 == limit.load(SeqCst), SeqCst);
        (gradient[0], gradient[1]) = (x[0].exp() - 3.0, 1e6 * x[1]);
        x[0].exp() - 3.0 * x[0] + 5e5 * x[1] * x[1]
    });
    let chains = Nuts::new(&target).chains(1).warm_up(200).draws(3000).build().unwrap();
    let whole = Runner::new().store(&chains).unwrap();
    let evaluations = whole.report(0).unwrap().evaluations;
    assert!(evaluations < 8 * 3200, "{evaluations}");

    // The first stop is in the warm-up. No later run has the time to start again from nothing.
    let folder = tempfile::tempdir().unwrap();
    let mut outcomes = [100].into_iter().chain([evaluations / 4; 5]).map(|allowed| {
        calls.store(0, SeqCst);
        limit.store(allowed, SeqCst);
        stop.store(false, SeqCst);
        Runner::new().cancel_flag(stop.clone()).checkpoint(&folder, "")?.store(&chains)
    });
    assert!(
        outcomes
            .by_ref()
            .take(5)
            .all(|outcome| outcome.unwrap_err().kind() == ErrorKind::Cancelled)
    );
    assert_eq!(outcomes.next().unwrap().unwrap(), whole);
}

#[cfg(feature = "nuts")]
#[test]
fn nuts_goes_on_from_a_position_that_holds_only_its_number_of_draws() {
    let target = Gaussian::isotropic(&[1.0], 2.0).unwrap();
    let chains = Nuts::new(&target).chains(1).draws(600).build().unwrap();
    let mut starts = Vec::new();
    let mut sink: &mut BlockSink<'_> = &mut |block| {
        starts.push((block.start(), block.rows()));
        Ok(std::ops::ControlFlow::Continue(()))
    };
    // Version 1 of the checkpoint: a list of one, and 248 draws.
    let position = [1u64.to_le_bytes(), 248u64.to_le_bytes()].concat();
    chains.resume(0..1, Some(&position), &mut sink).unwrap();
    assert_eq!(starts, [(248, 248), (496, 104)]);
}
