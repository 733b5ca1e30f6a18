//! A run and a request from Python's objects, and their summary as JSON.

use std::collections::HashMap;

use lowvar_summary::{
    Chain, Error, ErrorKind, Method, PackageSettings, Request, Run, Setting, Summary,
};
use numpy::{Element, PyReadonlyArrayDyn, PyUntypedArrayMethods};
use pyo3::prelude::*;

use crate::arrays::precision;
use crate::background::Work;
use crate::errors::{LowvarError, exception};

/// What users of the package call the settings that messages may name.
const SETTING_NAMES: [(Setting, &str); 7] = [
    (Setting::Bounds, "bounds="),
    (Setting::Unbounded, "unbounded=True"),
    (Setting::Quantiles, "quantiles"),
    (Setting::Interval, "ci_prob"),
    (Setting::Degree, "degree"),
    (Setting::Effort, "effort"),
    (Setting::Variables, "var_names"),
];

/// The first axis of each array is the chain, and the second is the draw.
#[derive(FromPyObject)]
pub struct Arrays<'py> {
    coordinates: Vec<String>,
    positions: PyReadonlyArrayDyn<'py, f64>,
    scores: Option<PyReadonlyArrayDyn<'py, f64>>,
    quantities: Vec<String>,
    values: PyReadonlyArrayDyn<'py, f64>,
    log_densities: Option<PyReadonlyArrayDyn<'py, f64>>,
    divergences: Option<PyReadonlyArrayDyn<'py, bool>>,
    precision: String,
    /// The name and the expression of each event.
    events: Vec<(String, String)>,
    auxiliary_quantities: usize,
    bounds: HashMap<String, [f64; 2]>,
    is_unbounded: bool,
    relative_bias: f64,
}

/// The part of an array that belongs to one chain.
fn of_chain<'a, T: Element>(
    array: &'a PyReadonlyArrayDyn<'_, T>,
    chain: usize,
) -> PyResult<&'a [T]> {
    let length: usize = array.shape()[1..].iter().product();
    Ok(&array.as_slice()?[chain * length..][..length])
}

impl Arrays<'_> {
    fn chain(&self, index: usize) -> PyResult<Chain<'_>> {
        let mut chain =
            Chain::new(of_chain(&self.positions, index)?).values(of_chain(&self.values, index)?);
        if let Some(scores) = &self.scores {
            chain = chain.scores(of_chain(scores, index)?);
        }
        if let Some(log_densities) = &self.log_densities {
            chain = chain.log_densities(of_chain(log_densities, index)?);
        }
        if let Some(divergences) = &self.divergences {
            chain = chain.divergences(of_chain(divergences, index)?);
        }
        Ok(chain)
    }

    /// The same request with all that is known of these arrays.
    fn inform(&self, request: Request) -> Request {
        let settings = PackageSettings {
            auxiliary_quantities: self.auxiliary_quantities,
            bounds: self.bounds.clone(),
            relative_bias: self.relative_bias,
        };
        let request = request.package_settings(settings).unbounded(self.is_unbounded);
        self.events
            .iter()
            .fold(request, |request, (name, event)| request.named_probability(name, event))
    }
}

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

/// The JSON that `lowvar estimate` would print for these arrays.
#[pyfunction]
pub fn summarise(arrays: Arrays<'_>, settings: Settings, work: Work<'_>) -> PyResult<String> {
    let request = arrays.inform(settings.request()?);
    let mut builder = Run::builder()
        .coordinates(&arrays.coordinates)
        .reports_coordinates(false)
        .quantities(&arrays.quantities)
        .precision(precision(&arrays.precision)?);
    for index in 0..arrays.values.shape()[0] {
        builder = builder.chain(arrays.chain(index)?);
    }
    let json =
        work.run(|runner| Ok(Summary::new(&builder.build()?, &request.runner(runner))?.json()))?;
    json.map_err(|error: Error| match error.is_flipped_sign() {
        true => {
            exception(Error::new(ErrorKind::WrongGradient, error.to_string(), "so pass -scores"))
        }
        false => exception(error),
    })
}
