//! Two families that the estimator does not list, as examples of how little a new one needs.

use std::sync::atomic::{AtomicUsize, Ordering};

use lowvar_core::stored::{decode, encode};
use lowvar_core::{Draws, Estimand, Matrix, RandomStream, Result};
use lowvar_runner::Runner;
use lowvar_testing::{assert_close, assert_relative, assert_within_error};

use super::family::{Family, Role};
use super::nested::{self, NestedBases};
use crate::TestFunctions;
use crate::auto::choice::{Estimates, Job, Search};
use crate::auto::draws::{QuantityValues, Sample, StatesAndScores};
use crate::auto::error_bar::Candidate;
use crate::auto::fit::cross_fit::{AdjustedFold, HeldOut, cross_fit};
use crate::auto::fit::nested::{Basis, Controls};
use crate::auto::guards::{CheckedDraws, Provenance, Verdict, check_draws};
use crate::auto::method::{AutoMethod, BasisName};

static TIMES_BUILT: AtomicUsize = AtomicUsize::new(0);

/// `s` and `1 + x s` along the first axis alone.
struct FirstAxis;

impl NestedBases for FirstAxis {
    const NAME: &'static str = "first axis";

    fn bases(_: &CheckedDraws<'_>) -> Vec<Basis> {
        let basis = |size| Basis::new(format_args!("first-{size}"), size);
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

/// The first score alone, with a slope that is cross-fitted for each quantity.
struct FirstScore<'a>(&'a CheckedDraws<'a>);

impl Family for FirstScore<'_> {
    fn name(&self) -> &'static str {
        "first-score"
    }

    fn applies(&self) -> bool {
        true
    }

    fn role(&self) -> Role {
        Role::Individual
    }

    fn cost(&self) -> f64 {
        10.0 * self.0.draws.count() as f64
    }

    fn candidates(&mut self, quantities: QuantityValues<'_>) -> Result<Vec<Vec<Candidate>>> {
        let draws = self.0.draws.thinned(1)?;
        let s = draws.scores.column(0);
        let adjust = |f: &[f64], held_out: &HeldOut| {
            let training = || (0..f.len()).filter(|i| !held_out.rows.contains(i));
            let squares: f64 = training().map(|i| s[i] * s[i]).sum();
            let slope = training().map(|i| f[i] * s[i]).sum::<f64>() / squares;
            let adjusted: Vec<f64> = held_out.rows.clone().map(|i| f[i] - slope * s[i]).collect();
            let mut batch_means = vec![0.0; held_out.batches.len()];
            let first_row = held_out.rows.start;
            self.0.batches.accumulate(first_row, &adjusted, &held_out.batches, &mut batch_means);
            AdjustedFold { batch_means, controls: 1, squared_distance: 0.0 }
        };
        let candidates = cross_fit(self.0, BasisName::new(self.name()), |held_out| {
            Ok((0..quantities.count()).map(|k| adjust(quantities.series(k), held_out)).collect())
        })?;
        Ok(candidates.into_iter().map(|candidate| vec![candidate]).collect())
    }
}

/// The means and variances of `x` and of the event `x > 3` under N(3, 2²), by one family alone.
fn estimate_with(family: for<'a> fn(&'a CheckedDraws<'a>) -> Box<dyn Family + 'a>) -> Estimates {
    let mut stream = RandomStream::new(1, 0);
    let states: Vec<f64> = (0..4000).map(|_| 3.0 + 2.0 * stream.normal()).collect();
    let scores: Vec<f64> = states.iter().map(|x| (3.0 - x) / 4.0).collect();
    let draws = Draws::builder(1).chain_from_rows(&states, &scores).build().unwrap();
    let runner = Runner::new();
    let sample = Sample::new(&draws, &runner).unwrap();
    let findings = check_draws(&draws, &sample, 5, &Provenance::default(), &runner).unwrap();
    let Verdict::Safe(checked) = &findings.verdict else { panic!("the scores are right") };

    let functions =
        TestFunctions::new(2, |x, out| out.copy_from_slice(&[x[0], f64::from(x[0] > 3.0)]));
    let job = Job {
        fits_are_weighted: false,
        sample: &sample,
        functions: &functions,
        has_spreads: true,
        estimand: Estimand::Target,
        doubts: &findings.doubts,
        runner: &runner,
    };
    job.estimate(Search::new(vec![family(checked)], &checked.draws, 1.0), &[]).unwrap()
}

#[test]
fn a_shared_family_serves_means_variances_and_probabilities_from_one_factorisation() {
    let estimates = estimate_with(|checked| nested::family::<FirstAxis>(checked));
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

#[test]
fn a_family_that_is_fitted_to_each_quantity_gets_its_error_bar() {
    let estimates = estimate_with(|checked| Box::new(FirstScore(checked)));
    let probability = &estimates.means[1];
    let error = probability.estimate.standard_error().unwrap();
    assert_eq!(probability.method.to_string(), "zv-first-score");
    assert_within_error(probability.estimate.mean(), error, 0.5);
    // The score explains the share 2/π of the indicator's variance of 1/4. The allowance adds about a
    // tenth to the error, whose own estimate varies by a twentieth.
    let true_error = (0.25 * (1.0 - std::f64::consts::FRAC_2_PI) / 4000.0).sqrt();
    assert_relative(error, true_error, 0.25);
}
