//! Which increments make one replicate, and with which coefficients.
//!
//! Write `F(l, p)` for the test function at the end of a path with `2ˡ` steps and `Nₚ` inner points.
//! The increment of a cell is the difference in both indices, on one Brownian path:
//!
//! ```text
//! Ξ(l, p) = F(l, p) − F(l − 1, p) − F(l, p − 1) + F(l − 1, p − 1)
//! ```
//!
//! Terms below the first cell are zero, so the means of all increments sum to the expectation under
//! the target. `Increment::coefficients` in the samplers gives the signs, `Engine::draw` forms `Ξ`,
//! and `Engine::tally` adds up the terms that the functions here choose.

use lowvar_core::RandomStream;

use super::CellLaw;
use super::cells::{Base, Engine, Term};

/// The single-term estimator of Ruzayqat et al. (2022), equation 7 and Algorithm 2:
///
/// ```text
/// Ξ(L, P) / q(L, P),   for one cell (L, P) that is drawn with probability q(L, P)
/// ```
///
/// Dividing by `q` makes its mean the sum of `E Ξ` over all cells. The paper writes `q` as the
/// product of the probabilities of `L` and of `P`.
///
/// This draws the cell and sets its weight, and `cells.rs` simulates the increment Ξ. To lower the
/// variance, a constant `c` is taken off the base cell's Ξ and added back to the estimate.
pub(super) fn single_term(
    engine: &Engine<'_>,
    base: Base,
    law: &CellLaw,
    stream: &mut RandomStream,
) -> Term {
    let [level, doublings] = law.draw(stream);
    engine.term(base, [level, doublings], 1.0 / law.chance(level, doublings))
}

/// The independent-sum estimator: `Σ Ξ(l, p) / Pr(L ≥ l, P ≥ p)` over all cells up to a drawn one.
pub(super) fn independent_sum(
    engine: &Engine<'_>,
    base: Base,
    law: &CellLaw,
    stream: &mut RandomStream,
) -> impl Iterator<Item = Term> {
    let [level, doublings] = law.draw(stream);
    let cells = (0..=level).flat_map(move |l| (0..=doublings).map(move |p| [l, p]));
    cells.map(move |cell| engine.term(base, cell, 1.0 / law.survival(cell)))
}

/// The multilevel estimator: one difference in the level alone for each number of inner points.
pub(super) fn multilevel(
    engine: &Engine<'_>,
    first_level: usize,
    inner_counts: &[usize],
) -> impl Iterator<Item = Term> {
    let levels = inner_counts.iter().enumerate();
    levels.map(move |(level, &inner)| engine.term([first_level, inner], [level, 0], 1.0))
}
