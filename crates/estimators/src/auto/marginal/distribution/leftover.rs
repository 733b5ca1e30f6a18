//! The difference between the distribution of the stored values and that of their formula.
//!
//! It is the mean of `1{stored ≤ t} − 1{u ≤ t}`. If the two differ by about δ, that series has a variance of
//! the order δ. With both steps smoothed it is of the order δ², and the bias is tiny because the kernel
//! has the order four.

use super::grid::Grid;

/// The kernel reaches this far to each side on so many draws, and less far on more.
const REACH: f64 = 0.6;
const REFERENCE_DRAWS: f64 = 4000.0;
/// The bias is taken to be the change when the reach is cut to this share.
const NARROW_SHARE: f64 = 0.4;
/// So is the change without any smoothing, if that exceeds this many of its standard errors.
const UNSMOOTHED_ERRORS: f64 = 3.0;

pub(super) struct Leftover<'a> {
    u: &'a [f64],
    stored: &'a [f64],
    reach: f64,
}

/// The integral up to `z` of the kernel `(105/64) (1 − z²)² (1 − 3z²)` on `[−1, 1]`.
fn smooth_step(z: f64) -> f64 {
    let z = z.clamp(-1.0, 1.0);
    let square = z * z;
    0.5 + z * (105.0 - square * (175.0 - square * (147.0 - square * 45.0))) / 64.0
}

impl<'a> Leftover<'a> {
    pub fn new(u: &'a [f64], stored: &'a [f64]) -> Self {
        Self { u, stored, reach: REACH * (REFERENCE_DRAWS / u.len() as f64).powf(0.2) }
    }

    /// The smoothed difference at each node.
    pub fn at_nodes(&self, grid: &Grid) -> Vec<f64> {
        let nodes = &grid.nodes;
        let share = (self.u.len() as f64).recip();
        let mut weights = vec![0.0; nodes.len()];
        for (&u, &stored) in self.u.iter().zip(self.stored) {
            grid.place(stored).spread(share, &mut weights);
            grid.place(u).spread(-share, &mut weights);
        }
        let mut first_near = 0;
        let mut far_below = 0.0;
        let at_node = |&t: &f64| {
            while nodes[first_near] < t - self.reach {
                far_below += weights[first_near];
                first_near += 1;
            }
            let near = first_near..nodes.partition_point(|&node| node < t + self.reach);
            let pairs = nodes[near.clone()].iter().zip(&weights[near]);
            let steps = pairs.map(|(node, weight)| weight * smooth_step((t - node) / self.reach));
            far_below + steps.sum::<f64>()
        };
        nodes.iter().map(at_node).collect()
    }

    /// Adds the smoothed difference at each draw to the `series` of a `contrast`. Returns the bias that
    /// the smoothing may have, which is large only if the residual has a kink or a jump near a point.
    pub fn add_to(&self, series: &mut [f64], contrast: &[(f64, f64)]) -> f64 {
        let mut narrowing = 0.0;
        let mut unsmoothing = 0.0;
        let mut unsmoothing_squares = 0.0;
        for ((entry, &u), &stored) in series.iter_mut().zip(self.u).zip(self.stored) {
            let difference = |step: &dyn Fn(f64) -> f64| -> f64 {
                contrast.iter().map(|(t, weight)| weight * (step(t - stored) - step(t - u))).sum()
            };
            let smoothed = difference(&|distance| smooth_step(distance / self.reach));
            let narrow =
                difference(&|distance| smooth_step(distance / (NARROW_SHARE * self.reach)));
            let unsmoothed = difference(&|distance| f64::from(distance >= 0.0));
            *entry += smoothed;
            narrowing += narrow - smoothed;
            unsmoothing += unsmoothed - smoothed;
            unsmoothing_squares += (unsmoothed - smoothed).powi(2);
        }
        // One draw on the wrong side is no sign of a fault, however small the residuals are.
        let largest_weight = contrast.iter().map(|(_, weight)| weight.abs()).fold(0.0, f64::max);
        let chance = UNSMOOTHED_ERRORS * unsmoothing_squares.sqrt().max(largest_weight);
        let jump = if unsmoothing.abs() > chance { unsmoothing } else { 0.0 };
        narrowing.hypot(jump) / series.len() as f64
    }
}
