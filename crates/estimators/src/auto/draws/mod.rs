//! The stored draws. All chains are laid end to end, so that a draw is known by its row.

mod batches;
mod quantities;
mod rows;
mod sample;
mod standardised;
mod tail;
mod weights;

pub(super) use batches::{Batches, centred};
pub(super) use quantities::QuantityValues;
pub(super) use rows::in_blocks;
pub(super) use sample::{MAX_STORED_NUMBERS, Sample, in_memory};
pub(super) use standardised::{Axis, Standardised, StatesAndScores};
pub(super) use tail::Tail;
pub use weights::resampled_rows;
pub(super) use weights::{draws_at, forget_weightless, heaviest_row, normalised_weights, resample};
