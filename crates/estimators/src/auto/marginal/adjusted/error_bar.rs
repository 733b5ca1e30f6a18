//! The standard error of a contrast of the distribution function.
//!
//! Its noise is widened by the allowance that a mean gets. To that come the errors that no series shows:
//! from the mass beyond the extreme draws, from a possible edge, and from suspect scores.

use lowvar_core::Result;
use lowvar_diagnostics::Precision;
use lowvar_simd::sum;

use crate::auto::check::{CheckedDraws, Doubts};
use crate::auto::error_bar::{Allowance, ErrorTerms};
use crate::auto::marginal::distribution::{Contrast, Distribution, Influence};

pub(in crate::auto::marginal) struct ErrorBar<'a> {
    distribution: &'a Distribution<'a>,
    u: &'a [f64],
    checked: &'a CheckedDraws<'a>,
    doubts: &'a Doubts,
    /// Of `u`, and at most the number of draws.
    pub(super) effective_size: f64,
    /// The noise at the median, in plain standard errors. It stands for the gain of the whole fit.
    relative_noise: f64,
}

pub(super) struct Errors {
    /// What the series and the tails show.
    pub measured: f64,
    /// The same with the allowance.
    pub widened: f64,
    /// The bias if a doubt about the run were true.
    pub doubt: f64,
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
        // Far below the share of one draw, the tails limit the gain and the noise says nothing more.
        let least = effective_size.recip() * 0.1;
        let relative_noise = noise.max(least) / (0.25 / effective_size).sqrt();
        Ok(Self { distribution, u, checked, doubts, effective_size, relative_noise })
    }

    /// The allowance never raises the error above the `plain_error`, if there is one.
    pub fn of(&self, contrast: &Contrast, plain_error: Option<f64>) -> Result<f64> {
        let Errors { measured, widened, doubt } = self.parts(contrast)?;
        let most = plain_error.map_or(f64::INFINITY, |plain| plain.max(measured));
        Ok(widened.min(most).hypot(doubt))
    }

    pub(super) fn parts(&self, contrast: &Contrast) -> Result<Errors> {
        let Influence { series, bias } = self.distribution.influence(contrast);
        let batches = self.checked.batches;
        let mut batch_means = vec![0.0; batches.count()];
        let mean = sum(&series) / series.len() as f64;
        let centred: Vec<f64> = series.iter().map(|entry| entry - mean).collect();
        batches.accumulate(0, &centred, &(0..batches.count()), &mut batch_means);
        let [noise, widened] = match batches.precision(&batch_means)? {
            Some(precision) => [precision.standard_error, self.widen(&precision, &centred)],
            None => [0.0; 2],
        };
        Ok(Errors {
            measured: noise.hypot(bias),
            widened: widened.hypot(bias),
            doubt: self.doubt(contrast)?,
        })
    }

    fn widen(&self, precision: &Precision, centred: &[f64]) -> f64 {
        let unit = precision.standard_error / self.relative_noise;
        let neck = self.checked.probes.tails.first().map_or(&[][..], |tail| &tail.rows);
        let neck_sum: f64 = neck.iter().map(|&row| centred[row]).sum();
        let terms = ErrorTerms {
            error: self.relative_noise,
            concentration: (precision.kurtosis / precision.effective_size).sqrt().min(1.0),
            optimism: 0.0,
            // The fit is not made again without each tail, so it is taken to rest on them fully.
            tail_shift: f64::INFINITY,
            neck_shift: neck_sum.abs() / (centred.len() - neck.len()) as f64 / unit,
            effective_size: self.effective_size,
            hazards: self.doubts.hazards,
        };
        Allowance::FITTED.widen(&terms) * unit
    }

    fn doubt(&self, contrast: &Contrast) -> Result<f64> {
        let counted = |u: &f64| contrast.iter().map(|(t, weight)| weight * f64::from(u <= t)).sum();
        let indicators: Vec<f64> = self.u.iter().map(counted).collect();
        let value = self.distribution.value(contrast);
        let edge_bias = self.doubts.edge_bias(&indicators, value, 1.0);
        if !self.doubts.scores_are_suspect {
            return Ok(edge_bias);
        }
        // Wrong scores would have moved the estimate by about as much as it has moved.
        let (plain, plain_error) = self.checked.batches.mean_and_error(&indicators)?;
        Ok(edge_bias.hypot(value - plain).hypot(plain_error))
    }
}
