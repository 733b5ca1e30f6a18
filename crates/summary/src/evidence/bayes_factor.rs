//! The ratio of two runs' marginal likelihoods.

use std::f64::consts::LN_10;

use lowvar_io::{Estimate, Warning};
use serde::Serialize;

use super::result::Evidence;
use crate::output::{texts, to_json, with_error};

const FORMAT_VERSION: u32 = 1;
/// A factor beyond ten to this power, or its reciprocal, is written with an exponent.
const MAX_PLAIN_POWER: f64 = 3.0;

/// The Bayes factor `B = Z₁ / Z₂` in favour of the first of two models for the same data (Kass and Raftery, 1995).
///
/// The two runs must be independent, so that the variances of `log Z₁` and `log Z₂` add up.
///
/// ```
/// use lowvar_summary::{BayesFactor, Evidence};
///
/// let first = Evidence::from_json(r#"{"format_version": 1, "log_evidence": -31.0, "mcse": 3e-4}"#)?;
/// let second = Evidence::from_json(r#"{"format_version": 1, "log_evidence": -33.5, "mcse": 4e-4}"#)?;
/// let factor = BayesFactor::new(&first, &second);
/// assert_eq!(factor.log_bayes_factor(), 2.5);
/// assert!((factor.standard_error() - 5e-4).abs() < 1e-15);
/// # Ok::<(), lowvar_summary::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct BayesFactor {
    log_bayes_factor: f64,
    standard_error: f64,
    warnings: Vec<Warning>,
}

#[derive(Serialize)]
struct Document {
    format_version: u32,
    log_bayes_factor: f64,
    mcse: f64,
    warnings: Vec<String>,
}

impl BayesFactor {
    /// The factor in favour of `first`.
    pub fn new(first: &Evidence, second: &Evidence) -> Self {
        let mut warnings = Vec::new();
        let mut add = |whose: &str, own: &Warning| {
            warnings.push(Warning::new(own.kind(), format!("{whose}: {own}")))
        };
        for own in &first.warnings {
            add(if second.warnings.contains(own) { "both runs" } else { "the first run" }, own);
        }
        for own in second.warnings.iter().filter(|own| !first.warnings.contains(own)) {
            add("the second run", own);
        }
        Self {
            log_bayes_factor: first.log_evidence - second.log_evidence,
            standard_error: first.standard_error.hypot(second.standard_error),
            warnings,
        }
    }

    /// `log B`, the natural logarithm.
    pub fn log_bayes_factor(&self) -> f64 {
        self.log_bayes_factor
    }

    /// The Monte Carlo standard error of `log B`. While it is small, it is also the relative error of `B`.
    pub fn standard_error(&self) -> f64 {
        self.standard_error
    }

    /// The warnings of both runs.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// Two lines for people to read, with `log B` and `B`.
    pub fn text(&self) -> String {
        let logarithm =
            with_error(&Estimate::new(self.log_bayes_factor, Some(self.standard_error)));
        // The factor itself may be too large for a number.
        let power = self.log_bayes_factor / LN_10;
        let exponent = if power.abs() > MAX_PLAIN_POWER { power.floor() } else { 0.0 };
        let mantissa = 10f64.powf(power - exponent);
        let mut factor = with_error(&Estimate::new(mantissa, Some(mantissa * self.standard_error)));
        if exponent != 0.0 {
            factor = format!("({factor}) × 10^{exponent}");
        }
        format!("log Bayes factor  {logarithm}\nBayes factor      {factor}\n")
    }

    /// A JSON document with the fields `format_version`, `log_bayes_factor`, `mcse` and `warnings`.
    pub fn json(&self) -> String {
        to_json(&Document {
            format_version: FORMAT_VERSION,
            log_bayes_factor: self.log_bayes_factor,
            mcse: self.standard_error,
            warnings: texts(&self.warnings),
        })
    }
}
