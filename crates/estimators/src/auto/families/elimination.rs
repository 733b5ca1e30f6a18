//! The bases `eliminated-2` to `eliminated-12`, for hierarchies and chains of latent variables.
//!
//! `fit/elimination/` integrates all coordinates but a few hubs out of their scores and out of the
//! quantities. What is left has so few dimensions that a soft basis of a high degree fits it.

use lowvar_core::{ErrorKind, Result};

use super::family::{Family, Role};
use super::soft::SoftFields;
use crate::auto::draws::QuantityValues;
use crate::auto::error_bar::Candidate;
use crate::auto::fit::allows_high_degrees;
use crate::auto::fit::elimination::Elimination;
use crate::auto::fit::nested::{Basis, NestedFit};
use crate::auto::guards::CheckedDraws;

const NAME: &str = "eliminated";
const MIN_DIM: usize = 3;
/// The search for each coordinate's neighbours regresses its score on all coordinates.
const DRAWS_PER_DIM: usize = 3;
const MAX_SIZE: usize = 200;
const SUFFICIENT_GAIN: f64 = 1e5;
/// One quantity is multiplied by each control about so many times, in the fits and their jackknives.
const PASSES: f64 = 8.0;

pub(super) fn family<'a>(checked: &'a CheckedDraws<'a>) -> Box<dyn Family + 'a> {
    Box::new(Eliminated { checked, state: State::Untried })
}

struct Eliminated<'a> {
    checked: &'a CheckedDraws<'a>,
    state: State<'a>,
}

enum State<'a> {
    Untried,
    /// The target has no hubs, or its latent coordinates are far from normal given them.
    Unsuitable,
    Fitted(Box<(Elimination<'a>, NestedFit<'a>)>),
}

impl<'a> State<'a> {
    fn fit(checked: &'a CheckedDraws<'a>) -> Result<Self> {
        let Some(elimination) = Elimination::fit(checked)? else { return Ok(Self::Unsuitable) };
        let hubs = elimination.hub_draws()?;
        // A draw far beyond the others can make an exponential overflow.
        if !lowvar_simd::all_finite(hubs.scores.as_slice()) {
            return Ok(Self::Unsuitable);
        }
        let dim = hubs.states.columns();
        let mut bases =
            vec![Basis::flexible(format_args!("{NAME}-2"), SoftFields::linear_size(dim))];
        bases.extend(SoftFields::bases(NAME, dim, checked, MAX_SIZE));
        let controls = Box::new(SoftFields::new(dim, &bases));
        let fit = NestedFit::in_coordinates(checked, hubs, controls, bases)?;
        Ok(Self::Fitted(Box::new((elimination, fit))))
    }
}

impl Family for Eliminated<'_> {
    fn name(&self) -> &'static str {
        NAME
    }

    fn applies(&self) -> bool {
        let draws = &self.checked.draws;
        allows_high_degrees(self.checked)
            && self.checked.geometry.correlation.is_some()
            && (MIN_DIM..=draws.count() / DRAWS_PER_DIM).contains(&draws.dim())
    }

    fn role(&self) -> Role {
        Role::Shared
    }

    fn cost(&self) -> f64 {
        let draws = &self.checked.draws;
        draws.count() as f64 * (PASSES * MAX_SIZE as f64 + draws.dim() as f64)
    }

    fn sufficient_gain(&self) -> f64 {
        SUFFICIENT_GAIN
    }

    fn candidates(&mut self, quantities: QuantityValues<'_>) -> Result<Vec<Vec<Candidate>>> {
        if matches!(self.state, State::Untried) {
            self.state = match State::fit(self.checked) {
                // The features of an unsuitable target can overflow, which is no fault of the draws.
                Err(error) if error.kind() == ErrorKind::NotFinite => State::Unsuitable,
                other => other?,
            };
        }
        let State::Fitted(fitted) = &self.state else {
            return Ok(vec![Vec::new(); quantities.count()]);
        };
        let (elimination, fit) = &**fitted;
        let averaged = elimination.average(quantities)?;
        let columns: Vec<usize> = (0..quantities.count()).collect();
        fit.candidates(QuantityValues::new(&averaged, &columns))
    }
}
