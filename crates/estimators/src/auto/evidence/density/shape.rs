//! The density `exp(−ψ(u))` of one standardised coordinate.
//!
//! On the range of the training draws, `ψ′ = u + Σ cₖ Heₖ(u)` for the Hermite polynomials of degree 2 and
//! up. Beyond it `ψ′` goes on in a straight line, since no draw restrains a polynomial there.

use serde::{Deserialize, Serialize};

use crate::auto::nodes::{Place, evenly_spaced, log_mean_exp};

/// The highest Hermite polynomial in `ψ′`.
pub(super) const MAX_DEGREE: usize = 7;
/// Beyond the training range, `ψ′` has at least this size and this slope, so that the tails have a finite mass.
const MIN_TAIL_DECAY: f64 = 0.5;
const MIN_TAIL_CURVATURE: f64 = 0.05;
/// The quadrature reaches so far beyond that range. Even the heaviest tail has fallen by e⁻⁹ there.
const REACH: f64 = 12.0;
const NODES: usize = 1201;

/// A polynomial's coefficients, from the constant up.
pub(super) type Coefficients = [f64; MAX_DEGREE + 1];

#[inline(always)]
pub(super) fn horner(coefficients: &Coefficients, u: f64) -> f64 {
    coefficients.iter().rev().fold(0.0, |total, coefficient| total * u + coefficient)
}

fn derivative(coefficients: &Coefficients) -> Coefficients {
    std::array::from_fn(|k| coefficients.get(k + 1).map_or(0.0, |own| (k + 1) as f64 * own))
}

/// `Heₙ`, by the recurrence `Heₙ₊₁ = u Heₙ − Heₙ′`.
pub(super) fn hermite(degree: usize) -> Coefficients {
    let constant = std::array::from_fn(|k| f64::from(k == 0));
    (0..degree).fold(constant, |lower: Coefficients, _| {
        let slope = derivative(&lower);
        std::array::from_fn(|k| if k == 0 { -slope[0] } else { lower[k - 1] - slope[k] })
    })
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Shape {
    /// `ψ / u`, `ψ′` and `ψ″` on the training range.
    potential: Coefficients,
    pub decay: Coefficients,
    pub curvature: Coefficients,
    range: [f64; 2],
    log_normaliser: f64,
}

impl Shape {
    pub fn normal() -> Self {
        Self::unnormalised(hermite(1), [f64::NEG_INFINITY, f64::INFINITY])
    }

    /// `corrections` are the `cₖ`, from `c₂` on.
    pub fn new(corrections: &[f64], range: [f64; 2]) -> Self {
        if corrections.is_empty() {
            return Self::normal();
        }
        let mut decay = hermite(1);
        for (correction, degree) in corrections.iter().zip(2..) {
            decay.iter_mut().zip(hermite(degree)).for_each(|(own, term)| *own += correction * term);
        }
        let mut shape = Self::unnormalised(decay, range);
        let nodes = shape.nodes();
        let logs: Vec<f64> = nodes.iter().map(|&u| shape.log_density(u)).collect();
        shape.log_normaliser += log_mean_exp(&logs) + (NODES as f64 * (nodes[1] - nodes[0])).ln();
        shape
    }

    /// It has the normaliser of the normal density.
    fn unnormalised(decay: Coefficients, range: [f64; 2]) -> Self {
        Self {
            potential: std::array::from_fn(|k| decay[k] / (k + 1) as f64),
            curvature: derivative(&decay),
            decay,
            range,
            log_normaliser: 0.5 * std::f64::consts::TAU.ln(),
        }
    }

    fn nodes(&self) -> Vec<f64> {
        let [lower, upper] = self.range.map(|end| if end.is_finite() { end } else { 0.0 });
        evenly_spaced([lower - REACH, upper + REACH], NODES)
    }

    /// The logarithm of the density, and its derivative.
    #[inline]
    pub fn log_density_and_score(&self, u: f64) -> (f64, f64) {
        let inside = u.max(self.range[0]).min(self.range[1]);
        let mut potential = inside * horner(&self.potential, inside);
        let mut decay = horner(&self.decay, inside);
        let beyond = u - inside;
        if beyond != 0.0 {
            let curvature = horner(&self.curvature, inside).max(MIN_TAIL_CURVATURE);
            decay = beyond.signum() * (beyond.signum() * decay).max(MIN_TAIL_DECAY);
            potential += beyond * (decay + 0.5 * curvature * beyond);
            decay += curvature * beyond;
        }
        (-potential - self.log_normaliser, -decay)
    }

    #[inline]
    pub fn log_density(&self, u: f64) -> f64 {
        self.log_density_and_score(u).0
    }

    /// Replaces each probability by its quantile.
    ///
    /// The distribution function is interpolated between the nodes. That changes an average by about 10⁻⁴ of
    /// its standard deviation, which is far below the noise of a few thousand points.
    pub fn to_quantiles(&self, probabilities: &mut [f64]) {
        let nodes = self.nodes();
        let mut cumulative = vec![0.0];
        for ends in nodes.windows(2) {
            let mass = self.log_density(0.5 * (ends[0] + ends[1])).exp();
            cumulative.push(cumulative[cumulative.len() - 1] + mass);
        }
        let total = cumulative[NODES - 1];
        for probability in probabilities {
            *probability = Place::of(*probability * total, &cumulative).read(&nodes);
        }
    }
}
