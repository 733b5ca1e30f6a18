//! About how many multiplications growth takes, which is what the budget is charged.
//!
//! One in single precision counts as a half. Work that waits for memory counts as the multiplications
//! that would fit in its time.

use super::nominees::{MAX_ALL_PAIRS_DIM, STEEPEST_AXES};

// Round figures for one quantity at one draw.
/// In a pass: the columns that the screens multiply by every variable, or read for each axis.
const SCREENED_COLUMNS: f64 = 40.0;
/// In a pass: the shortlisted terms, each of which is projected on the base, and the residual.
const PROJECTED_COLUMNS: f64 = 30.0;
/// In a pass: the values and the cross-products of the nominees and of the pool.
const POOL_PRODUCTS: f64 = 5000.0;
/// A search stalls after about so many passes.
const USUAL_PASSES: f64 = 4.0;
/// In a selection among nearby terms: their number.
const NEARBY_TERMS: f64 = 32.0;
/// In adjusting a draw: the chosen terms.
const TERM_EVALUATIONS: f64 = 1000.0;

/// The sizes of a fit.
pub(super) struct Sizes {
    pub dim: f64,
    /// The number of columns of the base.
    pub base: f64,
}

impl Sizes {
    /// For each training draw of a search in several passes.
    pub fn screened(&self) -> f64 {
        let per_pass = SCREENED_COLUMNS * self.dim + PROJECTED_COLUMNS * self.base + POOL_PRODUCTS;
        let has_slopes = self.base > self.dim;
        let partners = match has_slopes && self.dim > MAX_ALL_PAIRS_DIM as f64 {
            true => 2.0 * STEEPEST_AXES as f64,
            false => self.dim,
        };
        0.5 * self.dim * partners + USUAL_PASSES * per_pass
    }

    /// For each training draw of a selection among nearby terms.
    pub fn nearby(&self) -> f64 {
        NEARBY_TERMS * (self.base + NEARBY_TERMS) + self.dim
    }

    /// For each draw that is adjusted.
    pub fn adjusting(&self) -> f64 {
        2.0 * self.base + TERM_EVALUATIONS
    }
}
