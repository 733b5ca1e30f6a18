//! The bases `soft-3` to `soft-12`: `full-2`, and the controls `m sⱼ + ∂m/∂xⱼ` for the monomials `m`
//! below that degree in the [soft](crate::auto::fit::softening) whitened coordinates.
//!
//! They follow a curved posterior much further than polynomials can, but only in few dimensions. On a
//! nearly normal one, polynomials do better.

use std::collections::HashMap;

use lowvar_core::{Matrix, Result};

use super::nested::NestedBases;
use super::whitening::Whitening;
use crate::auto::draws::StatesAndScores;
use crate::auto::fit::monomial_count;
use crate::auto::fit::nested::{Basis, Controls};
use crate::auto::fit::softening::Softened;
use crate::auto::fit::{DRAWS_PER_CONTROL, allows_soft_bases, write_axis_controls};
use crate::auto::guards::CheckedDraws;

/// Each basis costs a jackknife for each quantity, so high degrees that differ little are left out.
const DEGREES: [usize; 7] = [3, 4, 5, 6, 8, 10, 12];
const MAX_SIZE: usize = 550;

pub(super) struct Soft {
    fields: SoftFields,
    whitening: Whitening,
}

impl NestedBases for Soft {
    const NAME: &'static str = "soft";
    const SUFFICIENT_GAIN: f64 = 1e4;

    fn bases(checked: &CheckedDraws<'_>) -> Vec<Basis> {
        let dim = checked.draws.dim();
        let bases = SoftFields::bases("soft", dim, checked, MAX_SIZE);
        // In one dimension these are the bases of the family `separate`.
        let applies = allows_soft_bases(checked)
            && dim > 1
            && !bases.is_empty()
            && Whitening::of(checked).is_some();
        if applies { bases } else { Vec::new() }
    }

    fn new(checked: &CheckedDraws<'_>, bases: &[Basis]) -> Result<Self> {
        Ok(Self {
            fields: SoftFields::new(checked.draws.dim(), bases),
            whitening: Whitening::of(checked).expect("there are bases only if it exists"),
        })
    }
}

impl Controls for Soft {
    fn evaluate(&self, draws: &StatesAndScores, out: &mut Matrix) {
        self.fields.evaluate(&self.whitening.apply(draws), out);
    }
}

/// The controls of the soft bases, in the coordinates that it is given.
pub(super) struct SoftFields {
    /// Each ordered pair of different axes.
    pairs: Vec<[usize; 2]>,
    /// In the order of their degrees. The first is the constant, and has no factors.
    monomials: Vec<Vec<Factor>>,
}

/// One power in a monomial.
struct Factor {
    axis: usize,
    exponent: usize,
    /// The place of the monomial in which this exponent is lower by one.
    lowered: usize,
}

impl SoftFields {
    /// The number of controls in `full-2`, which come first.
    pub fn linear_size(dim: usize) -> usize {
        dim * (dim + 1)
    }

    /// The bases of at most `max_size` controls in `dim` coordinates that there are enough draws for.
    pub fn bases(
        name: &str,
        dim: usize,
        checked: &CheckedDraws<'_>,
        max_size: usize,
    ) -> Vec<Basis> {
        let max_size = max_size.min(checked.draws.count() / DRAWS_PER_CONTROL);
        let basis = |degree: usize| {
            let soft_size = (monomial_count(dim, degree - 1) - 1).saturating_mul(dim);
            let size = soft_size.saturating_add(Self::linear_size(dim));
            Basis::flexible(format_args!("{name}-{degree}"), size)
        };
        DEGREES.into_iter().map(basis).take_while(|basis| basis.size <= max_size).collect()
    }

    /// For the largest of the `bases`.
    pub fn new(dim: usize, bases: &[Basis]) -> Self {
        let size = bases.last().map_or(0, |basis| basis.size);
        let count = 1 + (size - Self::linear_size(dim)) / dim;
        let all_pairs = (0..dim).flat_map(|i| (0..dim).map(move |j| [i, j]));
        Self {
            pairs: all_pairs.filter(|[i, j]| i != j).collect(),
            monomials: monomials(dim, count),
        }
    }
}

/// The first `count` monomials in the order of their degrees.
fn monomials(dim: usize, count: usize) -> Vec<Vec<Factor>> {
    // Raising only the last axis of a monomial, or a later one, gives each new one once.
    let mut all = vec![vec![0; dim]];
    let mut parent = 0;
    while all.len() < count {
        let last_axis = all[parent].iter().rposition(|&exponent| exponent > 0).unwrap_or(0);
        for axis in last_axis..dim {
            let mut raised = all[parent].clone();
            raised[axis] += 1;
            all.push(raised);
        }
        parent += 1;
    }
    let places: HashMap<&Vec<usize>, usize> = all.iter().zip(0..).collect();
    let factors = |exponents: &Vec<usize>| {
        let factor = |axis: usize| {
            let mut lowered = exponents.clone();
            lowered[axis] -= 1;
            Factor { axis, exponent: exponents[axis], lowered: places[&lowered] }
        };
        (0..dim).filter(|&axis| exponents[axis] > 0).map(factor).collect()
    };
    all.iter().map(factors).collect()
}

impl Controls for SoftFields {
    fn evaluate(&self, draws: &StatesAndScores, out: &mut Matrix) {
        let rows = draws.states.rows();
        let dim = draws.states.columns();
        let linear_size = Self::linear_size(dim);
        out.reshape(rows, linear_size + dim * (self.monomials.len() - 1));
        write_axis_controls(draws, &self.pairs, out.columns_mut(0..linear_size));

        let soften = |axis| draws.states.column(axis).iter().map(|&x| Softened::at(x)).collect();
        let soft: Vec<Vec<Softened>> = (0..dim).map(soften).collect();
        let mut values = vec![vec![1.0; rows]];
        for (index, factors) in self.monomials[1..].iter().enumerate() {
            let first_column = linear_size + dim * index;
            let parent = values[factors[0].lowered].iter().zip(&soft[factors[0].axis]);
            let own: Vec<f64> = parent.map(|(lowered, u)| lowered * u.value).collect();
            for axis in 0..dim {
                let products = own.iter().zip(draws.scores.column(axis)).map(|(m, s)| m * s);
                for (control, product) in
                    out.column_mut(first_column + axis).iter_mut().zip(products)
                {
                    *control = product;
                }
            }
            for factor in factors {
                let parts = values[factor.lowered].iter().zip(&soft[factor.axis]);
                let controls = out.column_mut(first_column + factor.axis);
                for (control, (lowered, u)) in controls.iter_mut().zip(parts) {
                    *control += factor.exponent as f64 * lowered * u.slope;
                }
            }
            values.push(own);
        }
    }
}
