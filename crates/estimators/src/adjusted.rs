//! An estimate with control variates, beside the plain one.

use lowvar_core::{Estimate, Warning, WarningKind};
use serde::{Deserialize, Serialize};

use crate::comparison::{MAX_SHIFT, shift_in_standard_errors, variance_reduction};

/// A standard error this many times the plain one is more than chance.
const CLEAR_LOSS: f64 = 1.1;

/// One expectation, estimated with and without control variates.
///
/// See the [crate's front page](crate) for an example.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Adjusted {
    pub(crate) estimate: Estimate,
    pub(crate) plain: Estimate,
}

impl Adjusted {
    /// The estimate with control variates. It also carries the warnings of the plain one.
    pub fn estimate(&self) -> &Estimate {
        &self.estimate
    }

    /// The plain average of the same draws.
    pub fn plain(&self) -> &Estimate {
        &self.plain
    }

    /// The squared ratio of the two standard errors: how many times more draws the plain average
    /// would need to be as precise.
    pub fn variance_reduction(&self) -> Option<f64> {
        variance_reduction(&self.estimate, &self.plain)
    }

    fn is_loss(&self) -> bool {
        self.variance_reduction().is_some_and(|factor| factor < CLEAR_LOSS.powi(-2))
    }

    /// Adds a warning if the controls did harm.
    pub(crate) fn warning_of_loss(self) -> Self {
        let message = "the controls made this estimate less precise; use the plain average, fewer \
                       controls or more draws";
        let loss = self.is_loss().then(|| Warning::new(WarningKind::NoGain, message));
        Self { estimate: self.estimate.with_warnings(loss), ..self }
    }

    /// Falls back on the plain average, with a warning, if the controls did harm.
    pub(crate) fn or_plain(self) -> Self {
        // Where no draw saw an event, the controls of its training add nothing but noise.
        let is_noise =
            self.plain.warns_of(WarningKind::Constant) && self.estimate.mean() != self.plain.mean();
        if !self.is_loss() && !is_noise {
            return self;
        }
        let message = "the controls made this estimate less precise, so it is the plain average; \
                       use fewer controls or more training draws";
        let others = self
            .estimate
            .warnings()
            .iter()
            .filter(|w| !self.plain.warns_of(w.kind()) && w.kind() != WarningKind::ExactFit);
        let warnings =
            [Warning::new(WarningKind::NoGain, message)].into_iter().chain(others.cloned());
        Self { estimate: self.plain.clone().with_warnings(warnings), plain: self.plain }
    }

    /// Adds the warnings that come of comparing the two estimates.
    pub(crate) fn compared(mut self) -> Self {
        let difference = self.estimate.mean() - self.plain.mean();
        let errors = self.estimate.standard_error().zip(self.plain.standard_error());
        let shift = errors.and_then(|(error, plain_error)| {
            shift_in_standard_errors(difference, error, plain_error, self.plain.estimand())
        });
        let bias = shift.filter(|&shift| shift > MAX_SHIFT).map(|shift| {
            let message = format!(
                "the controls moved the estimate by {shift:.0} standard errors, so do not trust \
                 it; check that the scores are gradients of the log density, that the density has \
                 no hard boundary, and that the chains have converged"
            );
            Warning::new(WarningKind::BiasedControls, message)
        });
        self.estimate = self.estimate.with_warnings(bias);
        self.warning_of_loss()
    }
}
