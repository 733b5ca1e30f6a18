//! The increments `Dₗ`: the part of the innovation `ψ(Xₗ) − Pψ(Xₗ₋₁)` that a control subtracts.
//!
//! A `recipe` and a `feature_map` define a `set` of increments, and a `table` holds their values for
//! one block of steps. They are computed in one of three ways:
//!
//! - in closed form, for polynomial features and a `normal_step`;
//! - by quadrature, as a `projection` on orthonormal functions of the noise;
//! - for a Metropolis chain, from the decision to `accept` and the noise of the proposal.

mod accept;
mod context;
mod feature_map;
mod legendre;
mod normal_step;
mod projection;
mod recipe;
mod rejection;
mod set;
mod table;

pub(super) use accept::AcceptResidual;
pub(super) use context::{Paths, transitions_of};
pub(super) use feature_map::FeatureMap;
pub use recipe::Integration;
pub(super) use recipe::{Choice, IncrementRecipe, StepShape};
pub(super) use rejection::RejectionFeature;
pub(super) use set::{IncrementKind, IncrementSet};
pub(super) use table::{Origins, StepTable};
