//! Following rays until the density is negligible, and telling a wall from a smooth tail.
//!
//! A *drop* is how far the log density lies below its value at the start of the ray. A smooth tail passes
//! through every drop in turn. A wall jumps from a small one to a huge one, which bisection reveals.

use lowvar_core::Result;

use super::rays::Ray;
use crate::density::{LogDensity, Points};

/// Nothing beyond this drop could show in a result.
pub(super) const NEGLIGIBLE_DROP: f64 = 40.0;
/// A wall beyond this drop cuts off so little that it is cheaper to allow for its bias than to avoid it.
pub(super) const DISTANT_DROP: f64 = 14.0;
/// The distances that are tried, in standard deviations, start at 1 and grow by this factor.
const GROWTH: f64 = 4.0;
/// A heavy tail never becomes negligible, so the search ends here.
const MAX_DISTANCE: f64 = 1024.0;
/// A fall within this share of the distance from the draw counts as a jump.
const JUMP_WIDTH: f64 = 0.01;
/// A wall is located to this many standard deviations, or this share of its distance if that is more.
pub(super) const RESOLUTION: f64 = 1e-13;

/// Where a ray meets a wall.
#[derive(Clone, Copy)]
pub(super) struct Crossing {
    /// The distances along the ray just before the wall and just behind it.
    pub inside: f64,
    pub outside: f64,
}

#[derive(Clone, Copy)]
pub(super) enum Outcome {
    NoWall,
    DistantWall,
    Wall(Crossing),
}

/// A point of a ray.
#[derive(Clone, Copy)]
struct Station {
    distance: f64,
    /// It is infinite where the model rejects the point.
    drop: f64,
}

/// The search along one ray.
struct Search {
    start_density: f64,
    inside: Station,
    /// The nearest point that is known to be negligible.
    outside: Option<Station>,
    /// Whether the density is known to jump, from a value that matters.
    has_jump: bool,
    outcome: Option<Outcome>,
}

impl Search {
    fn new(start_density: f64) -> Self {
        Self {
            start_density,
            inside: Station { distance: 0.0, drop: 0.0 },
            outside: None,
            has_jump: false,
            // Such a draw is refused later, when its score is found not to be finite.
            outcome: (!start_density.is_finite()).then_some(Outcome::NoWall),
        }
    }

    fn next_distance(&self) -> f64 {
        match self.outside {
            Some(outside) => self.inside.distance.midpoint(outside.distance),
            None => (GROWTH * self.inside.distance).max(1.0),
        }
    }

    /// Takes in the log density at the next distance.
    fn update(&mut self, log_density: f64) {
        let drop =
            if log_density.is_finite() { self.start_density - log_density } else { f64::INFINITY };
        let station = Station { distance: self.next_distance(), drop };
        // A density such as Gamma(2) falls to zero at its wall. The wall is where it is rejected.
        let seeks_rejection =
            self.has_jump && self.outside.is_some_and(|own| own.drop.is_infinite());
        let is_inside = if seeks_rejection { drop.is_finite() } else { drop < NEGLIGIBLE_DROP };
        if is_inside {
            self.inside = station;
        } else {
            self.outside = Some(station);
        }
        self.outcome = self.conclusion();
    }

    fn conclusion(&mut self) -> Option<Outcome> {
        let Some(outside) = self.outside else {
            return (self.inside.distance >= MAX_DISTANCE).then_some(Outcome::NoWall);
        };
        let width = outside.distance - self.inside.distance;
        if !self.has_jump {
            let is_distant = self.inside.drop > DISTANT_DROP;
            let is_narrow = width <= JUMP_WIDTH * outside.distance;
            if is_distant && outside.drop.is_finite() {
                return Some(Outcome::NoWall);
            }
            if is_distant && is_narrow {
                return Some(Outcome::DistantWall);
            }
            self.has_jump = is_narrow;
        }
        let crossing = Crossing { inside: self.inside.distance, outside: outside.distance };
        (width <= RESOLUTION * outside.distance.max(1.0)).then_some(Outcome::Wall(crossing))
    }
}

/// What each ray meets. All advance together, so that each step is one batch.
pub(super) fn follow(density: &mut dyn LogDensity, rays: &[Ray]) -> Result<Vec<Outcome>> {
    let mut starts = Points::default();
    rays.iter().for_each(|ray| starts.push(ray.draw, &ray.at(0.0)));
    let mut searches: Vec<Search> =
        starts.evaluate(density)?.into_iter().map(Search::new).collect();
    loop {
        if let Some(outcomes) = searches.iter().map(|search| search.outcome).collect() {
            return Ok(outcomes);
        }
        let mut points = Points::default();
        let mut open = Vec::new();
        for (ray, search) in rays.iter().zip(&mut searches).filter(|(_, own)| own.outcome.is_none())
        {
            points.push(ray.draw, &ray.at(search.next_distance()));
            open.push(search);
        }
        for (search, value) in open.into_iter().zip(points.evaluate(density)?) {
            search.update(value);
        }
    }
}
