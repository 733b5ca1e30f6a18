//! The faults that a request can have by itself.

use lowvar_estimators::{Error, ErrorKind, Result};

use super::{MAX_AUTO_DEGREE, Method, Request};
use crate::bounds::Declaration;
use crate::setting::Setting;

// Every row holds so many results, so their number is limited.
const MAX_QUANTILES: usize = 1000;
const MAX_DENSITY_POINTS: usize = 10_000;

impl Request {
    /// Checks all that can be checked without a run, so that a caller can refuse a request before it
    /// reads or computes one. [`Summary::new`](crate::Summary::new) calls this too.
    ///
    /// # Errors
    /// If the degree or the effort is out of range, or the method has no use for it, or for weights or
    /// controls. If some bounds are malformed. If a quantile's probability or the interval's mass is not between 0 and 1. If there are
    /// over 1000 quantiles, or a density is to have under 2 or over 10,000 points.
    pub fn check(&self) -> Result<()> {
        for text in &self.bounds {
            Declaration::parse(text, &self.setting_names)?;
        }
        self.check_marginals()?;
        self.check_weights_and_controls()?;
        self.degree.map_or(Ok(()), |degree| self.check_degree(degree))?;
        self.effort.map_or(Ok(()), |effort| self.check_effort(effort))
    }

    fn check_marginals(&self) -> Result<()> {
        let name = |setting, default| self.setting_names.get(setting).unwrap_or(default);
        let is_inside = |probability: f64| 0.0 < probability && probability < 1.0;
        let quantiles = name(Setting::Quantiles, "the list of quantiles");
        if let Some(outside) = self.quantiles.iter().find(|&&own| !is_inside(own)) {
            let remedy = "give probabilities between 0 and 1, such as 0.025 for 2.5%";
            return refuse(format!("{quantiles} has {outside:?}"), remedy);
        }
        if self.quantiles.len() > MAX_QUANTILES {
            let cause = format!("{quantiles} has {} probabilities", self.quantiles.len());
            return refuse(cause, &format!("give at most {MAX_QUANTILES}"));
        }
        if let Some(interval) = self.wanted_interval() {
            let mut tails = interval.equal_tails().into_iter().flatten();
            if !is_inside(interval.mass) || !tails.all(is_inside) {
                let cause =
                    format!("{} is {:?}", name(Setting::Interval, "the interval"), interval.mass);
                return refuse(cause, "give a mass between 0 and 1, such as 0.95 for 95%");
            }
        }
        match self.density_points {
            None | Some(2..=MAX_DENSITY_POINTS) => Ok(()),
            Some(points) => {
                let cause = format!("{} is {points}", name(Setting::Densities, "a density's size"));
                refuse(cause, &format!("give from 2 to {MAX_DENSITY_POINTS} points"))
            }
        }
    }

    fn check_weights_and_controls(&self) -> Result<()> {
        let name = |setting, default| self.setting_names.get(setting).unwrap_or(default);
        let weights = name(Setting::LogWeights, "log weights");
        if self.has_own_controls() && self.method != Method::Auto {
            let controls =
                if self.controls.is_empty() { Setting::NextMean } else { Setting::Controls };
            refuse(
                format!("only auto can use {}", name(controls, "controls of your own")),
                "leave the method out",
            )
        } else if self.log_weights.is_some() && !matches!(self.method, Method::Auto | Method::Plain)
        {
            refuse(format!("only auto and plain can use {weights}"), "leave the method out")
        } else if self.scores_of.is_some() && self.log_weights.is_none() {
            let cause = format!(
                "{} matters only with {weights}",
                name(Setting::ScoresOf, "whose scores they are")
            );
            refuse(cause, "give those, or leave it out")
        } else {
            Ok(())
        }
    }

    fn check_degree(&self, degree: usize) -> Result<()> {
        let name = self.setting_names.get(Setting::Degree).unwrap_or("degree");
        match self.method {
            Method::Plain => refuse(format!("plain averages have no {name}"), "leave it out"),
            _ if degree == 0 => {
                refuse(format!("{name} is 0"), "give at least 1, or ask for plain averages")
            }
            Method::Auto if degree > MAX_AUTO_DEGREE => {
                let cause = format!("auto has no {name} above {MAX_AUTO_DEGREE}");
                refuse(cause, "lower it, or name a method")
            }
            _ => Ok(()),
        }
    }

    fn check_effort(&self, effort: f64) -> Result<()> {
        let name = self.setting_names.get(Setting::Effort).unwrap_or("effort");
        if self.method != Method::Auto {
            refuse(format!("only auto has an {name}"), "leave it out")
        } else if effort > 0.0 && effort.is_finite() {
            Ok(())
        } else {
            refuse(format!("{name} is not positive"), "give a number above zero")
        }
    }
}

fn refuse(cause: String, remedy: &str) -> Result<()> {
    Err(Error::new(ErrorKind::InvalidSetting, cause, remedy))
}
