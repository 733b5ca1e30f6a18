//! How far an estimate would move if the chains had not reached one tail of a coordinate.
//!
//! The fit without the tail estimates any `f` by an average of `w f` over the other draws, with its own
//! regression weights `w`. It would estimate zero for the residuals `r` of the fit on all draws if it
//! agreed with that fit. These residuals are orthogonal to every control and to the constant, so
//! `Σ w r` over all draws is zero. The difference of the two estimates is therefore
//!
//! `−Σ w r / m`,
//!
//! where the sum runs over the tail alone and `m` is the number of other draws. The fits other than
//! least squares borrow this formula, as an approximation.

use lowvar_core::{BLOCK_DRAWS, Matrix, Result};
use lowvar_simd::{dot, sum};

use super::design::{Design, LEAST_TOTAL_WEIGHT};
use super::factorisation::Factorisation;
use crate::auto::draws::Tail;

/// The part of that formula that does not depend on the quantity, for one tail and one basis.
pub(super) struct TailInfluence {
    /// `−w / m` at each row of the tail.
    weights: Vec<f64>,
    /// The sum of those weights times each control.
    weighted_controls: Vec<f64>,
}

impl TailInfluence {
    /// For each tail that the design probes, and in it for each basis.
    pub fn of_each_tail(
        design: &Design<'_>,
        factorisation: &Factorisation,
    ) -> Result<Vec<Vec<Self>>> {
        let draws = &design.checked.draws;
        let mut all = Vec::new();
        let mut controls = Matrix::default();
        for (tail, of_bases) in design.probed_tails().iter().zip(&factorisation.trimmed_weights) {
            let others = (draws.count() as f64 - design.total_weight(tail.rows.iter().copied()))
                .max(LEAST_TOTAL_WEIGHT);
            let empty = |size| Self { weights: Vec::new(), weighted_controls: vec![0.0; size] };
            let mut influences: Vec<Self> = design.bases.iter().map(|b| empty(b.size)).collect();
            for chunk in tail.rows.chunks(BLOCK_DRAWS) {
                design.evaluate_scattered(chunk, &mut controls)?;
                for (influence, trimmed) in influences.iter_mut().zip(of_bases) {
                    let mut weights: Vec<f64> =
                        trimmed.at(&controls).iter().map(|w| -w / others).collect();
                    design.weigh(&mut weights, chunk.iter().copied());
                    for (j, total) in influence.weighted_controls.iter_mut().enumerate() {
                        *total += dot(&weights, controls.column(j));
                    }
                    influence.weights.extend(weights);
                }
            }
            all.push(influences);
        }
        Ok(all)
    }

    /// The estimate without the `tail`, less the `estimate` from all draws. `values` has the quantity
    /// at every draw, and `slopes` are those of its fit on all draws.
    pub fn shift(&self, tail: &Tail, values: &[f64], slopes: &[f64], estimate: f64) -> f64 {
        let in_tail = tail.rows.iter().map(|&row| values[row]);
        let weighted_values: f64 = in_tail.zip(&self.weights).map(|(f, w)| w * f).sum();
        weighted_values - dot(slopes, &self.weighted_controls) - estimate * sum(&self.weights)
    }
}
