//! The figure shows what the rows hold.

use lowvar_summary::{Method, Request, Setting};
use lowvar_testing::assert_close;

use crate::{gamma_run, numbered, run_with, summarise};

fn attribute<'a>(element: &'a str, name: &str) -> &'a str {
    element.split(&format!(" {name}=\"")).nth(1).unwrap().split('"').next().unwrap()
}

#[test]
fn the_interval_lies_where_the_axis_says() {
    let summary = summarise(&gamma_run(), Request::new().variables(["u"]).plot(true));
    let figure = summary.svg();
    // The value axis is labelled after the height axis.
    let tick = |text: &str| -> f64 {
        let end = figure.rfind(&format!("\n{text}\n</text>")).unwrap();
        attribute(figure[..end].lines().last().unwrap(), "x").parse().unwrap()
    };
    let bar = figure.lines().find(|line| line.contains("stroke-width=\"3\"")).unwrap();
    let interval = summary.rows()[0].interval().unwrap();
    for (point, end) in
        attribute(bar, "points").split(' ').zip([interval.lower(), interval.upper()])
    {
        let pixel: f64 = point.split(',').next().unwrap().parse().unwrap();
        let value = 2.0 + 4.0 * (pixel - tick("2")) / (tick("6") - tick("2"));
        assert_close(value, end.estimate().mean(), 0.02);
    }
    assert!(figure.contains("95% equal-tailed interval") && figure.contains("posterior density"));
}

#[test]
fn every_kind_of_row_gets_a_panel_with_finite_coordinates() {
    let long = format!("{}[17]", "a_long_name_".repeat(9));
    let names = ["count", "fixed", "broken", "tiny", "huge", "wild", "offset", &long];
    let run = run_with(&names, |k, x| {
        let kinds =
            [x.exp().floor(), 2.5, f64::NAN, 1e-300 * x, 1e300 * x, (40.0 * x).exp(), 1e12 + x];
        kinds.get(k).copied().unwrap_or(x)
    });
    for is_for_plot in [true, false] {
        let figure = summarise(&run, Request::new().plot(is_for_plot).probability("x>1")).svg();
        assert!(!figure.contains("NaN") && !figure.contains("inf") && !figure.contains("too wide"));
        for words in ["constant at 2.5", "not finite", "posterior probability", "true", "…"] {
            assert!(figure.contains(words), "{words}");
        }
        assert_eq!(figure.contains("median"), is_for_plot);
    }
}

#[test]
fn the_plot_says_how_many_rows_it_leaves_out() {
    let run = run_with(&numbered("f", 202), |k, x| x + k as f64);
    let request = Request::new().method(Method::Plain);
    let picture = summarise(&run, request.clone()).svg();
    assert!(picture.contains("f[199]") && !picture.contains("f[200]"));
    assert!(picture.contains("3 more variables are not shown; ask for fewer."));
    let picture = summarise(&run, request.setting_name(Setting::Variables, "var_names")).svg();
    assert!(picture.contains("not shown; choose some with var_names."));
}
