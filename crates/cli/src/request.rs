//! Translating flags into a request.

use lowvar_summary::{Method, Request, Run, Setting};

use crate::arguments::{EstimateFlags, MethodFlag};

/// The request for everything but `--vars`, whose lists cannot be split before the run is read.
pub fn from_flags(flags: &EstimateFlags) -> Request {
    let method = match flags.method {
        MethodFlag::Auto => Method::Auto,
        MethodFlag::Plain => Method::Plain,
        MethodFlag::Zv => Method::Zv,
        MethodFlag::Langevin => Method::Langevin,
        MethodFlag::Esvm => Method::Esvm,
    };
    let mut request = Request::new()
        .method(method)
        .standard_deviations(flags.sd)
        .unbounded(flags.unbounded)
        .setting_name(Setting::Bounds, "--bounds")
        .setting_name(Setting::Unbounded, "--unbounded")
        .setting_name(Setting::Variables, "--vars")
        .setting_name(Setting::Probability, "--prob")
        .setting_name(Setting::Degree, "--degree")
        .setting_name(Setting::Effort, "--effort");
    for bounds in &flags.bounds {
        request = request.bounds(bounds);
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
    request
}

/// The same request for only the variables in the lists of `--vars`, if there are any.
pub fn with_variables(request: Request, lists: &[String], run: &Run) -> Request {
    if lists.is_empty() {
        return request;
    }
    request.variables(lists.iter().flat_map(|list| names_in(list, run)))
}

/// Splits a list at its commas, except those between indices, as in `A[2,1]`.
fn names_in<'a>(list: &'a str, run: &Run) -> Vec<&'a str> {
    // The name of a table's column may itself hold a comma.
    if run.quantities().iter().any(|quantity| quantity.name() == list) {
        return vec![list];
    }
    let mut depth = 0;
    let ends_name = move |c: char| {
        depth += i32::from(c == '[') - i32::from(c == ']');
        c == ',' && depth == 0
    };
    list.split(ends_name).map(str::trim).filter(|name| !name.is_empty()).collect()
}
