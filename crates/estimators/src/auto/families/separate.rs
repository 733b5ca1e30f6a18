//! The bases `separate-5` to `separate-12`: `diag`, and the controls `m sⱼ + ∂m/∂xⱼ` for the powers `m`
//! below that degree of the [soft](crate::auto::fit::softening) coordinate `j` itself.
//!
//! They all but solve the problem of a coordinate that is independent of the others, whatever its
//! shape, and their number grows only in proportion to the dimension.

use lowvar_core::{Matrix, Result};

use super::nested::NestedBases;
use crate::auto::draws::StatesAndScores;
use crate::auto::fit::nested::{Basis, Controls};
use crate::auto::fit::softening::Softened;
use crate::auto::fit::{DRAWS_PER_CONTROL, allows_soft_bases, write_axis_controls};
use crate::auto::guards::CheckedDraws;

const DEGREES: [usize; 3] = [5, 8, 12];
const MAX_SIZE: usize = 300;
/// `diag` has so many controls for each axis.
const LINEAR_CONTROLS: usize = 2;

pub(super) struct Separate {
    highest_power: usize,
}

impl NestedBases for Separate {
    const NAME: &'static str = "separate";
    const SUFFICIENT_GAIN: f64 = 1e6;

    fn bases(checked: &CheckedDraws<'_>) -> Vec<Basis> {
        if !allows_soft_bases(checked) {
            return Vec::new();
        }
        let max_size = MAX_SIZE.min(checked.draws.count() / DRAWS_PER_CONTROL);
        let basis = |degree: usize| {
            let size = (LINEAR_CONTROLS + degree - 1) * checked.draws.dim();
            Basis::flexible(format_args!("separate-{degree}"), size)
        };
        DEGREES.into_iter().map(basis).take_while(|basis| basis.size <= max_size).collect()
    }

    fn new(_: &CheckedDraws<'_>, bases: &[Basis]) -> Result<Self> {
        Ok(Self { highest_power: DEGREES[bases.len() - 1] - 1 })
    }
}

impl Controls for Separate {
    fn evaluate(&self, draws: &StatesAndScores, out: &mut Matrix) {
        let rows = draws.states.rows();
        let dim = draws.states.columns();
        out.reshape(rows, (LINEAR_CONTROLS + self.highest_power) * dim);
        write_axis_controls(draws, &[], out.columns_mut(0..LINEAR_CONTROLS * dim));
        for axis in 0..dim {
            let scores = draws.scores.column(axis);
            let soft: Vec<_> = draws.states.column(axis).iter().map(|&x| Softened::at(x)).collect();
            let mut lower_powers = vec![1.0; rows];
            for power in 1..=self.highest_power {
                let controls = out.column_mut((LINEAR_CONTROLS + power - 1) * dim + axis);
                let parts = lower_powers.iter_mut().zip(&soft).zip(scores);
                for (control, ((lower, u), s)) in controls.iter_mut().zip(parts) {
                    *control = *lower * (u.value * s + power as f64 * u.slope);
                    *lower *= u.value;
                }
            }
        }
    }
}
