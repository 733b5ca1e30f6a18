//! A request from Python's objects, and a run's summary as JSON.

use lowvar_summary::{Method, Request, ScoresOf, Setting, Summary};
use pyo3::prelude::*;

use crate::background::Work;
use crate::errors::{LowvarError, exception, run_exception};
use crate::run::Arrays;

/// What users of the package call the settings that messages may name.
pub const SETTING_NAMES: [(Setting, &str); 13] = [
    (Setting::Bounds, "bounds="),
    (Setting::Unbounded, "unbounded=True"),
    (Setting::Quantiles, "quantiles"),
    (Setting::Interval, "ci_prob"),
    (Setting::Degree, "degree"),
    (Setting::Effort, "effort"),
    (Setting::Variables, "var_names"),
    (Setting::LogWeights, "log_weights="),
    (Setting::ScoresOf, "scores_of="),
    (Setting::Controls, "controls="),
    (Setting::NextMean, "next_means="),
    (Setting::NegativeLogDensity, "lp=-lp"),
    (Setting::Offset, "offset="),
];

/// What is to be estimated besides means and standard deviations, and how.
#[derive(FromPyObject)]
pub struct Settings {
    ci_prob: f64,
    ci_kind: String,
    quantiles: Vec<f64>,
    density_points: Option<usize>,
    method: String,
    degree: Option<usize>,
    effort: Option<f64>,
}

impl Settings {
    fn request(&self) -> PyResult<Request> {
        let method = match self.method.as_str() {
            "auto" => Method::Auto,
            "plain" => Method::Plain,
            "zv" => Method::Zv,
            "langevin" => Method::Langevin,
            "esvm" => Method::Esvm,
            other => {
                let remedy = "choose from 'auto', 'plain', 'zv', 'langevin' and 'esvm'";
                return Err(LowvarError::new_err(format!(
                    "there is no method {other:?}; {remedy}"
                )));
            }
        };
        let mut request = Request::new()
            .method(method)
            .standard_deviations(true)
            .interval(self.ci_prob)
            .highest_density(self.ci_kind == "hdi")
            .quantiles(self.quantiles.iter().copied());
        if let Some(points) = self.density_points {
            request = request.densities(points);
        }
        if let Some(degree) = self.degree {
            request = request.degree(degree);
        }
        if let Some(effort) = self.effort {
            request = request.effort(effort);
        }
        Ok(SETTING_NAMES
            .iter()
            .fold(request, |request, &(setting, name)| request.setting_name(setting, name)))
    }
}

/// Refuses contradictory settings, before any time is spent on the scores.
#[pyfunction]
pub fn check_request(settings: Settings) -> PyResult<()> {
    settings.request()?.check().map_err(exception)
}

/// The names of the columns that serve the estimates, and the events that others serve.
#[derive(FromPyObject)]
pub struct Roles {
    /// The name and the expression of each event.
    events: Vec<(String, String)>,
    log_weights: Option<String>,
    /// `target`, `sampler` or neither.
    scores_of: Option<String>,
    controls: Vec<String>,
    next_means: Vec<(String, String)>,
}

impl Roles {
    fn inform(self, mut request: Request) -> Request {
        for (name, event) in self.events {
            request = request.named_probability(name, event);
        }
        for (function, next_mean) in self.next_means {
            request = request.next_mean(function, next_mean);
        }
        if let Some(log_weights) = self.log_weights {
            request = request.log_weights(log_weights);
        }
        if let Some(density) = self.scores_of {
            request = request.scores_of(if density == "target" {
                ScoresOf::Target
            } else {
                ScoresOf::Sampler
            });
        }
        request.controls(self.controls)
    }
}

/// The JSON that `lowvar estimate` would print for these arrays.
#[pyfunction]
pub fn summarise(
    arrays: Arrays<'_>,
    roles: Roles,
    settings: Settings,
    work: Work<'_>,
) -> PyResult<String> {
    let request = roles
        .inform(settings.request()?)
        .package_settings(arrays.package_settings())
        .unbounded(arrays.is_unbounded);
    let builder = arrays.builder()?;
    let json =
        work.run(|runner| Ok(Summary::new(&builder.build()?, &request.runner(runner))?.json()))?;
    json.map_err(run_exception)
}
