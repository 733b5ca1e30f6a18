//! The bases whose size grows only in proportion to the dimension.
//!
//! - `1` has the scores `sⱼ`.
//! - `diag` adds each `1 + xⱼsⱼ`.
//! - `hubs` adds each `xᵢsⱼ` for which `i` or `j` is a hub. The hubs are the two coordinates whose
//!   scores are least linear in the state. In a hierarchy they are usually its scales, and these
//!   controls tie each group to them.

use lowvar_core::{Matrix, Result};

use super::fields::Fields;
use super::gradients::Gradients;
use super::nested::NestedBases;
use crate::auto::draws::StatesAndScores;
use crate::auto::fit::nested::{Basis, Controls};
use crate::auto::fit::{
    DRAWS_PER_CONTROL, DRAWS_PER_SCORE, MAX_AXIS_CONTROLS, write_axis_controls,
};
use crate::auto::guards::CheckedDraws;

pub(super) struct Axes {
    pairs: Vec<[usize; 2]>,
    size: usize,
}

impl NestedBases for Axes {
    const NAME: &'static str = "axes";

    fn bases(checked: &CheckedDraws<'_>) -> Vec<Basis> {
        let dim = checked.draws.dim();
        let has_gradients = !Gradients::bases(checked).is_empty();
        let has_fields = !Fields::bases(checked).is_empty();
        let allows_quadratics = checked.polynomial_degree() >= 2;
        let pairs = hub_pairs(checked).len();

        let mut bases = Vec::new();
        let mut offer = |name: &str, size: usize, draws_each: usize| {
            if size <= MAX_AXIS_CONTROLS && size * draws_each <= checked.draws.count() {
                bases.push(Basis::new(name, size));
            }
        };
        if !has_gradients {
            offer("1", dim, DRAWS_PER_SCORE);
        }
        // In one dimension `diag` is the same basis as `2`.
        if allows_quadratics && !(has_gradients && dim == 1) {
            offer("diag", 2 * dim, DRAWS_PER_CONTROL);
        }
        // `full-2` has the products of all pairs, and so needs no guess at the hubs.
        if allows_quadratics && !has_fields && pairs > 0 {
            offer("hubs", 2 * dim + pairs, DRAWS_PER_CONTROL);
        }
        bases
    }

    fn new(checked: &CheckedDraws<'_>, bases: &[Basis]) -> Result<Self> {
        let size = bases.last().map_or(0, |basis| basis.size);
        Ok(Self { pairs: hub_pairs(checked), size })
    }
}

impl Controls for Axes {
    fn evaluate(&self, draws: &StatesAndScores, out: &mut Matrix) {
        out.reshape(draws.states.rows(), self.size);
        write_axis_controls(draws, &self.pairs, out.as_mut_slice());
    }
}

/// Each ordered pair of different axes in which at least one is a hub.
fn hub_pairs(checked: &CheckedDraws<'_>) -> Vec<[usize; 2]> {
    let hubs = checked.geometry.hubs();
    let mut pairs = Vec::new();
    for (rank, &hub) in hubs.iter().enumerate() {
        let partners = (0..checked.draws.dim()).filter(|axis| !hubs[..=rank].contains(axis));
        pairs.extend(partners.flat_map(|partner| [[hub, partner], [partner, hub]]));
    }
    pairs
}
