//! Arithmetic on eight lanes, with the instruction set chosen at run time. Internal to lowvar:
//! nothing here is covered by its promise of stability.
//!
//! A kernel is generic over [`Isa`] and runs inside [`dispatch!`]. Everything that it calls must
//! be `#[inline(always)]`: code compiled outside the dispatch cannot use the wide instructions,
//! and runs some fifty times slower.
//!
//! There are eight lanes on every CPU and sums run in a fixed order, so all instruction sets with
//! a fused multiply-add give the same bits. The others round twice instead of emulating it.
//!
//! ```
//! use lowvar_simd::{dispatch, exp, lane_sum, load};
//!
//! let total = dispatch!(isa => lane_sum(exp(load(isa, &[0.0, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]))));
//! assert!((total - 7.0 - std::f64::consts::E).abs() < 1e-14);
//! ```

mod aligned;
mod elementary;
mod gram;
mod instruction_set;
mod rough;
mod slices;

pub use aligned::{AlignedBuffer, AlignedLanes};
pub use elementary::{exp, exp_alone, exp_each, ln_positive, polynomial, polynomial_each, sin};
pub use fearless_simd::Simd as Isa;
pub use gram::add_lower_gram;
pub use instruction_set::InstructionSet;
pub use rough::{RoughColumn, rough_lower_gram, rough_products};
pub use slices::{
    add_scaled, all_finite, dot, extremes, lagged_products, load_padded, multiply, standardise,
    store_partial, sum, take_parts, take_parts_mut, transpose,
};
#[doc(hidden)]
pub use {fearless_simd as __backend, instruction_set::level as __level};

/// The methods of vectors and masks.
pub mod prelude {
    pub use fearless_simd::prelude::*;
}
use prelude::*;

/// Eight numbers in registers.
pub type Vector<S> = fearless_simd::f64x8<S>;

/// Evaluates an expression with the best instruction set, bound to the given name.
#[macro_export]
macro_rules! dispatch {
    ($isa:pat => $body:expr) => {
        $crate::__backend::dispatch!($crate::__level(), $isa => $body)
    };
}

/// Whether one register holds a whole vector, so that 32 vectors fit in them and not 8 or 4.
#[inline(always)]
pub const fn is_wide<S: Isa>() -> bool {
    <S::f64s as SimdBase<S>>::LEN >= 8
}

/// Eight copies of `value`.
#[inline(always)]
pub fn splat<S: Isa>(isa: S, value: f64) -> Vector<S> {
    Vector::splat(isa, value)
}

/// Eight numbers from memory.
#[inline(always)]
pub fn load<S: Isa>(isa: S, values: &[f64; 8]) -> Vector<S> {
    Vector::load_array_ref(isa, values)
}

/// The sum of the lanes, in the same order on every CPU.
#[inline(always)]
pub fn lane_sum<S: Isa>(vector: Vector<S>) -> f64 {
    let v = vector.to_array();
    ((v[0] + v[4]) + (v[2] + v[6])) + ((v[1] + v[5]) + (v[3] + v[7]))
}
