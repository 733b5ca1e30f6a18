//! The two ways in which a family's controls are fitted.
//!
//! `nested/` fits fixed sets of controls that all quantities share. `cross_fit.rs` is for
//! controls that are fitted to one quantity, such as those that `growth/` chooses term by term.
//! `elimination/` integrates latent coordinates out, and leaves the few others to `nested/`.

mod axis_controls;
pub(super) mod cross_fit;
pub(super) mod elimination;
pub(super) mod growth;
mod limits;
pub(super) mod nested;
pub(super) mod softening;

pub(super) use axis_controls::write_axis_controls;
pub(super) use limits::{
    DRAWS_PER_CONTROL, DRAWS_PER_SCORE, MAX_AXIS_CONTROLS, MAX_CONTROLS, allows_high_degrees,
    allows_soft_bases, monomial_count,
};
