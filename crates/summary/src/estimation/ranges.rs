//! The probability of an event that is a range of one expression, from that expression's distribution.

use lowvar_estimators::{Estimate, Marginal, MarginalRequest};
use lowvar_io::{Run, WarningKind};

use crate::expression::Range;
use crate::integrand::{Integrand, Role};
use crate::rounding::Rounding;
use crate::row::Row;

/// The density at a threshold is judged roughly, from the distance to this share of the draws.
const NEARBY_SHARE: f64 = 0.02;

pub(super) struct RangeEvent {
    subject: Integrand,
    bounds: [f64; 2],
    is_complement: bool,
}

impl RangeEvent {
    /// `None` unless this is an event, and a range of something that is finite at every draw.
    pub fn of(run: &Run, event: &Integrand) -> Option<Self> {
        let Range { subject, lower, upper, is_complement } =
            Range::of(&event.expression).filter(|_| event.is_event())?;
        let subject = Integrand::new(run, event.name.clone(), Role::Derived, subject);
        subject.fault.is_none().then_some(Self { subject, bounds: [lower, upper], is_complement })
    }

    pub fn subject(&self) -> &Integrand {
        &self.subject
    }

    pub fn request(&self) -> MarginalRequest {
        MarginalRequest::new().probability_between(self.bounds[0], self.bounds[1])
    }

    /// Replaces the mean of the row's indicator by the marginal's answer, if that is more precise.
    pub fn improve(&self, run: &Run, marginal: &Marginal, row: &mut Row) {
        let answer = &marginal.probabilities()[0];
        let Some(statistic) = row.mean.as_mut().filter(|_| !answer.method().is_plain()) else {
            return;
        };
        let Some(sampling_error) = answer.estimate().standard_error() else { return };
        let of_event = |inside: f64| if self.is_complement { 1.0 - inside } else { inside };
        // The marginal counts its upper bound in and its lower bound out, which the event need not do.
        // The two plain shares differ by the draws that lie on a bound, so that is an error too.
        let on_bounds = of_event(answer.plain().mean()) - statistic.plain.mean();
        let error = sampling_error.hypot(on_bounds).max(self.least_error(run, answer.estimate()));
        if statistic.estimate.standard_error().is_some_and(|own| error < own) {
            // Doubts about the chains still hold. The indicator's heavy tails harm only its own mean.
            let doubts = statistic.plain.warnings().iter();
            let doubts = doubts.filter(|warning| warning.kind() != WarningKind::HeavyTails);
            let warnings = answer.estimate().warnings().iter().chain(doubts);
            statistic.estimate = Estimate::new(of_event(answer.estimate().mean()), Some(error))
                .with_warnings(warnings.cloned())
                .with_estimand(answer.estimate().estimand());
            statistic.method = answer.method().to_string();
        }
    }

    /// Rounding may shift the subject by its own least error, which moves the probability by that
    /// times the density at each bound.
    fn least_error(&self, run: &Run, estimate: &Estimate) -> f64 {
        let (shift, _) =
            Rounding::of(run, &self.subject.expression).least_error(estimate.warnings());
        if shift == 0.0 {
            return 0.0;
        }
        let values = self.subject.values(run);
        let density = |bound: f64| {
            let mut distances: Vec<f64> =
                values.iter().map(|value| (value - bound).abs()).collect();
            let nearby = (NEARBY_SHARE * values.len() as f64) as usize;
            let half_width = *distances.select_nth_unstable_by(nearby, f64::total_cmp).1;
            NEARBY_SHARE / (2.0 * half_width)
        };
        shift * self.bounds.into_iter().map(density).sum::<f64>()
    }
}
