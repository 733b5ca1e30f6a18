//! Built-in bases as data, so that a fitted control can be stored with its basis.

use serde::{Deserialize, Serialize};

/// The arguments that a built-in basis was made from. It is part of stored formats.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Recipe {
    /// The dimension and the degree.
    Polynomial(usize, usize),
    /// The dimension, the centres and the width.
    GaussianRbf(usize, Vec<f64>, f64),
}
