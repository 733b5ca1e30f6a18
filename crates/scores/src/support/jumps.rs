//! Steps in the log density that are too low to be walls.
//!
//! A step biases the controls as a wall does, by the mass that it moves. The draws show one in the bulk,
//! but not one in a tail. So the log density is evaluated on a grid through each tail, and its third
//! differences are taken. Where the grid is halved, those of a smooth function fall to an eighth and those
//! of a kink to a half, while those across a step stay at twice its height.

use lowvar_core::Result;

use super::range::Range;
use super::rays::Ray;
use crate::density::{LogDensity, Points};
use crate::noise::noise_at_draws;
use crate::sample::Sample;

/// The grid runs from the mean to about so many standard deviations beyond the outermost draw.
const REACH: f64 = 2.0;
const INTERVALS: usize = 24;
/// So many of a grid's largest third differences are followed up.
const SUSPECTS_PER_RAY: usize = 2;
/// A third difference that survives so many halvings is a step.
const HALVINGS: usize = 16;
/// A smaller third difference is let pass, and so is one within this multiple of the rounding error.
const LEAST_DIFFERENCE: f64 = 0.02;
const NOISE_FACTOR: f64 = 30.0;
/// A step where the log density is further below the ray's draw than this is passed over. The model's
/// arithmetic may be poor there.
const MAX_DROP: f64 = 200.0;

/// Four evenly spaced points of a ray. The step is suspected between the middle two.
struct Suspect<'a> {
    ray: &'a Ray,
    start: f64,
    spacing: f64,
    values: [f64; 4],
}

fn third_difference(values: &[f64]) -> f64 {
    (values[3] - values[0] - 3.0 * (values[2] - values[1])).abs()
}

impl Suspect<'_> {
    /// The same suspect on a grid of half the spacing, given the values halfway between its points.
    fn halved(&self, halfway: &[f64]) -> Self {
        let spacing = 0.5 * self.spacing;
        let [_, second, third, _] = self.values;
        let left = [halfway[0], second, halfway[1], third];
        let right = [second, halfway[1], third, halfway[2]];
        match third_difference(&left) > third_difference(&right) {
            true => Self { ray: self.ray, start: self.start + spacing, spacing, values: left },
            false => {
                Self { ray: self.ray, start: self.start + self.spacing, spacing, values: right }
            }
        }
    }
}

/// The coordinates of those `rays` that cross a step. A bound that is among the `ranges` is none.
pub(super) fn coordinates_with_steps(
    density: &mut dyn LogDensity,
    sample: &Sample<'_>,
    ranges: &[Range],
    rays: &[Ray],
) -> Result<Vec<usize>> {
    let noise = noise_at_draws(density, sample)?;
    let is_large = |suspect: &Suspect<'_>| {
        let rounding = noise + sample.arithmetic_unit() * suspect.values[1].abs();
        let difference = third_difference(&suspect.values);
        difference.is_finite() && difference > LEAST_DIFFERENCE.max(NOISE_FACTOR * rounding)
    };
    let mut suspects = first_suspects(density, sample, rays)?;
    suspects.retain(is_large);
    for _ in 0..HALVINGS {
        let mut points = Points::default();
        for Suspect { ray, start, spacing, .. } in &suspects {
            for place in [0.5, 1.5, 2.5] {
                points.push(ray.draw, &ray.at(start + place * spacing));
            }
        }
        let values = points.evaluate(density)?;
        let halved =
            suspects.iter().zip(values.chunks(3)).map(|(own, halfway)| own.halved(halfway));
        suspects = halved.filter(is_large).collect();
    }
    let is_inside = |suspect: &&Suspect<'_>| {
        let Suspect { ray, start, spacing, .. } = **suspect;
        let ends = [start, start + 3.0 * spacing].map(|distance| ray.at(distance)[ray.coordinate]);
        ends.iter().all(|&x| ranges[ray.coordinate].distance_to_bound(x) > 0.0)
    };
    Ok(suspects.iter().filter(is_inside).map(|suspect| suspect.ray.coordinate).collect())
}

/// The highest peaks of each ray's third differences. Those of a smooth tail only grow, and have none.
fn first_suspects<'a>(
    density: &mut dyn LogDensity,
    sample: &Sample<'_>,
    rays: &'a [Ray],
) -> Result<Vec<Suspect<'a>>> {
    let grid = |ray: &Ray| {
        let start = ray.distance_to(sample.mean(ray.coordinate));
        let spacing = (REACH - start) / INTERVALS as f64;
        // A peak needs neighbours, so the grid begins a little before the mean.
        (start - 2.0 * spacing, spacing)
    };
    let mut points = Points::default();
    for ray in rays {
        let (start, spacing) = grid(ray);
        points.push(ray.draw, &ray.at(0.0));
        (0..=INTERVALS).for_each(|k| points.push(ray.draw, &ray.at(start + k as f64 * spacing)));
    }
    let mut suspects = Vec::new();
    for (ray, own) in rays.iter().zip(points.evaluate(density)?.chunks(INTERVALS + 2)) {
        let at_draw = own[0];
        let values = &own[1..];
        let (start, spacing) = grid(ray);
        let differences: Vec<f64> = values.windows(4).map(third_difference).collect();
        let is_peak = |&k: &usize| {
            let matters = values[k + 1].max(values[k + 2]) > at_draw - MAX_DROP;
            matters && differences[k] >= differences[k - 1] && differences[k] >= differences[k + 1]
        };
        let mut peaks: Vec<usize> = (1..differences.len() - 1).filter(is_peak).collect();
        peaks.retain(|&k| differences[k].is_finite());
        peaks.sort_by(|&a, &b| differences[b].total_cmp(&differences[a]));
        suspects.extend(peaks.into_iter().take(SUSPECTS_PER_RAY).map(|k| Suspect {
            ray,
            start: start + k as f64 * spacing,
            spacing,
            values: std::array::from_fn(|offset| values[k + offset]),
        }));
    }
    Ok(suspects)
}
