//! One quantity of a run, and the limit that rounding sets on its precision.

use lowvar_core::{Estimate, Warning, WarningKind};

use crate::column::Extent;
use crate::origin::Origin;

// Each of the next three thresholds is a ratio of the rounding unit to the range of the values.
/// Above this, the values take so few steps that their rounding errors do not average out.
const SYSTEMATIC_ROUNDING: f64 = 0.1;
/// Above this, so many values round onto a threshold that a probability must allow for them.
const COARSE_ROUNDING: f64 = 1e-3;
/// Below this, rounding may still bound a standard error, but is worth no warning.
const NOTICEABLE_ROUNDING: f64 = 1e-6;

/// The least standard error where rounding errors do average out, in rounding units. Exact fits to a
/// few hundred draws have been seen to miss by 0.03 units.
const LEAST_ERROR_IN_UNITS: f64 = 0.05;
/// Fine decimal rounding is independent noise, so the least error is then in units over the root of the
/// number of draws. The residual of a fit shows that noise, and needs only the smaller floor. In an
/// exact fit, the errors of a state and its score can cancel unseen. Single precision is no such noise,
/// since the sampler computed in it too.
const NOISE_IN_UNITS: f64 = 0.05;
const EXACT_FIT_NOISE_IN_UNITS: f64 = 0.5;

/// Where a run keeps a quantity's values.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Storage {
    /// In this column of the states, because the quantity is a coordinate.
    State(usize),
    /// In this column of the further values.
    Value(usize),
}

/// A column whose mean may be wanted.
///
/// See the [crate's front page](crate) for an example.
#[derive(Clone, Debug)]
pub struct Quantity {
    pub(crate) name: String,
    pub(crate) column: String,
    pub(crate) storage: Storage,
    pub(crate) fault: Option<Warning>,
    /// The unit of the last digit of its largest value, or zero if its values are exact.
    pub(crate) rounding_unit: f64,
    pub(crate) extent: Extent,
    pub(crate) origin: Origin,
    /// The number of draws in all chains.
    pub(crate) draws: usize,
}

impl Quantity {
    /// The name as Stan prints it, such as `A[2,1]`, or as a table or the builder was given it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The name in the file, such as `A.2.1`. In a run from arrays it equals the name.
    pub fn column(&self) -> &str {
        &self.column
    }

    /// Where it first holds something other than a finite number, if it does. Such cells read as NaN
    /// or as infinite.
    pub fn fault(&self) -> Option<&Warning> {
        self.fault.as_ref()
    }

    /// The unit of its last digit, if that is over a thousandth of its range. Values within half of
    /// it of a threshold may then lie on either side.
    pub fn coarse_unit(&self) -> Option<f64> {
        (self.rounding_unit > COARSE_ROUNDING * self.extent.width()).then_some(self.rounding_unit)
    }

    /// The same estimate of its mean or its standard deviation, with no more precision than the
    /// stored digits bear out. A warning says where they are few enough to matter.
    ///
    /// With `u` the unit of the last digit, the standard error is at least `u / 20`. If the values span
    /// under ten such units it is at least `u / √12`, the standard deviation of one rounding error. If
    /// `n` decimal values span over a thousand, it is at least `u / (20√n)`, or ten times that for an
    /// exact fit. See [`Precision`](crate::Precision) for an example.
    pub fn allowing_for_rounding(&self, estimate: &Estimate) -> Estimate {
        let unit = self.rounding_unit;
        let range = self.extent.width();
        let is_systematic = unit > SYSTEMATIC_ROUNDING * range;
        let least_error = if is_systematic {
            unit / 12f64.sqrt()
        } else if self.origin.is_decimal() && self.coarse_unit().is_none() {
            let is_exact = estimate.warns_of(WarningKind::ExactFit);
            let noise = if is_exact { EXACT_FIT_NOISE_IN_UNITS } else { NOISE_IN_UNITS };
            unit * LEAST_ERROR_IN_UNITS.min(noise / (self.draws as f64).sqrt())
        } else {
            unit * LEAST_ERROR_IN_UNITS
        };
        if estimate.standard_error().is_none_or(|error| error >= least_error) {
            return estimate.clone();
        }
        let warning =
            (unit > NOTICEABLE_ROUNDING * range).then(|| self.rounding_warning(is_systematic));
        Estimate::new(estimate.mean(), Some(least_error))
            .with_warnings(estimate.warnings().iter().cloned().chain(warning))
            .with_estimand(estimate.estimand())
    }

    fn rounding_warning(&self, is_systematic: bool) -> Warning {
        let cause = match (self.origin.is_memory(), is_systematic) {
            (false, true) => "the file rounds it too coarsely for its spread",
            (false, false) => "the file's digits limit its precision",
            (true, true) => "the stored digits are too few for its spread",
            (true, false) => "the stored digits limit its precision",
        };
        let remedy = self.origin.how_to_keep_more_digits();
        Warning::new(
            WarningKind::Rounding,
            format!("{cause}, and set its standard error; {remedy}"),
        )
    }
}
