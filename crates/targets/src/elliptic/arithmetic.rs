//! One problem's numbers or eight problems', so that the solver is written once.

use std::ops::{Add, Mul, Sub};

use lowvar_core::Lanes;
use lowvar_simd::{Isa, Vector, load, prelude::*, splat};

pub(super) trait Arithmetic: Copy {
    type Stored: Copy + Default;
    type Number: Copy
        + Add<Output = Self::Number>
        + Sub<Output = Self::Number>
        + Mul<Output = Self::Number>
        + Mul<f64, Output = Self::Number>
        + Into<Self::Stored>;

    fn load(self, stored: &Self::Stored) -> Self::Number;

    /// `1 / pivot`, or NaN unless that is positive.
    fn invert_pivot(self, pivot: Self::Number) -> Self::Number;
}

#[derive(Clone, Copy)]
pub(super) struct OnePoint;

impl Arithmetic for OnePoint {
    type Stored = f64;
    type Number = f64;

    #[inline(always)]
    fn load(self, stored: &f64) -> f64 {
        *stored
    }

    #[inline(always)]
    fn invert_pivot(self, pivot: f64) -> f64 {
        if pivot > 0.0 { 1.0 / pivot } else { f64::NAN }
    }
}

#[derive(Clone, Copy)]
pub(super) struct OnLanes<S>(pub S);

impl<S: Isa> Arithmetic for OnLanes<S> {
    type Stored = Lanes;
    type Number = Vector<S>;

    #[inline(always)]
    fn load(self, stored: &Lanes) -> Vector<S> {
        load(self.0, stored)
    }

    #[inline(always)]
    fn invert_pivot(self, pivot: Vector<S>) -> Vector<S> {
        pivot.simd_gt(0.0).select(splat(self.0, 1.0) / pivot, splat(self.0, f64::NAN))
    }
}
