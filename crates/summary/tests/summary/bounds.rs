//! Declared bounds.

use lowvar_summary::{ErrorKind, Setting, WarningKind};
use lowvar_testing::{assert_relative, assert_within_error};

use super::*;

/// Draws of `rate − 2 ~ Gamma(1)`, `1 − cap ~ Gamma(3)` and `(p[1] + 1) / 4 ~ Beta(2, 5)`.
fn draws() -> Vec<[f64; 3]> {
    let mut stream = RandomStream::new(1, 0);
    let draw = |_| {
        let part = stream.gamma(2.0);
        let share = part / (part + stream.gamma(5.0));
        [2.0 + stream.exponential(), 1.0 - stream.gamma(3.0), 4.0 * share - 1.0]
    };
    (0..2000).map(draw).collect()
}

const NAMES: [&str; 3] = ["rate", "cap", "p[1]"];

fn raw_run() -> Run {
    let x = draws();
    let scores = |&[_, cap, p]: &[f64; 3]| {
        [-1.0, 1.0 - 2.0 / (1.0 - cap), 1.0 / (p + 1.0) - 4.0 / (3.0 - p)]
    };
    let log_density = |&[rate, cap, p]: &[f64; 3]| {
        -rate + cap + 2.0 * (1.0 - cap).ln() + (p + 1.0).ln() + 4.0 * (3.0 - p).ln()
    };
    let chain = Chain::new(x.concat())
        .scores(x.iter().flat_map(scores).collect::<Vec<_>>())
        .log_densities(x.iter().map(log_density).collect::<Vec<_>>());
    Run::builder().coordinates(NAMES).chain(chain).build().unwrap()
}

/// The same draws on the whole line, with scores from the transformed densities themselves.
fn transformed_run() -> Run {
    let x = draws();
    let positions = |&[rate, cap, p]: &[f64; 3]| {
        [(rate - 2.0).ln(), (1.0 - cap).ln(), ((p + 1.0) / (3.0 - p)).ln()]
    };
    let scores = |&[rate, cap, p]: &[f64; 3]| [3.0 - rate, 2.0 + cap, 2.0 - 7.0 * (p + 1.0) / 4.0];
    let chain = Chain::new(x.iter().flat_map(positions).collect::<Vec<_>>())
        .scores(x.iter().flat_map(scores).collect::<Vec<_>>())
        .values(x.concat());
    let builder = Run::builder().coordinates(["u", "v", "w"]).reports_coordinates(false);
    builder.quantities(NAMES).chain(chain).build().unwrap()
}

fn declared() -> Request {
    Request::new().bounds("rate >= 2").bounds("1>cap").bounds("-1<p").bounds("p[1]<3")
}

#[test]
fn declared_bounds_give_the_results_of_transformed_draws() {
    for method in METHODS {
        let asked = |request: Request| {
            request.method(method).standard_deviations(true).probability("cap<-2")
        };
        let ours = summarise(&raw_run(), asked(declared()));
        let theirs = summarise(&transformed_run(), asked(Request::new()));
        assert_eq!(ours.run_warnings(), []);
        for (our_row, their_row) in ours.rows().iter().zip(theirs.rows()) {
            let statistics = [
                our_row.mean().zip(their_row.mean()),
                our_row.standard_deviation().zip(their_row.standard_deviation()),
            ];
            for (ours, theirs) in statistics.into_iter().flatten() {
                assert_eq!(ours.method(), theirs.method());
                let [ours, theirs] = [ours.estimate(), theirs.estimate()];
                assert_relative(ours.mean(), theirs.mean(), 1e-7);
                let error = theirs.standard_error().unwrap();
                assert!((ours.standard_error().unwrap() - error).abs() < 1e-3 * error + 1e-9);
            }
        }
    }
    let summary = summarise(&raw_run(), declared());
    for (row, truth) in summary.rows().iter().zip([3.0, -2.0, 1.0 / 7.0]) {
        let mean = row.mean().unwrap();
        assert_within_error(
            mean.estimate().mean(),
            mean.estimate().standard_error().unwrap(),
            truth,
        );
        assert!(mean.variance_reduction().unwrap() > 1e6);
    }
}

#[test]
fn an_undeclared_bound_is_named_with_the_caller_s_own_setting() {
    for method in [Method::Auto, Method::Zv] {
        let request = Request::new().method(method).setting_name(Setting::Bounds, "limits=");
        let warnings = summarise(&raw_run(), request).warnings();
        let edge =
            warnings.iter().find(|own| own.kind() == WarningKind::Boundary).unwrap().to_string();
        assert!(
            edge.contains("rate is never below 2.00") && edge.contains("bounds with limits="),
            "{edge}"
        );
    }
}

#[test]
fn bad_bounds_are_refused_by_their_cause() {
    let run = raw_run();
    for (bounds, cause) in [
        (&["rate"][..], "neither < nor >"),
        (&["0<rate>1"], "both < and >"),
        (&["rate>cap"], "do not compare one variable with numbers"),
        (&["rate>nan"], "do not compare"),
        (&["rate>0,cap>0"], "do not compare"),
        (&[">0"], "name no variable"),
        (&["3<rate<3"], "no room"),
        (&["speed>0"], "which is no coordinate"),
        (&["rate>0", "rate>1"], "differ from earlier ones"),
        (&["rate>2.5"], "of chain 1, outside its bounds"),
    ] {
        let request = bounds.iter().fold(Request::new(), |request, text| request.bounds(*text));
        let error = Summary::new(&run, &request).unwrap_err();
        assert!(
            error.kind() == ErrorKind::InvalidSetting && error.to_string().contains(cause),
            "{error}"
        );
    }
    let on_bound =
        Request::new().bounds(format!("rate>{}", draws().iter().map(|x| x[0]).fold(9.0, f64::min)));
    assert!(Summary::new(&run, &on_bound).unwrap_err().to_string().contains("on its bound"));
}
