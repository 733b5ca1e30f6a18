//! Summaries, the evidence and Bayes factors, each as the command's JSON.

use lowvar_summary::{
    BayesFactor, Evidence, EvidenceRequest, Method, Request, Runner, ScoresOf, Setting, Summary,
    rounded_to_error,
};

use crate::lists::{Fields, Outcome, Record};
use crate::run;
use crate::work::{Callback, finish, interruptibly};

/// What users of the package call the settings that messages may name.
const SETTING_NAMES: [(Setting, &str); 12] = [
    (Setting::Bounds, "`bounds`"),
    (Setting::Unbounded, "`unbounded = TRUE`"),
    (Setting::Quantiles, "`probs`"),
    (Setting::Degree, "`degree`"),
    (Setting::Effort, "`effort`"),
    (Setting::Variables, "`variables`"),
    (Setting::LogWeights, "`log_weights`"),
    (Setting::ScoresOf, "`scores_of`"),
    (Setting::Controls, "`controls`"),
    (Setting::NextMean, "`next_means`"),
    (Setting::NegativeLogDensity, "`lp = -lp`"),
    (Setting::Offset, "`offset`"),
];
/// The evidence fits two densities, and so has no use for more threads.
const THREADS_OF_BRIDGE: usize = 2;

/// R has matched the names of the method and of the scores' density already.
fn request(fields: &Fields) -> Outcome<Request> {
    let method = match fields.text("method")?.as_deref() {
        Some("plain") => Method::Plain,
        Some("zv") => Method::Zv,
        Some("langevin") => Method::Langevin,
        Some("esvm") => Method::Esvm,
        _ => Method::Auto,
    };
    let mut request = Request::new()
        .method(method)
        .standard_deviations(true)
        .quantiles(fields.numbers("quantiles")?)
        .controls(fields.texts("controls")?);
    if let Some(degree) = fields.count("degree")? {
        request = request.degree(degree);
    }
    if let Some(effort) = fields.number("effort")? {
        request = request.effort(effort);
    }
    if let Some(log_weights) = fields.text("log_weights")? {
        request = request.log_weights(log_weights);
    }
    if let Some(density) = fields.text("scores_of")? {
        request = request.scores_of(if density == "target" {
            ScoresOf::Target
        } else {
            ScoresOf::Sampler
        });
    }
    for (name, event) in fields.texts("event_names")?.into_iter().zip(fields.texts("events")?) {
        request = request.named_probability(name, event);
    }
    for (function, next_mean) in
        fields.texts("functions")?.into_iter().zip(fields.texts("next_means")?)
    {
        request = request.next_mean(function, next_mean);
    }
    Ok(SETTING_NAMES
        .iter()
        .fold(request, |request, &(setting, name)| request.setting_name(setting, name)))
}

/// Refuses contradictory settings, before any time is spent on the scores.
pub fn check_request(fields: &Fields) -> Outcome<Record> {
    request(fields)?.check()?;
    Ok(Record::default())
}

pub fn summarise(fields: &Fields) -> Outcome<Record> {
    let arrays = fields.list("run")?;
    let run = run::build(&arrays)?;
    let request = request(&fields.list("request")?)?
        .package_settings(run::package_settings(&arrays)?)
        .unbounded(arrays.flag("is_unbounded")?);
    let json =
        interruptibly(fields, |runner| Ok(Summary::new(&run, &request.runner(runner))?.json()))?;
    Ok(Record::default().text("json", json))
}

/// A function `log_density` takes some points, one after another. `warnings` are those of the run's scores.
pub fn evidence(fields: &Fields) -> Outcome<Record> {
    lowvar_scores::check_is_whole(&fields.texts("warnings")?)?;
    let arrays = fields.list("run")?;
    let run = run::build(&arrays)?;
    let mut request = EvidenceRequest::new()
        .package_settings(run::package_settings(&arrays)?)
        .unbounded(arrays.flag("is_unbounded")?);
    for (setting, name) in SETTING_NAMES {
        request = request.setting_name(setting, name);
    }
    if let Some(offset) = fields.number("offset")? {
        request = request.offset(offset);
    }
    let evidence = match fields.function("log_density")?.map(Callback::new) {
        None => interruptibly(fields, |runner| Evidence::new(&run, &request.runner(runner)))?,
        Some(mut callback) => {
            let threads = fields
                .count("threads")?
                .map_or(THREADS_OF_BRIDGE, |own| own.min(THREADS_OF_BRIDGE));
            let request = request.runner(&Runner::with_threads(threads)?);
            let result = Evidence::bridge(&run, &request, |points| callback.call(&[points]));
            finish(Some(callback), result)?
        }
    };
    Ok(Record::default().text("json", evidence.json()))
}

/// The JSON and the text of one document of evidence, or of the Bayes factor of two.
pub fn compare(fields: &Fields) -> Outcome<Record> {
    let documents = fields.texts("documents")?;
    let all =
        documents.iter().map(|own| Evidence::from_json(own)).collect::<Result<Vec<_>, _>>()?;
    Ok(match &all[..] {
        [first, second] => {
            let factor = BayesFactor::new(first, second);
            Record::default().text("json", factor.json()).text("text", factor.text())
        }
        _ => Record::default().texts("text", all.iter().map(Evidence::text).collect()),
    })
}

/// Each of the `values` with the digits that its standard error and its spread bear out. Those may be `NA`.
pub fn round(fields: &Fields) -> Outcome<Record> {
    let positive = |value: f64| (value > 0.0 && value.is_finite()).then_some(value);
    let parts = fields
        .numbers("values")?
        .into_iter()
        .zip(fields.numbers("errors")?)
        .zip(fields.numbers("spreads")?);
    let texts = parts
        .map(|((value, error), spread)| rounded_to_error(value, positive(error), positive(spread)));
    Ok(Record::default().texts("texts", texts.collect()))
}

/// The `texts` with every character spelled out that could drive a terminal.
pub fn printable(fields: &Fields) -> Outcome<Record> {
    let texts = fields.texts("texts")?;
    Ok(Record::default()
        .texts("texts", texts.iter().map(|own| lowvar_summary::printable(own)).collect()))
}
