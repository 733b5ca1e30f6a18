//! A quantity as a smooth function of the coordinates.
//!
//! The method needs the quantity's gradient, which no sampler stores. So a formula is fitted to the
//! stored values. It need not be exact, because what it leaves over is estimated too.

mod factor;
mod link;
mod monotone;
mod polynomial;
mod regressors;
mod scale;
mod search;

use lowvar_core::Result;

use crate::auto::draws::{StatesAndScores, in_blocks};
use crate::auto::guards::CheckedDraws;
use crate::auto::nodes::{interpolated_quantile, rising_order, robust_deviation};
use link::Link;
use monotone::Monotone;
pub(super) use polynomial::Formula;
#[cfg(test)]
pub(super) use polynomial::tests::curved_formula;
pub(super) use regressors::Regressors;
use regressors::{Fitted, Response};
pub(super) use scale::Scale;
use scale::Transform;

/// A formula is of no use if its residual has more than this share of the standard deviation.
const MAX_MISFIT: f64 = 0.2;
/// Below this share, the residual hardly limits the gain, and no other link is tried.
const SMALL_MISFIT: f64 = 1e-3;
/// A link that is less linear must lower the misfit to this share.
const IMPROVEMENT: f64 = 0.5;
/// A difference of less than this between `u` and the stored value on its scale is only rounding.
const NEGLIGIBLE_RESIDUAL: f64 = 1e-8;

/// A quantity, written as an increasing function of a smooth variable `u` with the median 0 and the
/// spread 1.
pub(super) struct Representation {
    /// `u` as a function of the standardised coordinates.
    pub formula: Formula,
    pub scale: Scale,
    /// `u` at each draw.
    pub u: Vec<f64>,
    /// The rows, from that of the least `u` to that of the greatest.
    pub order: Vec<usize>,
    /// The stored values on the scale of `u`, unless they equal it.
    pub stored: Option<Vec<f64>>,
}

impl Representation {
    /// `None` if the `values` follow no formula, as when they carry noise of their own.
    pub fn find(
        values: &[f64],
        regressors: &Regressors,
        checked: &CheckedDraws<'_>,
    ) -> Result<Option<Self>> {
        let links = Link::that_allow(lowvar_simd::extremes(values));
        let mut linear_fits = Vec::new();
        for link in links {
            let Some(response) = Response::new(values, link, regressors) else { continue };
            linear_fits.push((regressors.linear_fit(&response)?, response));
        }
        linear_fits.sort_by(|a, b| a.0.misfit.total_cmp(&b.0.misfit));

        let is_exact = |(fit, response): &(Fitted, Response)| fit.misfit < response.rounding;
        if let Some(place) = linear_fits.iter().position(is_exact) {
            let (fit, response) = linear_fits.swap_remove(place);
            return Self::new(fit.formula, Transform::Link(response.link), values, checked);
        }
        if let Some((formula, map)) = Monotone::find(values, regressors, &checked.draws) {
            return Self::new(formula, Transform::Monotone(map), values, checked);
        }

        let mut best: Option<(Fitted, Link)> = None;
        for (linear, response) in linear_fits {
            let searched = search::fit_products(regressors, &response)?;
            let fit = if searched.misfit < linear.misfit { searched } else { linear };
            if best.as_ref().is_none_or(|(best, _)| fit.misfit < IMPROVEMENT * best.misfit) {
                best = Some((fit, response.link));
            }
            if best.as_ref().is_some_and(|(best, _)| best.misfit < SMALL_MISFIT) {
                break;
            }
        }
        match best.filter(|(fit, _)| fit.misfit <= MAX_MISFIT) {
            Some((fit, link)) => Self::new(fit.formula, Transform::Link(link), values, checked),
            None => Ok(None),
        }
    }

    /// `u` in rising order.
    pub fn sorted_u(&self) -> Vec<f64> {
        self.order.iter().map(|&row| self.u[row]).collect()
    }

    /// The `formula` gives the transformed `values`, up to a residual.
    fn new(
        formula: Formula,
        transform: Transform,
        values: &[f64],
        checked: &CheckedDraws<'_>,
    ) -> Result<Option<Self>> {
        let mut fitted = Vec::with_capacity(values.len());
        let mut block = StatesAndScores::default();
        for rows in in_blocks(0..values.len()) {
            checked.draws.read(rows, &mut block)?;
            fitted.extend(formula.values(&block.states));
        }
        let order = rising_order(&fitted);
        let in_order: Vec<f64> = order.iter().map(|&row| fitted[row]).collect();
        let centre = interpolated_quantile(&in_order, 0.5);
        let spread = robust_deviation(&in_order);
        let u: Vec<f64> = fitted.iter().map(|value| (value - centre) / spread).collect();
        if !lowvar_simd::all_finite(&u) {
            return Ok(None);
        }

        let has_residual = matches!(transform, Transform::Link(_));
        let scale = Scale { transform, centre, spread };
        let stored = has_residual.then(|| values.iter().map(|&value| scale.to_u(value)).collect());
        let differs = |stored: &Vec<f64>| {
            stored.iter().zip(&u).any(|(stored, u)| (stored - u).abs() > NEGLIGIBLE_RESIDUAL)
        };
        let stored = stored.filter(differs);
        let formula = formula.times(spread.recip()).plus(-centre / spread);
        Ok(Some(Self { formula, scale, u, order, stored }))
    }
}
