//! Saying plainly where the controls were of little help.

use lowvar_io::{Warning, WarningKind};

use crate::request::{Method, Request};
use crate::row::Row;
use crate::warnings::list_names;

/// A mean whose variance falls by less than this factor has gained little.
const LITTLE_GAIN: f64 = 10.0;

/// The note on the means that the automatic estimator improved only a little. The least
/// precise come first, since they decide how long the chains must be.
///
/// A plain average has its own note that says why, and so has a mean that rounding limits. No controls
/// fit the step of an event, and a limit on the degree is the user's own choice.
pub(crate) fn note(rows: &[Row], request: &Request) -> Option<Warning> {
    if request.method != Method::Auto || request.degree.is_some() {
        return None;
    }
    let gains_little = |row: &&Row| {
        row.mean().is_some_and(|mean| {
            mean.method() != "plain"
                && !mean.estimate().warns_of(WarningKind::Rounding)
                && mean.variance_reduction().is_some_and(|gain| gain < LITTLE_GAIN)
        })
    };
    let mut little: Vec<&Row> =
        rows.iter().filter(|row| !row.is_event).filter(gains_little).collect();
    let size = |row: &Row| row.effective_sample_size().unwrap_or(f64::INFINITY);
    little.sort_by(|a, b| size(a).total_cmp(&size(b)));
    let names: Vec<String> = little.iter().map(|row| row.name.clone()).collect();
    let message = format!(
        "{}: the controls gain little on the mean, less than a run {LITTLE_GAIN} times as long would; \
         for more precision, run longer chains or reparameterise",
        list_names(&names)
    );
    (!names.is_empty()).then(|| Warning::new(WarningKind::NoGain, message))
}
