//! Fitting the allowance of the automatic estimator's error bar.
//!
//! It is a quantile regression: of the logarithm of each estimate's true error, on the terms that the
//! estimator knows. The data are runs on the settling targets of `auto-coverage`, and no others.

use std::fmt::Write;

use lowvar_core::{Error, ErrorKind, Result};
use lowvar_estimators::{Allowance, AutoResult, ErrorTerms};
use lowvar_optimize::Lbfgs;
use serde::{Deserialize, Serialize};

use super::case::Case;
use super::groups;
use super::trials::Setting;
use crate::Context;
use crate::verdict::{Trial, Z_95};

/// The interval is fitted to cover this share of all estimates. It is above 95% because the share
/// varies between targets, and each of them should reach 92%.
const COVERED_SHARE: f64 = 0.975;
/// A cell whose plain interval covers less often has chains that are too short for any error bar.
const LEAST_PLAIN_COVERAGE: f64 = 0.9;
/// Every cell counts the same, unless it has fewer runs than this.
const FULL_CELL: usize = 30;
/// A smaller error, in plain standard errors, is that of an exact fit. Its size is set by rounding.
const EXACT_ERROR: f64 = 1e-7;
/// The corner of the loss is rounded off over this distance, so that it has a gradient.
const SMOOTHING: f64 = 0.05;
const DIFFERENCE_STEP: f64 = 1e-5;

/// One estimate with controls.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Observation {
    terms: ErrorTerms,
    /// The size of its true error, in plain standard errors.
    error: f64,
    weight: f64,
}

/// Runs the settling targets, and returns a table of the fitted coefficients beside those in use.
///
/// The estimates are chosen with the allowance that is in use. After a large change, put the new
/// coefficients into `Allowance::FITTED` and fit once more.
///
/// # Errors
/// If a run fails, or the runs are too few to give any estimate with controls.
pub fn fit_allowance(context: &Context) -> Result<String> {
    let cases = groups::settling(context.pick([6, 50, 50]))?;
    let mut observations = Vec::new();
    for (index, case) in cases.iter().enumerate() {
        let context = context.stage(case.key, index, cases.len());
        for setting in Setting::of(case, &context) {
            observations.extend(observe(case, setting, &context)?);
        }
    }
    if observations.is_empty() {
        return Err(Error::new(
            ErrorKind::TooFewDraws,
            "no estimate had controls",
            "make more runs",
        ));
    }
    let fitted = fit(&observations)?;

    let mut table = format!("{} estimates\n\n{:28}  fitted  in use\n", observations.len(), "");
    let mut line = |name: &str, values: [f64; 2]| {
        writeln!(table, "{name:28}{:8.3}{:8.3}", values[0], values[1])
            .expect("a string takes any text");
    };
    for (k, name) in Allowance::NAMES.into_iter().enumerate() {
        line(name, [fitted.0[k], Allowance::FITTED.0[k]]);
    }
    line(
        "share covered",
        [fitted, Allowance::FITTED].map(|own| covered_share(&own, &observations)),
    );
    line(
        "loss, in hundredths",
        [fitted, Allowance::FITTED].map(|own| 100.0 * loss(&own, &observations)),
    );
    Ok(table)
}

/// The observations of all cells of one setting.
fn observe(case: &Case, setting: Setting, context: &Context) -> Result<Vec<Observation>> {
    let runs: Vec<_> = setting
        .repeat(case, context, |result| of_run(case, result))?
        .into_iter()
        .flatten()
        .collect();
    let weight = 1.0 / runs.len().max(FULL_CELL) as f64;
    let mut observations = Vec::new();
    for cell in 0..runs.first().map_or(0, Vec::len) {
        let covered = runs.iter().filter(|run| run[cell].0).count();
        if covered as f64 >= LEAST_PLAIN_COVERAGE * runs.len() as f64 {
            let own = runs.iter().filter_map(|run| run[cell].1);
            observations.extend(own.map(|observation| Observation { weight, ..observation }));
        }
    }
    Ok(observations)
}

