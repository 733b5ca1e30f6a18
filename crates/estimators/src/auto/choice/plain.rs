//! A quantity's plain average, and what its own values say against using controls on it.

use lowvar_core::scale::unit_of;
use lowvar_core::{Estimate, Result, Warning, WarningKind};
use lowvar_diagnostics::{Precision, Summary, summarise};
use lowvar_simd::dot;

use crate::auto::draws::{Sample, heaviest_row};
use crate::auto::error_bar::concentration;
use crate::auto::guards::MAX_RHAT;
use crate::auto::result::AutoEstimate;

/// An event, and its complement, must each be seen this often among the effective draws.
const MIN_EFFECTIVE_EVENTS: f64 = 10.0;
/// A shorter chain may well keep one value by chance.
const MIN_STUCK_LENGTH: usize = 20;
/// A quantity has heavy tails if its variance is known no better than from this many normal draws. The
/// squares of 400 normal draws, whose interval covers well, are worth about 57.
const HEAVY_TAILED_DRAWS: f64 = 15.0;

/// The factor on the standard error of a series that is multiplied by weights, from its `√(kurtosis / ESS)`. A few
/// large weights hold much of its variance, and most runs have too few of them.
pub(super) fn weight_allowance(concentration: f64) -> f64 {
    1.0 + 2.0 * concentration
}

/// The same estimate, with only the warnings whose kinds pass `is_kept`.
fn keeping_warnings(estimate: &Estimate, is_kept: impl Fn(WarningKind) -> bool) -> Estimate {
    let kept = estimate.warnings().iter().filter(|warning| is_kept(warning.kind()));
    Estimate::new(estimate.mean(), estimate.standard_error()).with_warnings(kept.cloned())
}

/// A warning that says why an estimate is the plain average.
pub(super) fn plain_because(kind: WarningKind, reason: &str) -> Warning {
    Warning::new(kind, format!("this is the plain average, because {reason}"))
}

/// The plain average of `values`, whose least and greatest are in `range`.
pub(crate) fn plain_average(
    values: &[f64],
    range: [f64; 2],
    sample: &Sample<'_>,
) -> Result<AutoEstimate> {
    let mut summary = summarise(&sample.split_into_chains(values))?;
    let is_constant = range[0] == range[1];
    if let Some(weights) = sample.weights.as_deref().filter(|_| !is_constant) {
        summary = weighted(summary, values, range, weights, sample)?;
    }
    let stuck = stuck_chain_warning(values, &sample.chain_lengths).filter(|_| !is_constant);
    let has_heavy_tails = summary.normal_draws.is_some_and(|draws| draws < HEAVY_TAILED_DRAWS);
    let plain = keeping_warnings(&summary.estimate, |kind| {
        kind != WarningKind::HeavyTails || has_heavy_tails
    })
    .with_warnings(stuck);
    Ok(AutoEstimate::of_plain(plain, summary.effective_size, summary.rhat))
}

/// The same for the weighted average `m`, which has the error of the average of `w (f − m)`. What the unweighted
/// `summary` says of the chains' agreement still holds.
fn weighted(
    mut summary: Summary,
    values: &[f64],
    range: [f64; 2],
    weights: &[f64],
    sample: &Sample<'_>,
) -> Result<Summary> {
    let count = values.len() as f64;
    let unit = unit_of(range[1] - range[0]);
    // Draws without weight can take the unweighted average so far away that it would cancel all digits.
    let centre = values[heaviest_row(weights)];
    let mut deviations: Vec<f64> = values.iter().map(|value| (value - centre) / unit).collect();
    let shift = dot(weights, &deviations) / count;
    deviations.iter_mut().for_each(|deviation| *deviation -= shift);
    let terms: Vec<f64> =
        deviations.iter().zip(weights).map(|(deviation, weight)| deviation * weight).collect();

    let chains = sample.split_into_chains(&terms);
    let error = Precision::of(&chains)?
        .map(|own| own.standard_error * weight_allowance(concentration(&own)));
    let of_terms = summarise(&chains)?;
    let is_new = |warning: &&Warning| !summary.estimate.warns_of(warning.kind());
    let warnings = summary
        .estimate
        .warnings()
        .iter()
        .chain(of_terms.estimate.warnings().iter().filter(is_new));
    let mean = (centre + shift * unit).clamp(range[0], range[1]);
    summary.estimate =
        Estimate::new(mean, error.map(|own| own * unit)).with_warnings(warnings.cloned());
    summary.effective_size = error.map(|own| dot(&terms, &deviations) / count / (own * own));
    summary.normal_draws = of_terms.normal_draws;
    Ok(summary)
}

/// A warning if controls must not be used on these values, whose plain average is `plain`.
///
/// If they are squared deviations, `mean` is the estimate that they deviate from. What rules out
/// controls for a mean does so for its variance too.
pub(crate) fn reason_against_controls(
    values: &[f64],
    range: [f64; 2],
    plain: &AutoEstimate,
    mean: Option<&AutoEstimate>,
) -> Option<Warning> {
    let disagrees = |of: &AutoEstimate| of.rhat.is_some_and(|rhat| rhat > MAX_RHAT);
    if disagrees(plain) || mean.is_some_and(disagrees) {
        let reason = "the chains disagree widely on it";
        return Some(plain_because(WarningKind::ChainsDisagree, reason));
    }
    if mean.is_some_and(|mean| mean.estimate.warns_of(WarningKind::BiasedControls)) {
        return Some(plain_because(
            WarningKind::BiasedControls,
            "the controls of its mean are biased",
        ));
    }
    let is_rare = event_share(values, range)
        .zip(plain.effective_size)
        .is_some_and(|(share, effective_size)| share * effective_size < MIN_EFFECTIVE_EVENTS);
    let mean_is_rare = mean.is_some_and(|mean| mean.estimate.warns_of(WarningKind::RareEvent));
    let reason = "it rests on an event that was seen too seldom; even this standard error is rough, \
                  so run longer chains";
    (is_rare || mean_is_rare).then(|| plain_because(WarningKind::RareEvent, reason))
}

/// If at least half of the values sit at one end of their range, as an indicator's do, the share of
/// those that do not.
fn event_share(values: &[f64], range: [f64; 2]) -> Option<f64> {
    let share_away_from = |end: f64| {
        values.iter().filter(|&&value| value != end).count() as f64 / values.len() as f64
    };
    let share = share_away_from(range[0]).min(share_away_from(range[1]));
    (share <= 0.5).then_some(share)
}

/// A warning that names the first chain in which the values never change.
fn stuck_chain_warning(values: &[f64], chain_lengths: &[usize]) -> Option<Warning> {
    let mut rest = values;
    let is_stuck = |&length: &usize| {
        let chain = rest.split_off(..length).expect("the chains make up the rows");
        length >= MIN_STUCK_LENGTH && chain.iter().all(|value| *value == chain[0])
    };
    let chain = chain_lengths.iter().position(is_stuck)?;
    let message = format!(
        "the value never changes in chain {} of {}, which is stuck or has not seen an event; the \
         standard error counts that disagreement",
        chain + 1,
        chain_lengths.len()
    );
    Some(Warning::new(WarningKind::ChainsDisagree, message))
}
