//! The standard error of a contrast of the distribution function.
//!
//! Its noise is widened by the allowance that a mean gets. To that come the errors that no series shows:
//! from the mass beyond the extreme draws, from a possible edge, and from suspect scores.

use lowvar_core::Result;
use lowvar_diagnostics::Precision;

use crate::auto::draws::centred;
use crate::auto::error_bar::{Allowance, ErrorTerms, concentration};
use crate::auto::guards::{CheckedDraws, Doubts};
use crate::auto::marginal::distribution::{Contrast, Distribution, Influence};

/// If the density may be cut off, this share of the bias that would follow enters the standard error. A
/// 95% interval then holds either way.
const CUT_OFF_SHARE: f64 = 0.6;
/// A quantity leads into a funnel's neck if its mean there is this many standard deviations from its median.
const NECK_DISTANCE: f64 = 1.0;
/// Noise below this share of one effective draw is taken as that much. The tails limit the gain by then.
const LEAST_NOISE: f64 = 0.1;

pub(in crate::auto::marginal) struct ErrorBar<'a> {
    distribution: &'a Distribution<'a>,
    u: &'a [f64],
    checked: &'a CheckedDraws<'a>,
    doubts: &'a Doubts,
    /// Of `u`, and at most the number of draws.
    pub(super) effective_size: f64,
    /// The noise at the median, in plain standard errors. It stands for the gain of the whole fit.
    relative_noise: f64,
    /// Whether one tail of `u` lies in a neck that the chains do not get through. The part that they miss
    /// is then of unknown size, and no precision beyond the plain one is claimed.
    pub(super) ends_in_neck: bool,
}

pub(super) struct Errors {
    /// What the series and the tails show.
    pub measured: f64,
    /// The same with the allowance.
    pub widened: f64,
    /// The bias if the edges that the checks suspect were real.
    pub edge_bias: f64,
    /// The bias if the scores were wrong, where the checks suspect that.
    pub score_bias: f64,
    /// The bias if the density were cut off at the extreme draws. It is zero where that cannot be.
    pub cut_off_bias: f64,
}

impl<'a> ErrorBar<'a> {
    pub fn new(
        distribution: &'a Distribution<'a>,
        u: &'a [f64],
        effective_size: f64,
        checked: &'a CheckedDraws<'a>,
        doubts: &'a Doubts,
    ) -> Result<Self> {
        let at_median = distribution.influence(&[(0.0, 1.0)]).series;
        let noise = checked.batches.mean_and_error(&at_median)?.1;
        let least = LEAST_NOISE / effective_size;
        let relative_noise = noise.max(least) / (0.25 / effective_size).sqrt();
        let neck = checked.probes.neck();
        let mean_in_neck = neck.iter().map(|&row| u[row]).sum::<f64>() / neck.len() as f64;
        let ends_in_neck =
            checked.probes.has_dangerous_neck() && mean_in_neck.abs() > NECK_DISTANCE;
        Ok(Self { distribution, u, checked, doubts, effective_size, relative_noise, ends_in_neck })
    }

    /// The allowance never raises the error above the `plain_error`, if there is one.
    pub fn of(&self, contrast: &Contrast, plain_error: Option<f64>) -> Result<f64> {
        let Errors { measured, widened, edge_bias, score_bias, cut_off_bias } =
            self.parts(contrast)?;
        let most = plain_error.map_or(f64::INFINITY, |plain| plain.max(measured));
        let least = plain_error.filter(|_| self.ends_in_neck).unwrap_or(0.0);
        let biases = [edge_bias, score_bias, CUT_OFF_SHARE * cut_off_bias];
        Ok(biases.into_iter().fold(widened.clamp(least, most), f64::hypot))
    }

    pub(super) fn parts(&self, contrast: &Contrast) -> Result<Errors> {
        let Influence { series, bias, doubtful_bias, cut_off_bias } =
            self.distribution.influence(contrast);
        let centred = centred(&series);
        let [noise, widened] = match self.checked.batches.precision_of_rows(&centred)? {
            Some(precision) => [precision.standard_error, self.widen(&precision, &centred)],
            None => [0.0; 2],
        };
        let [edge_bias, score_bias] = self.suspected_biases(contrast)?;
        Ok(Errors {
            measured: noise.hypot(bias),
            widened: widened.hypot(bias).hypot(doubtful_bias),
            edge_bias,
            score_bias,
            cut_off_bias: if self.doubts.may_hide_an_edge { cut_off_bias } else { 0.0 },
        })
    }

    fn widen(&self, precision: &Precision, centred: &[f64]) -> f64 {
        let unit = precision.standard_error / self.relative_noise;
        let neck = self.checked.probes.neck();
        let neck_sum: f64 = neck.iter().map(|&row| centred[row]).sum();
        let terms = ErrorTerms {
            error: self.relative_noise,
            concentration: concentration(precision),
            optimism: 0.0,
            // The fit is not made again without each tail, so it is taken to rest on them fully.
            tail_shift: f64::INFINITY,
            neck_shift: neck_sum.abs() / (centred.len() - neck.len()) as f64 / unit,
            effective_size: self.effective_size,
            hazards: self.doubts.hazards,
        };
        Allowance::FITTED.widen(&terms) * unit
    }

    /// From edges, and from the scores.
    fn suspected_biases(&self, contrast: &Contrast) -> Result<[f64; 2]> {
        if !self.doubts.suspect_a_bias() {
            return Ok([0.0; 2]);
        }
        let counted = |u: &f64| contrast.iter().map(|(t, weight)| weight * f64::from(u <= t)).sum();
        let indicators: Vec<f64> = self.u.iter().map(counted).collect();
        let value = self.distribution.value(contrast);
        let edge_bias = self.doubts.edge_bias(&indicators, value, 1.0);
        if !self.doubts.scores_are_suspect {
            return Ok([edge_bias, 0.0]);
        }
        // Wrong scores would have moved the estimate by about as much as it has moved.
        let (plain, plain_error) = self.checked.batches.mean_and_error(&indicators)?;
        Ok([edge_bias, (value - plain).hypot(plain_error)])
    }
}
