//! Translating flags into a request.

use lowvar_summary::{Error, ErrorKind, Method, Request, Result, Run, ScoresOf, Setting};

use crate::arguments::{EstimateFlags, Format, MethodFlag, ScoresOfFlag};

/// The mass of the interval that the table has unless it is told otherwise.
const TABLE_INTERVAL: f64 = 0.95;
/// For more quantities than this, intervals would take minutes, so they must be asked for.
const MAX_DEFAULT_INTERVALS: usize = 1000;

/// The request for everything that does not depend on the run.
///
/// The table is for reading, so it has what people report. CSV and JSON have only what is asked for,
/// which keeps scripts on thousands of quantities fast.
pub fn from_flags(flags: &EstimateFlags) -> Result<Request> {
    let method = match flags.method {
        MethodFlag::Auto => Method::Auto,
        MethodFlag::Plain => Method::Plain,
        MethodFlag::Zv => Method::Zv,
        MethodFlag::Langevin => Method::Langevin,
        MethodFlag::Esvm => Method::Esvm,
    };
    let mut request = Request::new()
        .method(method)
        .standard_deviations(flags.sd || flags.format == Format::Table)
        .quantiles(flags.quantiles.iter().copied())
        .highest_density(flags.hdi)
        .plot(flags.plot.is_some())
        .unbounded(flags.input.unbounded)
        .setting_name(Setting::Bounds, "--bounds")
        .setting_name(Setting::Unbounded, "--unbounded")
        .setting_name(Setting::Variables, "--vars")
        .setting_name(Setting::Probability, "--prob")
        .setting_name(Setting::Derive, "--derive")
        .setting_name(Setting::Quantiles, "--quantiles")
        .setting_name(Setting::Interval, "--interval")
        .setting_name(Setting::Densities, "--density")
        .setting_name(Setting::Degree, "--degree")
        .setting_name(Setting::Effort, "--effort")
        .setting_name(Setting::LogWeights, "--log-weights")
        .setting_name(Setting::ScoresOf, "--scores-of")
        .setting_name(Setting::Controls, "--controls")
        .setting_name(Setting::NextMean, "--next-mean");
    request = with_weights_and_controls(request, flags)?;
    for bounds in &flags.input.bounds {
        request = request.bounds(bounds);
    }
    for expression in &flags.derive {
        request = request.derive(expression);
    }
    for event in &flags.prob {
        request = request.probability(event);
    }
    if let Some(degree) = flags.degree {
        request = request.degree(degree.into());
    }
    if let Some(effort) = flags.effort {
        request = request.effort(effort);
    }
    if let Some(mass) = flags.interval {
        request = request.interval(mass);
    }
    match flags.density {
        None => Ok(request),
        Some(points) if flags.format == Format::Json => Ok(request.densities(points)),
        Some(_) => {
            let cause = "only JSON has a place for --density";
            let remedy = "add --format json, or draw the densities with --plot";
            Err(Error::new(ErrorKind::InvalidSetting, cause, remedy))
        }
    }
}

fn with_weights_and_controls(mut request: Request, flags: &EstimateFlags) -> Result<Request> {
    if let Some(expression) = &flags.log_weights {
        request = request.log_weights(expression);
    }
    request = match flags.scores_of {
        Some(ScoresOfFlag::Target) => request.scores_of(ScoresOf::Target),
        Some(ScoresOfFlag::Sampler) => request.scores_of(ScoresOf::Sampler),
        None => request,
    };
    for pair in flags.next_mean.iter().flat_map(|list| split_list(list)) {
        let Some((function, next_mean)) = sides(pair) else {
            let cause = format!("--next-mean {pair:?} does not have two sides");
            return Err(Error::new(
                ErrorKind::InvalidSetting,
                cause,
                "write a variable and its next mean, as in mu=mean_of_mu",
            ));
        };
        request = request.next_mean(function, next_mean);
    }
    Ok(request.controls(flags.controls.iter().flat_map(|list| split_list(list))))
}

/// The two sides of the first `=` that is no part of a comparison, as in `z==1=p`.
fn sides(pair: &str) -> Option<(&str, &str)> {
    let is_alone = |&at: &usize| {
        !pair[..at].ends_with(['<', '>', '!', '=']) && !pair[at + 1..].starts_with('=')
    };
    let at = pair.match_indices('=').map(|(at, _)| at).find(is_alone)?;
    Some((&pair[..at], &pair[at + 1..]))
}

/// The names and expressions of all weights and controls, which the reader must know.
pub fn auxiliary(flags: &EstimateFlags) -> impl Iterator<Item = &str> {
    let pairs = flags.next_mean.iter().flat_map(|list| split_list(list));
    let next_means = pairs.filter_map(sides).map(|(_, next_mean)| next_mean);
    flags
        .controls
        .iter()
        .flat_map(|list| split_list(list))
        .chain(next_means)
        .chain(flags.log_weights.as_deref())
}

/// The same request with the table's interval, unless the flags say what to show in its place. If the run
/// is too large for that, it stays as it is, and comes with a note.
pub fn with_default_interval(
    request: Request,
    flags: &EstimateFlags,
    run: &Run,
) -> (Request, Option<String>) {
    let has_interval = flags.interval.is_some() || flags.hdi || flags.plot.is_some();
    if flags.format != Format::Table || has_interval || !flags.quantiles.is_empty() {
        return (request, None);
    }
    if !flags.vars.is_empty() || run.quantities().len() <= MAX_DEFAULT_INTERVALS {
        return (request.interval(TABLE_INTERVAL), None);
    }
    let note = format!(
        "to save time, a table of over {MAX_DEFAULT_INTERVALS} quantities has no intervals; add \
         --interval {TABLE_INTERVAL}, or choose some with --vars"
    );
    (request, Some(note))
}

/// The same request for only the variables in the lists of `--vars`, if there are any.
pub fn with_variables(request: Request, lists: &[String], run: &Run) -> Request {
    if lists.is_empty() {
        return request;
    }
    request.variables(lists.iter().flat_map(|list| names_in(list, run)))
}

fn names_in<'a>(list: &'a str, run: &Run) -> Vec<&'a str> {
    // The name of a table's column may itself hold a comma.
    if run.quantities().iter().any(|quantity| quantity.name() == list) {
        return vec![list];
    }
    split_list(list)
}

/// Splits a list at its commas, except those between indices or arguments, as in `A[2,1]`.
fn split_list(list: &str) -> Vec<&str> {
    // A column's name may also hold a single parenthesis.
    let has_calls = list.matches('(').count() == list.matches(')').count();
    let mut depth = 0;
    let ends_name = move |c: char| {
        depth += i32::from(c == '[') - i32::from(c == ']');
        depth += i32::from(has_calls && c == '(') - i32::from(has_calls && c == ')');
        c == ',' && depth == 0
    };
    list.split(ends_name).map(str::trim).filter(|name| !name.is_empty()).collect()
}
