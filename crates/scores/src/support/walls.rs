//! Which coordinates a wall involves, and whether it is a plain bound of one of them.

use lowvar_core::Result;

use super::range::Range;
use super::rays::Ray;
use super::search::{Crossing, DISTANT_DROP, NEGLIGIBLE_DROP, RESOLUTION};
use crate::density::{COORDINATES_PER_BATCH, LogDensity, Points};
use crate::sample::Sample;

/// A bound must be found at the same place from so many other draws.
const CONFIRMING_DRAWS: usize = 16;
/// They test it from this many times its uncertainty away.
const CONFIRMING_MARGIN: f64 = 100.0;
/// A coordinate is involved if a step of so many standard deviations along it leads through the wall.
const INVOLVING_STEP: f64 = 1e-3;

pub(super) struct Wall<'a> {
    pub sample: &'a Sample<'a>,
    pub deviations: &'a [f64],
    pub ray: &'a Ray,
    pub crossing: Crossing,
}

impl Wall<'_> {
    /// Gives a coordinate its bound, or marks all that are involved as walled.
    pub fn record(&self, density: &mut dyn LogDensity, ranges: &mut [Range]) -> Result<()> {
        let own = self.ray.coordinate;
        if !ranges[own].is_usable()
            || self.is_known_bound(ranges)
            || self.bounds(density, own, ranges)?
        {
            return Ok(());
        }
        let mut involved = self.involved_coordinates(density)?;
        match involved[..] {
            [] => involved.push(own),
            [other] if other != own && self.bounds(density, other, ranges)? => return Ok(()),
            _ => {}
        }
        for coordinate in involved {
            if ranges[coordinate] != Range::Circular {
                ranges[coordinate] = Range::Walled;
            }
        }
        Ok(())
    }

    /// How precisely the wall's place along a coordinate is known, if it lies at `x`.
    fn uncertainty(&self, coordinate: usize, x: f64) -> f64 {
        let width = RESOLUTION * self.crossing.outside.max(1.0) * self.deviations[coordinate];
        2.0 * (width + self.sample.arithmetic_unit() * x.abs())
    }

    fn is_known_bound(&self, ranges: &[Range]) -> bool {
        let is_at_bound =
            |(j, x): (usize, f64)| ranges[j].distance_to_bound(x) <= self.uncertainty(j, x);
        self.ray.at(self.crossing.outside).into_iter().enumerate().any(is_at_bound)
    }

    /// Whether the wall is a bound of this coordinate alone. If so, it is added to its range.
    fn bounds(
        &self,
        density: &mut dyn LogDensity,
        coordinate: usize,
        ranges: &mut [Range],
    ) -> Result<bool> {
        let at_wall = self.ray.at(self.crossing.outside)[coordinate];
        let outwards = (at_wall - self.sample.mean(coordinate)).signum();
        let uncertainty = self.uncertainty(coordinate, at_wall);
        let bound = roundest_number_near(at_wall, uncertainty);
        // The transform has no value for a draw on its bound.
        let holds_all_draws = self.sample.column(coordinate).all(|x| outwards * (bound - x) > 0.0);
        if !holds_all_draws || !ranges[coordinate].is_usable() {
            return Ok(false);
        }

        let margin = outwards * CONFIRMING_MARGIN * uncertainty;
        let mut points = Points::default();
        for draw in self.sample.spaced_draws(CONFIRMING_DRAWS) {
            for value in [bound - margin, bound + margin] {
                points.push_with(draw, self.sample.position(draw), coordinate, value);
            }
        }
        let is_confirmed =
            points.evaluate(density)?.chunks(2).all(|pair| is_jump(pair[0], pair[1]));
        if is_confirmed {
            let [lower, upper] = ranges[coordinate].bounds();
            ranges[coordinate] = match outwards > 0.0 {
                true => Range::Bounded { lower, upper: upper.min(bound) },
                false => Range::Bounded { lower: lower.max(bound), upper },
            };
        }
        Ok(is_confirmed)
    }

    fn involved_coordinates(&self, density: &mut dyn LogDensity) -> Result<Vec<usize>> {
        let inside = self.ray.at(self.crossing.inside);
        let all: Vec<usize> = (0..self.sample.dim).collect();
        let mut involved = Vec::new();
        for batch in all.chunks(COORDINATES_PER_BATCH) {
            let mut points = Points::default();
            points.push(self.ray.draw, &inside);
            for &j in batch {
                let step =
                    (INVOLVING_STEP * self.deviations[j]).max(self.uncertainty(j, inside[j]));
                points.push_with(self.ray.draw, &inside, j, inside[j] - step);
                points.push_with(self.ray.draw, &inside, j, inside[j] + step);
            }
            let values = points.evaluate(density)?;
            let leads_through =
                |pair: &[f64]| pair.iter().any(|&stepped| is_jump(values[0], stepped));
            let pairs = batch.iter().zip(values[1..].chunks(2));
            involved.extend(pairs.filter(|(_, pair)| leads_through(pair)).map(|(&j, _)| j));
        }
        Ok(involved)
    }
}

/// Whether a wall lies between two nearby points that have these log densities.
fn is_jump(inside: f64, outside: f64) -> bool {
    inside.is_finite()
        && (!outside.is_finite() || inside - outside > NEGLIGIBLE_DROP - DISTANT_DROP)
}

/// People write bounds such as 0 and 2.5, so this recovers most of them exactly.
fn roundest_number_near(value: f64, tolerance: f64) -> f64 {
    let rounded =
        (0..f64::DIGITS as usize).filter_map(|digits| format!("{value:.digits$e}").parse().ok());
    std::iter::once(0.0)
        .chain(rounded)
        .find(|own: &f64| (own - value).abs() <= tolerance)
        .unwrap_or(value)
}
