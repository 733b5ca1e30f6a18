//! The smooth distribution that the estimate corrects, with its mass beyond the extreme draws.

use super::grid::Grid;

/// The density is kept above the exponential of this, times its peak.
const MIN_LOG_DENSITY: f64 = -100.0;
/// A tail is taken to be no heavier than Cauchy's, which has this curvature.
const MAX_CURVATURE: f64 = 0.5;
/// The masses below are in effective draws. An extrapolated tail that holds more than this is absurd.
const MAX_TAIL_DRAWS: f64 = 15.0;
/// In its place comes the mass that lies beyond the last draw on average, with this error.
const EXPECTED_TAIL_DRAWS: f64 = 1.0;
const EXPECTED_TAIL_ERROR: f64 = 2.0;
/// No tail's mass is known better than this, however smooth the rest is: a distant component that holds a
/// quarter of an effective draw leaves no trace in most runs.
const MIN_TAIL_ERROR: f64 = 0.25;
/// Nor is it known better than this many actual draws. A 95% interval then allows for the mass of one whole
/// draw, which a third of all runs miss.
const MIN_TAIL_ERROR_IN_DRAWS: f64 = 0.55;

pub(super) struct Surrogate {
    /// `p̂` at each node.
    pub densities: Vec<f64>,
    /// `F̂` at each node.
    pub levels: Vec<f64>,
    /// The standard errors of the mass below the least draw, and of that above the greatest.
    pub tail_errors: [f64; 2],
    /// Those masses themselves.
    pub tail_masses: [f64; 2],
}

impl Surrogate {
    /// The distribution that has these `scores` at the nodes, for a run of so many `draws`.
    pub fn new(grid: &Grid, scores: &[f64], draws: f64, effective_size: f64) -> Self {
        let logarithms = grid.integral(scores);
        let peak = lowvar_simd::extremes(&logarithms)[1];
        let heights: Vec<f64> =
            logarithms.iter().map(|own| (own - peak).max(MIN_LOG_DENSITY).exp()).collect();
        let areas = grid.integral(&heights);
        let last = heights.len() - 1;
        let area_of_draw = areas[last] / effective_size;

        let tail = |end: usize, inner: usize| {
            let inward = grid.nodes[inner] - grid.nodes[end];
            let decay = inward.signum() * scores[end];
            let curvature = (scores[inner] - scores[end]) / inward / (decay * decay);
            Tail::new(heights[end] / area_of_draw, decay, curvature, grid.nodes[end].abs())
        };
        let tails = [tail(0, 1), tail(last, last - 1)];
        let area_below = tails[0].draws * area_of_draw;
        let total = area_below + areas[last] + tails[1].draws * area_of_draw;
        Self {
            densities: heights.iter().map(|height| height / total).collect(),
            levels: areas.iter().map(|area| (area_below + area) / total).collect(),
            tail_masses: tails.each_ref().map(|tail| tail.draws * area_of_draw / total),
            tail_errors: tails
                .map(|tail| (tail.error / effective_size).max(MIN_TAIL_ERROR_IN_DRAWS / draws)),
        }
    }
}

/// The mass beyond one extreme draw, and its error, in effective draws.
struct Tail {
    draws: f64,
    error: f64,
}

impl Tail {
    /// At the extreme draw, which is at this `distance` from the median, the density is `height` and falls
    /// at the rate `r = decay`. The `curvature` is `κ = ρ′ / r²`.
    ///
    /// A generalised Pareto tail with these has the mass `height / (r (1 − κ))`. That is exact for power
    /// laws, for exponential tails and for a power of the distance from a bound. For a normal tail its
    /// relative error is about `2κ²`.
    fn new(height: f64, decay: f64, curvature: f64, distance: f64) -> Self {
        let curvature = curvature.min(MAX_CURVATURE);
        let draws = height / (decay * (1.0 - curvature));
        // Any tail that has a finite mass falls faster than 1 / distance.
        if decay * distance > 1.0 && draws < MAX_TAIL_DRAWS {
            let relative_error = (2.0 * curvature * curvature).min(1.0);
            let error = (relative_error * draws.max(EXPECTED_TAIL_DRAWS)).max(MIN_TAIL_ERROR);
            Self { draws, error }
        } else {
            Self { draws: EXPECTED_TAIL_DRAWS, error: EXPECTED_TAIL_ERROR }
        }
    }
}
