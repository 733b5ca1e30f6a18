//! The highest-density interval: the two points of equal density that hold a given mass between them.

use lowvar_core::{Result, WarningKind};

use super::Trusted;
use super::trust::plain_because;
use crate::auto::nodes::evenly_spaced;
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

    /// The standard errors of the ends, on the scale of `u`. `None` unless the density of the quantity
    /// itself rises at the first and falls at the second.
    fn errors_of_ends(&self, points: [f64; 2]) -> Result<Option<[f64; 2]>> {
        let log_density = |u: f64| (self.distribution.smooth_density(u) / self.scale.slope(u)).ln();
        let ends = points.map(|u| End {
            u,
            height: self.distribution.smooth_density(u),
            slope: (log_density(u + SLOPE_STEP) - log_density(u - SLOPE_STEP)) / (2.0 * SLOPE_STEP),
            density_contrast: self.distribution.density_contrast(u),
        });
        if !(ends[0].slope > 0.0 && ends[1].slope < 0.0) {
            return Ok(None);
        }
        let error = |side: usize| -> Result<f64> {
            let Shift { contrast, per_log_density } = Shift::of_end(side, &ends);
            let of_slopes = points.map(|u| per_log_density * self.scale.slope_error(u));
            let of_scale = of_slopes.into_iter().fold(self.scale.error(points[side]), f64::hypot);
            Ok(self.error_bar.of(&contrast, None)?.hypot(of_scale))
        };
        Ok(Some([error(0)?, error(1)?]))
    }
}

/// The distribution at one end of the interval.
struct End {
    u: f64,
    /// The density of `u`.
    height: f64,
    /// The derivative along `u` of the log density of the quantity itself.
    slope: f64,
    /// The height, as a contrast of the distribution function.
    density_contrast: [(f64, f64); 2],
}

/// How one end moves when the distribution function `F` changes a little.
struct Shift {
    /// It moves by this contrast of the change.
    contrast: Vec<(f64, f64)>,
    /// It moves by so much for a unit rise of the log density at the upper end.
    per_log_density: f64,
}

impl Shift {
    /// The delta method. The ends `t₁ < t₂` solve `F(t₂) − F(t₁) = mass` and `log f(t₂) − log f(t₁) = 0`,
    /// where `f` is the density of the quantity itself.
    fn of_end(side: usize, ends: &[End; 2]) -> Self {
        let determinant = ends[1].height * ends[0].slope - ends[0].height * ends[1].slope;
        let other = &ends[1 - side];
        let per_mass = -other.slope / determinant;
        let per_log_density = other.height / determinant;
        let mut contrast = Vec::new();
        for (end, sign) in ends.iter().zip([-1.0, 1.0]) {
            contrast.push((end.u, sign * per_mass));
            let multiple = sign * per_log_density / end.height;
            contrast.extend(end.density_contrast.map(|(t, weight)| (t, multiple * weight)));
        }
        Self { contrast, per_log_density }
    }
}

#[cfg(test)]
mod tests {
    use lowvar_testing::assert_relative;

    use super::*;

    const MASS: f64 = 0.8;
    const STEP: f64 = 1e-4;

    fn bisect(mut bracket: [f64; 2], is_above: impl Fn(f64) -> bool) -> f64 {
        for _ in 0..60 {
            let middle = bracket[0].midpoint(bracket[1]);
            bracket[usize::from(is_above(middle))] = middle;
        }
        bracket[0]
    }

    /// The skewed Gumbel distribution, with `size` times a wave added to its distribution function.
    #[test]
    fn the_ends_move_as_those_of_a_slightly_changed_distribution_do() {
        let wave = |t: f64| (2.0 * t + 1.0).sin();
        let cdf = |t: f64, size: f64| (-(-t).exp()).exp() + size * wave(t);
        let density =
            |t: f64, size: f64| (-t - (-t).exp()).exp() + size * 2.0 * (2.0 * t + 1.0).cos();
        let interval = |size: f64| {
            let upper = |lower| bisect([0.0, 5.0], |t| cdf(t, size) - cdf(lower, size) > MASS);
            let lower = bisect([-2.0, -0.7], |t| density(t, size) > density(upper(t), size));
            [lower, upper(lower)]
        };
        let ends = interval(0.0).map(|u| End {
            u,
            height: density(u, 0.0),
            slope: (-u).exp() - 1.0,
            density_contrast: [(u - STEP, -0.5 / STEP), (u + STEP, 0.5 / STEP)],
        });
        for side in [0, 1] {
            let moved = (interval(STEP)[side] - interval(-STEP)[side]) / (2.0 * STEP);
            let contrast = Shift::of_end(side, &ends).contrast;
            let predicted = contrast.iter().map(|&(t, weight)| weight * wave(t)).sum();
            assert_relative(predicted, moved, 1e-4);
        }
    }
}
