//! Signs of bias that chance could also explain.
//!
//! To fall back on the plain average at each such sign would ruin a sound run now and then. To pass
//! over them would print a tiny standard error beside a wrong number. So the estimate stands, and its
//! standard error is widened to hold also if the sign is true.

use super::edges::Edge;
use crate::auto::error_bar::Hazards;

/// What lies beyond an edge is taken to be this many times as far from the mean as the last draws.
const BEYOND_OVER_NEAR: f64 = 1.5;

#[derive(Default)]
pub(crate) struct Doubts {
    pub(super) edges: Vec<Edge>,
    /// Whether the density may be cut off just beyond the draws, where no test could show it.
    pub may_hide_an_edge: bool,
    /// Whether the scores nearly failed an identity.
    pub scores_are_suspect: bool,
    /// Whether scores that are used as the weighted target's may be the sampler's.
    pub scores_may_be_the_samplers: bool,
    /// The signs that the allowance of every error bar weighs.
    pub hazards: Hazards,
}

impl Doubts {
    /// Whether there is any sign of an edge or of wrong scores.
    pub fn suspect_a_bias(&self) -> bool {
        !self.edges.is_empty() || self.scores_are_suspect
    }

    /// The probability that the scores put beyond the possible edges.
    pub fn mass_beyond_edges(&self) -> f64 {
        self.edges.iter().map(|edge| edge.missing_mass).sum()
    }

    /// The bias that the possible edges would give an estimate of the `mean` of these `values`.
    ///
    /// The controls would count the mass that the scores put beyond each edge, although it is not there.
    pub fn edge_bias(&self, values: &[f64], mean: f64, unit: f64) -> f64 {
        let bias = |edge: &Edge| {
            let squares = edge.rows.iter().map(|&row| ((values[row] - mean) / unit).powi(2));
            let deviation = (squares.sum::<f64>() / edge.rows.len() as f64).sqrt();
            edge.missing_mass.min(1.0) * BEYOND_OVER_NEAR * deviation
        };
        self.edges.iter().map(bias).fold(0.0, f64::hypot)
    }
}
