//! The levels at which the adjusted distribution is used.
//!
//! It is compared with the plain one at fixed levels, from the median outwards. On each side it is
//! trusted up to the last level before one at which it is no better.

use lowvar_core::{Estimand, Result, Warning, WarningKind};

use super::error_bar::ErrorBar;
use crate::auto::choice::{MAX_EDGE_BIAS, max_shift};
use crate::auto::marginal::distribution::Distribution;
use crate::auto::marginal::formula::Scale;
use crate::auto::marginal::plain::Empirical;
use crate::comparison::shift_in_standard_errors;

/// The levels below the median, each just beyond one that is often asked for. Those above mirror them.
const LOWER_LEVELS: [f64; 6] = [0.24, 0.099, 0.049, 0.024, 0.0049, 0.0];
/// No level is trusted unless so many draws, and so many effective ones, are expected beyond it.
const MIN_DRAWS_BEYOND: f64 = 5.0;
const MIN_EFFECTIVE_DRAWS_BEYOND: f64 = 1.0;
/// The plain error must be this many times the measured one.
const MIN_IMPROVEMENT: f64 = 1.1;

/// A warning that says why the estimates of a distribution are plain.
pub(in crate::auto::marginal) fn plain_because(kind: WarningKind, reason: &str) -> Warning {
    Warning::new(kind, format!("this quantile or probability is plain, because {reason}"))
}

enum Comparison {
    Better,
    NoBetter,
    Biased,
}

/// The least and the greatest trusted level, or the reason why there is none.
pub(super) fn trusted_levels(
    empirical: &Empirical<'_>,
    distribution: &Distribution<'_>,
    scale: &Scale,
    error_bar: &ErrorBar<'_>,
    estimand: Estimand,
) -> Result<Result<[f64; 2], Warning>> {
    let compare = |level: f64| -> Result<Comparison> {
        let [lowest, highest] = distribution.reach();
        if level <= lowest || level >= highest {
            return Ok(Comparison::NoBetter);
        }
        let u = distribution.quantile(level);
        let errors = error_bar.parts(&[(u, 1.0)])?;
        let effective_size = empirical.effective_size_at(empirical.quantile_value(level))?;
        let plain_error = (level * (1.0 - level) / effective_size).sqrt();
        // On the arcsine scale a share has the same variance at every level, also if few draws lie beyond.
        let angle = |share: f64| share.sqrt().asin();
        let counted = empirical.share_up_to(scale.to_value(u));
        let difference = 2.0 * (angle(counted) - angle(level)) * (level * (1.0 - level)).sqrt();
        let shift = shift_in_standard_errors(difference, errors.measured, plain_error, estimand);
        let of_scale = scale.error(u) * distribution.smooth_density(u);
        let error = errors.measured.hypot(of_scale);
        Ok(if shift.is_some_and(|shift| shift > max_shift(error_bar.effective_size)) {
            Comparison::Biased
        } else if MIN_IMPROVEMENT * error < plain_error
            && errors.cut_off_bias < plain_error
            && errors.edge_bias < MAX_EDGE_BIAS * plain_error
        {
            Comparison::Better
        } else {
            Comparison::NoBetter
        })
    };

    let least_level = (MIN_DRAWS_BEYOND / empirical.values.len() as f64)
        .max(MIN_EFFECTIVE_DRAWS_BEYOND / error_bar.effective_size);
    let mut trusted = [0.5; 2];
    for (side, last_trusted) in trusted.iter_mut().enumerate() {
        let mut lower_levels: Vec<f64> =
            LOWER_LEVELS.map(|level| level.max(least_level).min(0.5)).into();
        lower_levels.insert(0, 0.5);
        lower_levels.dedup();
        // The median is compared once, with the lower side.
        for lower_level in lower_levels.into_iter().skip(side) {
            let level = if side == 0 { lower_level } else { 1.0 - lower_level };
            match compare(level)? {
                Comparison::Better => *last_trusted = level,
                Comparison::NoBetter if level == 0.5 => {
                    let reason = "no controls beat the count of draws clearly";
                    return Ok(Err(plain_because(WarningKind::NoGain, reason)));
                }
                Comparison::NoBetter => break,
                Comparison::Biased => return Ok(Err(shift_warning())),
            }
        }
    }
    Ok(Ok(trusted))
}

fn shift_warning() -> Warning {
    let reason = "the controls moved the distribution further than chance allows; check the gradients, \
                  and look for a hard boundary or chains that have not converged";
    plain_because(WarningKind::BiasedControls, reason)
}
