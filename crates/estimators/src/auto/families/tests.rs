//! A family that the estimator does not list, to show that one file is all it needs.

use std::sync::atomic::{AtomicUsize, Ordering};

use lowvar_core::stored::{decode, encode};
use lowvar_core::{Draws, Estimand, Matrix, RandomStream, Result};
use lowvar_runner::Runner;
use lowvar_testing::assert_close;

use super::nested::{self, NestedBases};
use crate::TestFunctions;
use crate::auto::check::{CheckedDraws, Verdict, check_draws};
use crate::auto::choice::{Job, Search};
use crate::auto::draws::{Sample, StatesAndScores};
use crate::auto::fit::nested::{Basis, Controls};
use crate::auto::method::{AutoMethod, BasisName};

static TIMES_BUILT: AtomicUsize = AtomicUsize::new(0);

/// `s` and `1 + x s` along the first axis alone.
struct FirstAxis;

impl NestedBases for FirstAxis {
    const NAME: &'static str = "first axis";

    fn bases(_: &CheckedDraws<'_>) -> Vec<Basis> {
        let basis = |size| Basis { name: BasisName::new(format_args!("first-{size}")), size };
        vec![basis(1), basis(2)]
    }

    fn new(_: &CheckedDraws<'_>, _: &[Basis]) -> Result<Self> {
        TIMES_BUILT.fetch_add(1, Ordering::Relaxed);
        Ok(Self)
    }
}

impl Controls for FirstAxis {
    fn evaluate(&self, draws: &StatesAndScores, out: &mut Matrix) {
        out.reshape(draws.states.rows(), 2);
        for i in 0..draws.states.rows() {
            out[(i, 0)] = draws.scores[(i, 0)];
            out[(i, 1)] = 1.0 + draws.states[(i, 0)] * draws.scores[(i, 0)];
        }
    }
}

#[test]
fn a_new_family_serves_means_variances_and_probabilities_from_one_factorisation() {
    // The target is N(3, 2²).
    let mut stream = RandomStream::new(1, 0);
    let states: Vec<f64> = (0..2000).map(|_| 3.0 + 2.0 * stream.normal()).collect();
    let scores: Vec<f64> = states.iter().map(|x| (3.0 - x) / 4.0).collect();
    let draws = Draws::builder(1).chain_from_rows(&states, &scores).build().unwrap();
    let sample = Sample::new(&draws).unwrap();
    let runner = Runner::new();
    let findings = check_draws(&draws, &sample, 5, &[], &runner).unwrap();
    let Verdict::Safe(checked) = &findings.verdict else { panic!("the scores are right") };

    let functions =
        TestFunctions::new(2, |x, out| out.copy_from_slice(&[x[0], f64::from(x[0] > 4.0)]));
    let job = Job {
        sample: &sample,
        functions: &functions,
        has_spreads: true,
        estimand: Estimand::Target,
        runner: &runner,
    };
    let search = Search::new(vec![nested::family::<FirstAxis>(checked)], 0.0);
    let estimates = job.estimate(search, &[]).unwrap();

    assert_eq!(TIMES_BUILT.load(Ordering::Relaxed), 1);
    let mean = &estimates.means[0];
    let variance = &estimates.variances[0];
    assert_close(mean.estimate.mean(), 3.0, 1e-9);
    assert_close(variance.estimate.mean(), 4.0, 1e-9);
    assert_eq!(mean.method.to_string(), "zv-first-1");
    assert_eq!(variance.method.to_string(), "zv-first-2");
    assert!(!estimates.means[1].method.is_plain());
    let stored: AutoMethod = decode(&encode(&mean.method).unwrap()).unwrap();
    assert_eq!(stored, mean.method);
}
