//! The stored draws. All chains are laid end to end, so that a draw is known by its row.

mod batches;
mod quantities;
mod rows;
mod sample;
mod standardised;
mod tail;

pub(super) use batches::{Batches, centred};
pub(super) use quantities::QuantityValues;
pub(super) use rows::in_blocks;
pub(super) use sample::{MAX_STORED_NUMBERS, Sample, in_memory};
pub(super) use standardised::{Axis, Standardised, StatesAndScores};
pub(super) use tail::Tail;
