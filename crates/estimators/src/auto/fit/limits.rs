//! How many controls one fit may have.

/// A basis needs this many draws for each of its controls.
pub(crate) const DRAWS_PER_CONTROL: usize = 4;
/// The scores alone gain so much that they are worth fitting with fewer draws for each.
pub(crate) const DRAWS_PER_SCORE: usize = 2;
/// The most controls in a basis. The work for each draw is the square of their number.
pub(crate) const MAX_CONTROLS: usize = 1024;
/// The controls along the axes gain the most for that work, so they may be more.
pub(crate) const MAX_AXIS_CONTROLS: usize = 2048;
