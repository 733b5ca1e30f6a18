//! Coordinates that are given on a bounded scale, and are moved to the whole line for the controls.
//!
//! Only the draws that the controls see are transformed. The quantities keep their values, so every
//! result is on the user's own scale.

mod declaration;
mod interval;
mod transform;

pub(crate) use declaration::Declaration;
pub(crate) use transform::{Coordinates, stored_log_densities};
