//! How many controls one fit may have.

use crate::auto::guards::CheckedDraws;

/// A basis needs this many draws for each of its controls.
pub(crate) const DRAWS_PER_CONTROL: usize = 4;
/// The scores alone gain so much that they are worth fitting with fewer draws for each.
pub(crate) const DRAWS_PER_SCORE: usize = 2;
/// The most controls in a basis. The work for each draw is the square of their number.
pub(crate) const MAX_CONTROLS: usize = 1024;
/// The controls along the axes gain the most for that work, so they may be more.
pub(crate) const MAX_AXIS_CONTROLS: usize = 2048;

/// The user's degree is this unless they have limited it.
const UNLIMITED_DEGREE: usize = 5;
/// A shorter run says too little about the tails, into which flexible controls extrapolate.
const MIN_DRAWS_FOR_HIGH_DEGREES: usize = 800;
const MIN_EFFECTIVE_SIZE_FOR_SOFT_BASES: f64 = 200.0;

/// Whether the user and the length of the run allow the bases that go beyond the fifth degree.
pub(crate) fn allows_high_degrees(checked: &CheckedDraws<'_>) -> bool {
    checked.max_degree >= UNLIMITED_DEGREE && checked.draws.count() >= MIN_DRAWS_FOR_HIGH_DEGREES
}

/// The same for the soft and the separate bases. With few effective draws they gain nothing, and an
/// edge that the draws do not reveal misleads them more than it does polynomials.
pub(crate) fn allows_soft_bases(checked: &CheckedDraws<'_>) -> bool {
    let effective_size = checked.draws.count() as f64 / checked.autocorrelation_time;
    allows_high_degrees(checked) && effective_size >= MIN_EFFECTIVE_SIZE_FOR_SOFT_BASES
}

/// `C(dim + degree, degree)`, the number of monomials of at most this degree. If that overflows, it
/// is some number that is too large for any fit.
pub(crate) fn monomial_count(dim: usize, degree: usize) -> usize {
    (1..=degree).fold(1usize, |count, k| count.saturating_mul(dim + k) / k)
}
