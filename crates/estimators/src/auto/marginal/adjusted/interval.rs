//! The highest-density interval: the two points of equal density that hold a given mass between them.

use lowvar_core::{Result, WarningKind};

use super::Trusted;
use super::trust::plain_because;
use crate::auto::marginal::nodes::evenly_spaced;
use crate::auto::result::AutoEstimate;
use crate::comparison::MAX_SHIFT;

/// The mass below the interval is first tried at so many values, and then found by bisection.
const TRIED_LEVELS: usize = 9;
const BISECTIONS: usize = 40;
/// The slope of the density is taken over this distance in `u` to each side.
const SLOPE_STEP: f64 = 0.05;

impl Trusted<'_> {
    pub(super) fn improve_interval(&self, ends: &mut [AutoEstimate; 2], mass: f64) -> Result<()> {
        let mut adjusted = Vec::new();
        if !self.error_bar.ends_in_neck
            && let Some(points) = self.ends_of_equal_density(mass)
            && let Some(errors) = self.errors_of_ends(points)?
        {
            let in_values = |side: usize| errors[side] * self.scale.slope(points[side]);
            adjusted.extend([0, 1].map(|side| (self.value_at(points[side]), in_values(side))));
        }
        // An end far from the plain one may belong to another local minimum of the width.
        let is_better = |(end, &(value, error)): (&AutoEstimate, &(f64, f64))| {
            let shift = (value - end.plain.mean()).abs();
            end.plain
                .standard_error()
                .is_some_and(|plain| error < plain && shift < MAX_SHIFT * plain)
        };
        if !adjusted.is_empty() && ends.iter().zip(&adjusted).all(is_better) {
            for (end, (value, error)) in ends.iter_mut().zip(adjusted) {
                self.replace(end, value, error);
            }
            return Ok(());
        }
        let reason = "the density does not clearly fall away at both ends of the shortest interval";
        let warning = plain_because(WarningKind::NoGain, reason);
        for end in ends {
            end.estimate = end.estimate.clone().with_warnings([warning.clone()]);
        }
        Ok(())
    }

    /// On the scale of `u`. `None` unless there is exactly one such pair within the trusted levels.
    fn ends_of_equal_density(&self, mass: f64) -> Option<[f64; 2]> {
        let ends =
            |below: f64| [below, below + mass].map(|level| self.distribution.quantile(level));
        // The interval gets shorter as it slides towards its denser end.
        let should_rise = |below: f64| {
            let [lower, upper] =
                ends(below).map(|u| self.distribution.value(&self.density_contrast(u)));
            lower < upper
        };
        let room = [self.trusted[0], self.trusted[1] - mass];
        if room[0] >= room[1] {
            return None;
        }
        let levels = evenly_spaced(room, TRIED_LEVELS);
        let rising = levels.iter().take_while(|&&below| should_rise(below)).count();
        if rising == 0
            || rising == levels.len()
            || levels[rising..].iter().any(|&below| should_rise(below))
        {
            return None;
        }
        let mut bracket = [levels[rising - 1], levels[rising]];
        for _ in 0..BISECTIONS {
            let middle = bracket[0].midpoint(bracket[1]);
            bracket[usize::from(!should_rise(middle))] = middle;
        }
        Some(ends(bracket[0]))
    }

    /// The delta method, on the scale of `u`. The ends `t₁ < t₂` solve `F(t₂) − F(t₁) = mass` and
    /// `log f(t₂) − log f(t₁) = 0`, where `f` is the density of the quantity itself. `None` unless `f` rises
    /// at the first and falls at the second.
    fn errors_of_ends(&self, points: [f64; 2]) -> Result<Option<[f64; 2]>> {
        let heights = points.map(|u| self.distribution.smooth_density(u));
        let log_density = |u: f64| (self.distribution.smooth_density(u) / self.scale.slope(u)).ln();
        let slopes = points.map(|u| {
            (log_density(u + SLOPE_STEP) - log_density(u - SLOPE_STEP)) / (2.0 * SLOPE_STEP)
        });
        if !(slopes[0] > 0.0 && slopes[1] < 0.0) {
            return Ok(None);
        }
        let determinant = heights[1] * slopes[0] - heights[0] * slopes[1];
        let error = |side: usize| -> Result<f64> {
            let of_mass = slopes[1 - side] / determinant;
            let of_log_density = -heights[1 - side] / determinant;
            let mut contrast = Vec::new();
            let mut scale_errors = self.scale.error(points[side]);
            for ((u, height), sign) in points.into_iter().zip(heights).zip([-1.0, 1.0]) {
                contrast.push((u, sign * of_mass));
                let multiple = sign * of_log_density / height;
                let density = self.distribution.density_contrast(u);
                contrast.extend(density.map(|(t, weight)| (t, multiple * weight)));
                scale_errors = scale_errors.hypot(of_log_density * self.scale.slope_error(u));
            }
            Ok(self.error_bar.of(&contrast, None)?.hypot(scale_errors))
        };
        Ok(Some([error(0)?, error(1)?]))
    }
}
