//! The directions in which an edge is looked for.

use serde::{Deserialize, Serialize};

/// Where an edge is.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) enum Place {
    /// At the least or the greatest value of the coordinate that has this index.
    End { index: usize, is_upper: bool, value: f64 },
    /// Across several coordinates, of which these two matter most.
    Slanted([usize; 2]),
}

/// An outward direction in the standardised coordinates.
pub(super) struct Direction {
    pub place: Place,
    /// How far each draw lies in that direction.
    pub positions: Vec<f64>,
    /// Constant vector fields along which the position grows at the rate 1. The test uses the one whose
    /// score is least noisy.
    pub fields: Vec<Vec<f64>>,
    /// The evidence that chance explains, besides that of a fixed direction.
    pub allowance: f64,
}
