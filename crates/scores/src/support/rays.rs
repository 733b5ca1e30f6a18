//! The lines along which walls are looked for.

use crate::sample::Sample;

/// The regression lines are fitted to at most so many draws.
const REGRESSION_DRAWS: usize = 2000;

/// A way to make the rays beyond both ends of a coordinate, given all standard deviations.
pub(super) type Pair = fn(&Sample<'_>, &[f64], usize) -> [Ray; 2];

/// A half line that leads outwards from the outermost draw at one end of a coordinate.
pub(super) struct Ray {
    pub draw: usize,
    pub coordinate: usize,
    origin: Vec<f64>,
    /// It moves the ray's own coordinate by one standard deviation.
    direction: Vec<f64>,
}

impl Ray {
    /// The rays that leave all other coordinates as they are. They cross a narrow ridge quickly, and so
    /// find walls beside it.
    pub fn along_axis(sample: &Sample<'_>, deviations: &[f64], coordinate: usize) -> [Self; 2] {
        let mut direction = vec![0.0; sample.dim];
        direction[coordinate] = deviations[coordinate];
        Self::both_ways(sample, coordinate, &direction)
    }

    /// The rays on which the other coordinates follow their regression on this one. They stay on a
    /// ridge, and so find walls at its ends.
    pub fn along_ridge(sample: &Sample<'_>, deviations: &[f64], coordinate: usize) -> [Self; 2] {
        let draws = sample.spaced_draws(REGRESSION_DRAWS);
        let own = |draw: usize| sample.position(draw)[coordinate];
        let mean = draws.iter().map(|&draw| own(draw)).sum::<f64>() / draws.len() as f64;
        let first = sample.position(draws[0]);
        let mut covariances = vec![0.0; sample.dim];
        for &draw in &draws {
            let standardised = (own(draw) - mean) / deviations[coordinate];
            for (j, covariance) in covariances.iter_mut().enumerate() {
                *covariance += standardised * (sample.position(draw)[j] - first[j]);
            }
        }
        let scale = deviations[coordinate] / covariances[coordinate];
        if !scale.is_finite() {
            return Self::along_axis(sample, deviations, coordinate);
        }
        let direction: Vec<f64> = covariances.iter().map(|covariance| scale * covariance).collect();
        Self::both_ways(sample, coordinate, &direction)
    }

    fn both_ways(sample: &Sample<'_>, coordinate: usize, direction: &[f64]) -> [Self; 2] {
        [-1.0, 1.0].map(|sign| {
            let values = sample.column(coordinate).map(|x| sign * x).enumerate();
            let (draw, _) = values.max_by(|a, b| a.1.total_cmp(&b.1)).expect("a sample has draws");
            Self {
                draw,
                coordinate,
                origin: sample.position(draw).into(),
                direction: direction.iter().map(|step| sign * step).collect(),
            }
        })
    }

    /// Where the ray's own coordinate has this value. That is negative behind the draw.
    pub fn distance_to(&self, value: f64) -> f64 {
        (value - self.origin[self.coordinate]) / self.direction[self.coordinate]
    }

    /// The point so many standard deviations beyond the draw.
    pub fn at(&self, distance: f64) -> Vec<f64> {
        self.origin.iter().zip(&self.direction).map(|(x, step)| x + distance * step).collect()
    }
}