/// For each mean and each known variance, whether the plain interval covers, and any observation.
fn of_run(case: &Case, result: &AutoResult) -> Vec<(bool, Option<Observation>)> {
    let means = case.quantities.iter().map(|quantity| Some(quantity.truth));
    let truths = means.chain(case.quantities.iter().map(|quantity| quantity.variance));
    let estimates = result.means().iter().chain(result.variances()).zip(result.error_terms());
    let mut cells = Vec::new();
    for (truth, (estimate, terms)) in truths.zip(estimates) {
        let Some(truth) = truth else { continue };
        let trial = Trial::of(estimate.plain(), estimate.estimate(), truth);
        let unit = trial.plain.standard_error;
        // Another rule may have widened the error bar, or put the plain average in the winner's place.
        let is_own_error_bar = |terms: &ErrorTerms| {
            let expected = Allowance::FITTED.widen(terms).min(1.0) * unit;
            !estimate.method().is_plain()
                && (trial.ours.standard_error / expected - 1.0).abs() < 0.01
        };
        let terms = terms.filter(|terms| terms.error > EXACT_ERROR && is_own_error_bar(terms));
        let error = trial.ours.error.abs() / unit;
        cells.push((
            trial.plain.covers(),
            terms.map(|terms| Observation { terms, error, weight: 1.0 }),
        ));
    }
    cells
}

fn weighted_mean(observations: &[Observation], of: impl Fn(&Observation) -> f64) -> f64 {
    let total: f64 = observations.iter().map(|observation| observation.weight).sum();
    observations.iter().map(|observation| observation.weight * of(observation)).sum::<f64>() / total
}

fn covered_share(allowance: &Allowance, observations: &[Observation]) -> f64 {
    weighted_mean(observations, |own| f64::from(own.error <= Z_95 * allowance.widen(&own.terms)))
}

/// The check loss of Koenker and Bassett (1978) on the logarithmic scale, less a constant.
fn loss(allowance: &Allowance, observations: &[Observation]) -> f64 {
    weighted_mean(observations, |own| {
        let widened = allowance.widen(&own.terms);
        let excess = (own.error / (Z_95 * widened)).ln() / SMOOTHING;
        let positive_part = SMOOTHING * (excess.max(0.0) + (-excess.abs()).exp().ln_1p());
        (1.0 - COVERED_SHARE) * (widened / own.terms.error).ln() + positive_part
    })
}

/// It starts from the coefficients in use, and measures each in units of its size there.
fn fit(observations: &[Observation]) -> Result<Allowance> {
    let allowance = |multiples: &[f64]| {
        Allowance(std::array::from_fn(|k| multiples[k] * Allowance::FITTED.0[k]))
    };
    let objective = |multiples: &[f64], gradient: &mut [f64]| {
        let mut moved = multiples.to_vec();
        for (k, partial) in gradient.iter_mut().enumerate() {
            let [below, above] = [-DIFFERENCE_STEP, DIFFERENCE_STEP].map(|step| {
                moved[k] = multiples[k] + step;
                loss(&allowance(&moved), observations)
            });
            moved[k] = multiples[k];
            *partial = (above - below) / (2.0 * DIFFERENCE_STEP);
        }
        loss(&allowance(multiples), observations)
    };
    let start = [1.0; Allowance::NAMES.len()];
    let minimum = Lbfgs::new().tolerance(1e-9).max_iterations(200).minimise(objective, &start)?;
    Ok(allowance(minimum.point()))
}

#[cfg(test)]
mod tests {
    use lowvar_core::RandomStream;
    use lowvar_estimators::Hazards;
    use lowvar_testing::assert_close;

    use super::*;

    /// The errors are normal with a spread that a known rule gives, scaled so that the fitted share of
    /// them lies within 1.96 times that rule.
    #[test]
    fn the_fit_recovers_a_known_rule() {
        const COUNT: usize = 8000;
        const NORMAL_QUANTILE: f64 = 2.2414;
        let truth = Allowance([2.0, 0.3, -0.1, 1.0, 1.5, 0.5, 1.0, 10.0]);
        let mut stream = RandomStream::new(1, 0);
        let observation = |_| {
            let terms = ErrorTerms {
                error: (-6.0 * stream.uniform()).exp(),
                concentration: stream.uniform(),
                optimism: stream.uniform(),
                tail_shift: 10.0,
                neck_shift: 0.0,
                effective_size: 1.0 + 100.0 * stream.uniform(),
                hazards: Hazards { neck: stream.uniform(), ..Hazards::default() },
            };
            let error = truth.widen(&terms) * Z_95 / NORMAL_QUANTILE * stream.normal().abs();
            Observation { terms, error, weight: 1.0 }
        };
        let observations: Vec<Observation> = (0..COUNT).map(observation).collect();
        let fitted = fit(&observations).unwrap();
        // The 97.5% point of log |z| has a standard error of 1.1 / √n. That of a slope is larger by the
        // reciprocal of its term's standard deviation, which is the range over √12.
        let slope_error = |range: f64| 1.1 * (12.0 / COUNT as f64).sqrt() / range;
        for (k, range) in [(0, 1.0), (1, 6.0), (4, 1.0)] {
            assert_close(fitted.0[k], truth.0[k], 5.0 * slope_error(range));
        }
    }
}
