//! Every form of a summary tells what its rows hold.

use lowvar_summary::{Method, Request, Setting, Warning, WarningKind};
use serde_json::Value;

use crate::{gamma_run, run_with, summarise};

fn numbered(stem: &str, count: usize) -> Vec<String> {
    (1..=count).map(|k| format!("{stem}[{k}]")).collect()
}

#[test]
fn json_and_csv_hold_the_rows_at_full_precision() {
    let summary = summarise(&gamma_run(), Request::new().standard_deviations(true));
    let row = &summary.rows()[0];
    let mean = row.mean().unwrap();
    let sd = row.standard_deviation().unwrap();
    let json: Value = serde_json::from_str(&summary.json()).unwrap();
    let csv = summary.csv();
    let lines: Vec<Vec<&str>> = csv.lines().map(|line| line.split(',').collect()).collect();
    for (field, expected) in [
        ("mean", Some(mean.estimate().mean())),
        ("mcse", mean.estimate().standard_error()),
        ("plain_mean", Some(mean.plain().mean())),
        ("plain_mcse", mean.plain().standard_error()),
        ("vrf", mean.variance_reduction()),
        ("ess", row.effective_sample_size()),
        ("rhat", row.rhat()),
        ("sd", Some(sd.estimate().mean())),
        ("sd_mcse", sd.estimate().standard_error()),
        ("plain_sd", Some(sd.plain().mean())),
        ("plain_sd_mcse", sd.plain().standard_error()),
    ] {
        let column = lines[0].iter().position(|name| *name == field).unwrap();
        assert_eq!(Some(lines[1][column].parse().unwrap()), expected, "{field}");
        assert_eq!(json["quantities"][0][field].as_f64(), expected, "{field}");
    }
}

#[test]
fn a_warning_that_rows_share_is_told_once_with_their_names() {
    for (count, names) in
        [(4, "c[1], c[2], c[3], c[4]: "), (7, "c[1], c[2], c[3], c[4] and 3 more: ")]
    {
        let summary = summarise(&run_with(&numbered("c", count), |_, _| 0.1), Request::new());
        let is_of_constants = |warning: &&Warning| warning.kind() == WarningKind::Constant;
        let notes = summary.notes();
        let told: Vec<_> = notes.iter().filter(is_of_constants).map(Warning::to_string).collect();
        assert_eq!(told, [format!("{names}{}", summary.rows()[1].notes()[0])]);
        assert_eq!(summary.table().matches("constant").count(), count);
    }
}

#[test]
fn many_rows_that_are_not_finite_share_one_warning() {
    let run = run_with(&numbered("f", 23), |_, _| f64::NAN);
    let summary = summarise(&run, Request::new().variables(["f"]));
    let warnings = summary.warnings();
    assert_eq!(warnings.len(), 1);
    assert!(warnings[0].to_string().contains("f[4] and 19 more: as for f[1], "));
    assert!(summary.rows()[22].warnings()[0].to_string().contains("\"f[23]\" is NaN"));
}

#[test]
fn a_note_explains_a_row_and_is_no_warning() {
    let noise = |_, x: f64| (1e6 * x).sin();
    let summary = summarise(&run_with(&["noise"], noise), Request::new().variables(["noise"]));
    assert_eq!(summary.rows()[0].notes()[0].kind(), WarningKind::NoGain);
    assert_eq!(summary.notes()[0].kind(), WarningKind::NoGain);
    assert!(summary.warnings().is_empty() && summary.rows()[0].warnings().is_empty());

    let json: serde_json::Value = serde_json::from_str(&summary.json()).unwrap();
    let row = &json["quantities"][0];
    assert!(
        row["notes"][0].as_str().unwrap().contains("plain average")
            && row["notes"] == row["warnings"]
    );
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
