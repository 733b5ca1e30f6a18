//! All checks of a run that may have weights.
//!
//! The sampler's scores belong to the unweighted draws, and are checked on those. The target's are checked on
//! resampled draws, which stand in for a run of the target itself.

use lowvar_core::{DrawSource, Draws, Result};
use lowvar_runner::Runner;

use super::provenance::{Provenance, ScoresOf};
use super::verdict::{CheckedDraws, Findings, Verdict, check_draws};
use super::weights::{Attribution, collapse_warning, scattered_copies_warning};
use crate::auto::draws::{Sample, Standardised, draws_at, resample};
use crate::repeated_chains::repeated_chains;

/// As [`check_draws`], with any weights that the `sample` has.
pub(crate) fn check_weighted_draws<'a>(
    stored: &Draws,
    sample: &'a Sample<'a>,
    max_degree: usize,
    provenance: &Provenance,
    runner: &'a Runner,
) -> Result<Findings<'a>> {
    let unweighted = || {
        let provenance = Provenance { log_weights: None, ..provenance.clone() };
        check_draws(stored, sample, max_degree, &provenance, runner)
    };
    let Some(weights) = &sample.weights else { return unweighted() };
    let collapse = collapse_warning(weights);
    let mut findings = if max_degree == 0 {
        unweighted()?
    } else {
        let attribution = Attribution::test(sample, provenance.scores_of, max_degree)?;
        let mut findings = match attribution.scores_of {
            ScoresOf::Sampler => unweighted()?,
            ScoresOf::Target => check_as_targets(stored, sample, max_degree, provenance, runner)?,
        };
        findings.doubts.scores_are_suspect |= attribution.is_suspect;
        findings.doubts.scores_may_be_the_samplers = attribution.is_unproved;
        findings.warnings.extend(attribution.warning);
        findings
    };
    findings.warnings.splice(..0, collapse);
    findings.warnings.extend(scattered_copies_warning(sample));
    Ok(findings)
}

fn check_as_targets<'a>(
    stored: &Draws,
    sample: &'a Sample<'a>,
    max_degree: usize,
    provenance: &Provenance,
    runner: &'a Runner,
) -> Result<Findings<'a>> {
    let weights = sample.weights.as_deref().expect("the draws are weighted");
    let rows = resample(weights);
    let at_rows = |series: &[f64]| rows.iter().map(|&row| series[row]).collect();
    // Weights of zero make an edge that neither the sampler nor its model knows of.
    let is_cut =
        provenance.log_weights.as_ref().is_some_and(|logs| logs.contains(&f64::NEG_INFINITY));
    let mut report = sample.report;
    if is_cut {
        report.proposed = 0;
    }
    let resampled_provenance = Provenance {
        is_unbounded: provenance.is_unbounded && !is_cut,
        log_densities: provenance.log_densities.as_deref().map(at_rows),
        log_weights: provenance.log_weights.as_deref().map(at_rows),
        ..provenance.clone()
    };
    let resampled_draws = draws_at(sample, &rows, report, stored.estimand())?;
    let resampled = Sample::new(&resampled_draws, sample.runner)?;
    let Findings { verdict, score_check, mut doubts, mut warnings } =
        check_draws(&resampled_draws, &resampled, max_degree, &resampled_provenance, runner)?;
    // Resampling makes copies of a chain differ.
    warnings.extend(repeated_chains(stored).filter(|own| !warnings.contains(own)));

    for row in doubts.edges.iter_mut().flat_map(|edge| &mut edge.rows) {
        *row = rows[*row];
    }
    let verdict = match verdict {
        Verdict::NotWanted => Verdict::NotWanted,
        Verdict::Unsafe(reason) => Verdict::Unsafe(reason),
        Verdict::Safe(checked) => {
            let CheckedDraws {
                draws, geometry, mut probes, autocorrelation_time, safe_degree, ..
            } = *checked;
            let draws = Standardised { sample, axes: draws.axes };
            probes.move_to(&draws);
            Verdict::Safe(Box::new(CheckedDraws {
                draws,
                batches: &sample.batches,
                weights: Some(weights),
                geometry,
                probes,
                autocorrelation_time,
                max_degree,
                safe_degree,
                runner,
            }))
        }
    };
    Ok(Findings { verdict, score_check, doubts, warnings })
}
