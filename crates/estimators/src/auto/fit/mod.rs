//! The two ways in which a family's controls are fitted.
//!
//! `nested/` fits fixed sets of controls that all quantities share. `growth/` chooses controls term
//! by term for one quantity.

mod axis_controls;
mod cholesky;
pub(super) mod growth;
mod limits;
pub(super) mod nested;

pub(super) use axis_controls::write_axis_controls;
pub(super) use limits::{DRAWS_PER_CONTROL, DRAWS_PER_SCORE, MAX_AXIS_CONTROLS, MAX_CONTROLS};
