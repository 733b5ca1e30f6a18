//! The density, as the derivative of the adjusted distribution function.

use lowvar_core::Result;
use lowvar_simd::{all_finite, extremes};

use super::Trusted;
use crate::auto::marginal::plain::DENSITY_TAIL;
use crate::auto::marginal::result::Density;
use crate::auto::nodes::evenly_spaced;

/// The trusted levels may leave out at most this probability at each end.
const MAX_TAIL: f64 = 0.025;
/// A kernel estimate is better if a standard error exceeds this share of the density's peak.
const MAX_RELATIVE_ERROR: f64 = 0.1;

impl Trusted<'_> {
    /// The density of the quantity at `u`, as a contrast.
    pub(super) fn density_contrast(&self, u: f64) -> [(f64, f64); 2] {
        let slope = self.scale.slope(u);
        self.distribution.density_contrast(u).map(|(t, weight)| (t, weight / slope))
    }

    /// `None` if the kernel estimate is safer.
    pub(super) fn density(&self, count: usize) -> Result<Option<Density>> {
        let levels = [self.trusted[0].max(DENSITY_TAIL), self.trusted[1].min(1.0 - DENSITY_TAIL)];
        if self.error_bar.ends_in_neck || levels[0] > MAX_TAIL || levels[1] < 1.0 - MAX_TAIL {
            return Ok(None);
        }
        let ends = levels.map(|level| self.value_at(self.distribution.quantile(level)));
        let points = evenly_spaced(ends, count);
        let mut values = Vec::new();
        let mut errors = Vec::new();
        for &point in &points {
            // The slope is divided out last, since its square may be too large or small for a number.
            let u = self.scale.to_u(point);
            let contrast = self.distribution.density_contrast(u);
            let density = self.distribution.value(&contrast);
            let error =
                self.error_bar.of(&contrast, None)?.hypot(density * self.scale.slope_error(u));
            values.push(density / self.scale.slope(u));
            errors.push(error / self.scale.slope(u));
        }
        let peak = extremes(&values)[1].max(self.distribution.value(&self.density_contrast(0.0)));
        let is_precise = errors.iter().all(|&error| error < MAX_RELATIVE_ERROR * peak);
        Ok((is_precise && all_finite(&values)).then_some(Density {
            points,
            values,
            standard_errors: Some(errors),
            method: self.method,
        }))
    }
}
