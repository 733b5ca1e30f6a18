//! The true gain and the coverage of means and standard deviations, on posteriors that are hard for
//! polynomials.
//!
//! NUTS warms up for long here, so the draws of most of these cases are only starting points.

mod banana;
mod logistic_groups;
mod moments;
mod schools;
mod volatility;

use lowvar_core::{Draws, RandomStream, Result};
use lowvar_estimators::{AutoEstimator, Nuts, Runner};

use super::PAPER;
use super::case::Case;
use super::one_way::OneWay;
use crate::outcome::Table;
use crate::verdict::{HEADINGS, Trial, Verdict};
use crate::{Context, Experiment, Outcome, Size};

pub(crate) const EXPERIMENT: Experiment = Experiment {
    name: "auto-gains",
    title: "The automatic estimator: hard posteriors (runs only when named)",
    paper: PAPER,
    run,
};

const CHAINS: usize = 4;
const WARM_UP: usize = 500;
/// NUTS magnifies rounding, so the tiny size has only the first so many cases, which have exact draws.
const EXACT_CASES: usize = 2;

const CASES: [fn() -> Case; 6] = [
    banana::case,
    || {
        let weak = OneWay { groups: 8, spread: 0.8, prior_scale: 0.01, is_centred: false };
        weak.case(("weak-hierarchy", "Eight weakly informed group means μ + τz"))
    },
    schools::case,
    || logistic_groups::case(("centred-100", "100 logistic groups, centred"), 100, true),
    volatility::case,
    || {
        let names = ("logistic-1000", "1000 logistic groups, not centred");
        let mut case = logistic_groups::case(names, 1000, false);
        // Each quantity takes seconds in so many dimensions, and the scale is the hard one.
        case.quantities.truncate(1);
        case
    },
];

fn run(context: &Context) -> Result<Outcome> {
    let runs = context.pick([2, 20, 100]);
    let length = context.pick([100, 1000, 1000]);
    let cases = &CASES[..context.pick([EXACT_CASES, CASES.len(), CASES.len()])];
    let mut outcome = Outcome::default();
    outcome.text(format!(
        "Each target has {runs} runs of {CHAINS} × {length} draws. A true gain is the plain estimate's \
         mean squared error over ours, both about the exact value."
    ));
    for (index, case) in cases.iter().map(|new| new()).enumerate() {
        let context = context.stage(case.key, index, cases.len());
        let trials = context.runner.map(runs, |run| {
            let seed = context.part(&run.to_string()).seed;
            let draws = match context.size {
                Size::Tiny => case.exact_draws(CHAINS, length, seed)?,
                _ => sample(&case, length, seed)?,
            };
            trials_of(&case, &draws)
        })?;
        outcome.table(table(&case, &trials));
    }
    Ok(outcome)
}

fn sample(case: &Case, length: usize, seed: u64) -> Result<Draws> {
    let mut stream = RandomStream::new(seed, u64::MAX);
    let starts: Vec<f64> = (0..CHAINS).flat_map(|_| (case.draw)(&mut stream)).collect();
    let nuts = Nuts::new(case.target()).warm_up(WARM_UP).chains(CHAINS).draws(length);
    Runner::new().store(&nuts.starts(&starts).seed(seed).build()?)
}

/// For each quantity, the trial of its mean, and that of its standard deviation if it is known.
fn trials_of(case: &Case, draws: &Draws) -> Result<Vec<[Option<Trial>; 2]>> {
    let result = AutoEstimator::new().spreads(true).estimate(draws, &case.functions())?;
    let estimates = result.means().iter().zip(result.standard_deviations());
    let trials = estimates.zip(&case.quantities).map(|((mean, deviation), quantity)| {
        let of_deviation =
            |variance: f64| Trial::of(deviation.plain(), deviation.estimate(), variance.sqrt());
        let of_mean = Trial::of(mean.plain(), mean.estimate(), quantity.truth);
        [Some(of_mean), quantity.variance.map(of_deviation)]
    });
    Ok(trials.collect())
}

fn table(case: &Case, runs: &[Vec<[Option<Trial>; 2]>]) -> Table {
    let caption =
        format!("{}. {}, in {} dimensions.", case.key, case.description, case.target().dim());
    let headings = ["Quantity", "Statistic"].into_iter().chain(HEADINGS);
    let mut table = Table::new(caption, headings);
    for (k, quantity) in case.quantities.iter().enumerate() {
        for (place, statistic) in ["mean", "sd"].into_iter().enumerate() {
            let trials: Vec<Trial> = runs.iter().filter_map(|run| run[k][place]).collect();
            let Some(verdict) = Verdict::of(&trials) else { continue };
            table.line(
                &[&quantity.key, statistic],
                verdict.rows(&format!("{}/{}/{statistic}", case.key, quantity.key)),
            );
        }
    }
    table
}

#[cfg(test)]
mod tests {
    use lowvar_testing::assert_within_error;

    use super::*;

    /// The controls would expose far smaller errors in the answers than the plain averages could.
    #[test]
    fn each_case_s_gradient_and_answers_agree() {
        let groups = |is_centred| logistic_groups::case(("groups", ""), 60, is_centred);
        for case in
            [banana::case(), schools::case(), groups(false), groups(true), volatility::case()]
        {
            let state = (case.draw)(&mut RandomStream::new(1, 0));
            lowvar_targets::check_potential_gradient(case.target(), &state).unwrap();
            let draws = sample(&case, 500, 1).unwrap();
            let result = AutoEstimator::new().estimate(&draws, &case.functions()).unwrap();
            for (mean, quantity) in result.means().iter().zip(&case.quantities) {
                let estimate = mean.estimate();
                assert_within_error(
                    estimate.mean(),
                    estimate.standard_error().unwrap(),
                    quantity.truth,
                );
            }
        }
    }
}
