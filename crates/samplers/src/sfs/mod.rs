//! The Schrödinger-Föllmer sampler: a diffusion that reaches the target at time one.

mod increment;
mod inner_chain;
mod inner_points;
mod sample;
mod settings;
mod solver;
mod weights;

pub use increment::{Coupling, Increment};
pub use inner_points::InnerPoints;
pub use settings::{Drift, SchrodingerFollmer};
pub use solver::Solver;
