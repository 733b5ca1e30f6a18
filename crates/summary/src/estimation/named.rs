//! The methods that a request names, unlike `Auto`: one polynomial basis and one criterion for every row.

use lowvar_estimators::{
    Adjusted, Basis, Criterion, Estimate, Polynomial, Result, SteinEstimator, Warning, WarningKind,
    deviation_from_squares,
};

use super::job::{Estimates, Job};
use crate::row::Row;
use crate::statistic::Statistic;

pub(super) const DEFAULT_DEGREE: usize = 2;
/// The estimator keeps the cross-products of all functions in a group, so groups have this size. If
/// the basis is larger, they have its size, since its own cross-products cost that much anyway.
pub(super) const GROUP: usize = 256;

/// Replaces the plain averages of the rows in `order` by those of the method called `name`.
pub(super) fn replace_plain_averages(
    job: Job<'_>,
    name: &str,
    criterion: Criterion,
    order: &[usize],
    estimates: &mut Estimates,
) -> Result<()> {
    let Job { run, request, .. } = job;
    let check = job.estimator().check_scores(&*job.coordinates.draws)?;
    estimates.warn(check.warnings());
    estimates.score_check = check;

    let degree = request.degree.unwrap_or(DEFAULT_DEGREE);
    let basis = Polynomial::new(run.coordinates().len(), degree)?;
    let group_size = basis.size().max(GROUP);
    let fit = Fit {
        job,
        estimator: SteinEstimator::new(basis, criterion).runner(&request.runner),
        method: format!("{name}-{degree}"),
    };
    let rows = &mut estimates.rows;
    let chosen: Vec<usize> = order.iter().copied().filter(|&k| takes_controls(&rows[k])).collect();
    for group in chosen.chunks(group_size) {
        let means = fit.replace_means(group, rows)?;
        fit.replace_standard_deviations(group, &means, rows)?;
    }
    Ok(())
}

/// A constant needs no controls, and a fit to a handful of events would only follow their noise.
fn takes_controls(row: &Row) -> bool {
    let varies = row.plain_ess.is_some();
    let is_rare = row.mean().is_some_and(|mean| mean.estimate.warns_of(WarningKind::RareEvent));
    varies && !is_rare
}

struct Fit<'a> {
    job: Job<'a>,
    estimator: SteinEstimator,
    /// The name that the rows show, such as `zv-2`.
    method: String,
}

impl Fit<'_> {
    fn replace_means(&self, group: &[usize], rows: &mut [Row]) -> Result<Vec<Adjusted>> {
        let means =
            self.estimator.estimate(&*self.job.coordinates.draws, &self.job.functions(group))?;
        for (&index, mean) in group.iter().zip(&means) {
            let mean = mean.estimate();
            let is_probability = self.job.integrands[index].expression.is_condition();
            let is_possible = !is_probability || (0.0..=1.0).contains(&mean.mean());
            if let Some(statistic) = &mut rows[index].mean {
                self.replace(statistic, is_possible.then(|| mean.clone()));
            }
        }
        Ok(means)
    }

    /// A variance is the mean of `(f − m)²`, with controls of its own, where `m` is the adjusted mean.
    /// The squares are taken in units of the plain standard deviation, so that they cannot overflow.
    fn replace_standard_deviations(
        &self,
        group: &[usize],
        means: &[Adjusted],
        rows: &mut [Row],
    ) -> Result<()> {
        let plain_sd = |&index: &usize| rows[index].standard_deviation().map(|sd| sd.plain.mean());
        let units: Vec<Option<f64>> = group.iter().map(plain_sd).collect();
        if units.iter().all(Option::is_none) {
            return Ok(());
        }
        let square = |k: usize, value: f64| {
            ((value - means[k].estimate().mean()) / units[k].unwrap_or(1.0)).powi(2)
        };
        let functions = self.job.transformed_functions(group, square);
        let squares = self.estimator.estimate(&*self.job.coordinates.draws, &functions)?;
        for (k, &index) in group.iter().enumerate() {
            let Some(statistic) = &mut rows[index].standard_deviation else { continue };
            let variance = squares[k].estimate();
            let sd = deviation_from_squares(variance, means[k].estimate(), statistic.plain.mean());
            self.replace(statistic, (variance.mean() > 0.0).then_some(sd));
        }
        Ok(())
    }

    /// `None` stands for an impossible value, such as a negative variance. The plain average then stays.
    fn replace(&self, statistic: &mut Statistic, adjusted: Option<Estimate>) {
        let Some(adjusted) = adjusted else {
            let message =
                "this is the plain average, because the controls gave an impossible value";
            let warning = Warning::new(WarningKind::BiasedControls, message);
            statistic.estimate = statistic.estimate.clone().with_warnings([warning]);
            return;
        };
        // Doubts about the draws, such as chains that disagree, hold for the adjusted estimate too.
        let is_new_kind = |warning: &&Warning| !adjusted.warns_of(warning.kind());
        let inherited: Vec<_> =
            statistic.plain.warnings().iter().filter(is_new_kind).cloned().collect();
        statistic.estimate = adjusted.with_warnings(inherited);
        statistic.method = self.method.clone();
    }
}
