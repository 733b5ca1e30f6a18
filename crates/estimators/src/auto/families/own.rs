//! The user's own controls: the basis `own`, and the same together with `1`, `diag` and `full-2`.
//!
//! For a control `Rg − g` of a reversible kernel `R`, the coefficient of least asymptotic variance solves
//! `Cov(Rg + g, f + θ (Rg − g)) = 0` (Dellaportas and Kontoyiannis, 2012; eq. 25 of Brosse et al., 2019). So
//! `Rg + g` is its instrument.

use lowvar_core::{Matrix, Result};

use super::family::{Family, Role};
use crate::auto::draws::{QuantityValues, StatesAndScores};
use crate::auto::error_bar::Candidate;
use crate::auto::fit::nested::{Basis, Controls, NestedFit};
use crate::auto::fit::{DRAWS_PER_CONTROL, MAX_CONTROLS, write_axis_controls};
use crate::auto::guards::{CheckedDraws, OwnControls};

const NAME: &str = "own";

/// The controls alone, and together with those of any `scores` that passed their checks.
pub(super) fn families<'a>(
    own: &'a OwnControls<'a>,
    scores: Option<&'a CheckedDraws<'a>>,
) -> Vec<Box<dyn Family + 'a>> {
    let fits = |basis: &Basis, limit: usize| {
        basis.size <= limit && basis.size * DRAWS_PER_CONTROL <= own.values.rows()
    };
    let count = own.values.columns();
    let alone = Some(Basis::new(NAME, count)).filter(|basis| fits(basis, usize::MAX));
    let mut families: Vec<Box<dyn Family>> =
        vec![Box::new(Own { own, checked: &own.checked, bases: Vec::from_iter(alone), fit: None })];
    if let Some(checked) = scores {
        let dim = checked.draws.dim();
        let mut sizes = vec![("1", dim), ("diag", 2 * dim), ("full-2", dim * (dim + 1))];
        sizes.dedup_by_key(|(_, size)| *size);
        sizes.truncate(if checked.polynomial_degree() < 2 { 1 } else { sizes.len() });
        let bases = sizes
            .into_iter()
            .map(|(name, size)| Basis::new(format_args!("{NAME}+{name}"), count + size));
        let bases = bases.take_while(|basis| fits(basis, MAX_CONTROLS)).collect();
        families.push(Box::new(Own { own, checked, bases, fit: None }));
    }
    families
}

struct Own<'a> {
    own: &'a OwnControls<'a>,
    checked: &'a CheckedDraws<'a>,
    bases: Vec<Basis>,
    fit: Option<NestedFit<'a>>,
}

impl<'a> Own<'a> {
    fn fit(&self) -> Result<NestedFit<'a>> {
        let dim = self.checked.draws.dim();
        let count = self.own.values.columns();
        let instruments = self.own.instruments.as_ref().unwrap_or(&self.own.values);
        let StatesAndScores { states, scores } = self.checked.draws.thinned(1)?;
        let joined = |first: &Matrix, second: &Matrix| {
            Matrix::from_fn(first.rows(), count + dim, |i, j| {
                if j < count { first[(i, j)] } else { second[(i, j - count)] }
            })
        };
        let columns = StatesAndScores {
            states: joined(instruments, &states),
            scores: joined(&self.own.values, &scores),
        };
        let size = self.bases.last().expect("the family applies").size;
        let all_pairs =
            (0..dim).flat_map(|i| (0..dim).filter(move |&j| j != i).map(move |j| [i, j]));
        let controls = Joined {
            count,
            size,
            pairs: all_pairs.take(size.saturating_sub(count + 2 * dim)).collect(),
            has_instruments: dim == 0 && self.own.instruments.is_some(),
        };
        NestedFit::in_coordinates(self.checked, columns, Box::new(controls), self.bases.clone())
    }
}

impl Family for Own<'_> {
    fn name(&self) -> &'static str {
        NAME
    }

    fn applies(&self) -> bool {
        !self.bases.is_empty()
    }

    fn role(&self) -> Role {
        Role::Shared
    }

    fn cost(&self) -> f64 {
        0.0
    }

    fn candidates(&mut self, quantities: QuantityValues<'_>) -> Result<Vec<Vec<Candidate>>> {
        let fit = match &self.fit {
            Some(fit) => fit,
            None => self.fit.insert(self.fit()?),
        };
        fit.candidates(quantities)
    }
}

/// The controls of draws whose first `count` scores are the user's controls, and whose first `count` states
/// are the instruments of those. The true coordinates follow.
struct Joined {
    count: usize,
    size: usize,
    pairs: Vec<[usize; 2]>,
    has_instruments: bool,
}

impl Controls for Joined {
    fn evaluate(&self, draws: &StatesAndScores, out: &mut Matrix) {
        let rows = draws.states.rows();
        let own_numbers = rows * self.count;
        out.reshape(rows, self.size + if self.has_instruments { self.count } else { 0 });
        let (own, rest) = out.as_mut_slice().split_at_mut(own_numbers);
        own.copy_from_slice(&draws.scores.as_slice()[..own_numbers]);
        if self.has_instruments {
            rest.copy_from_slice(draws.states.as_slice());
        } else if self.size > self.count {
            let coordinates = |all: &Matrix| {
                Matrix::from_fn(rows, all.columns() - self.count, |i, j| all[(i, self.count + j)])
            };
            let draws = StatesAndScores {
                states: coordinates(&draws.states),
                scores: coordinates(&draws.scores),
            };
            write_axis_controls(&draws, &self.pairs, rest);
        }
    }

    fn has_instruments(&self) -> bool {
        self.has_instruments
    }

    fn needs_autocorrelated_fits(&self) -> bool {
        true
    }
}
