//! Every form of a summary tells what its rows hold.

use std::collections::HashMap;

use lowvar_summary::{Request, Warning, WarningKind};
use lowvar_testing::assert_close;
use serde_json::Value;

use crate::{gamma_run, numbered, run_with, summarise};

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
        ("ess_bulk", row.bulk_effective_sample_size()),
        ("ess_tail", row.tail_effective_sample_size()),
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
fn quantiles_and_intervals_have_fields_only_if_they_were_asked_for() {
    let run = gamma_run();
    let request = Request::new().probability("u>2");
    let bare = summarise(&run, request.clone());
    let summary = summarise(&run, request.quantiles([0.9, 0.1]).interval(0.8).densities(5));
    assert!(!bare.json().contains("quantiles") && !bare.json().contains("interval"));
    for (short, long) in bare.csv().lines().zip(summary.csv().lines()) {
        assert!(long.starts_with(short), "{short}\n{long}");
    }

    let row = &summary.rows()[0];
    let json: Value = serde_json::from_str(&summary.json()).unwrap();
    let entry = &json["quantities"][0];
    let csv = summary.csv();
    let mut reader = csv::Reader::from_reader(csv.as_bytes());
    let lines: Vec<HashMap<String, String>> = reader.deserialize().map(Result::unwrap).collect();
    for (name, in_json, statistic) in [
        ("q0.9", &entry["quantiles"][0], row.quantiles()[0].value()),
        ("q0.1", &entry["quantiles"][1], row.quantiles()[1].value()),
        ("median", &entry["median"], row.median().unwrap()),
        ("lower", &entry["interval"]["lower"], row.quantiles()[1].value()),
        ("upper", &entry["interval"]["upper"], row.quantiles()[0].value()),
    ] {
        for (field, column, expected) in [
            ("value", name.into(), Some(statistic.estimate().mean())),
            ("mcse", format!("{name}_mcse"), statistic.estimate().standard_error()),
            ("plain_value", format!("plain_{name}"), Some(statistic.plain().mean())),
            ("plain_mcse", format!("plain_{name}_mcse"), statistic.plain().standard_error()),
            ("vrf", format!("{name}_vrf"), statistic.variance_reduction()),
        ] {
            assert_eq!(in_json[field].as_f64(), expected, "{column}");
            assert_eq!(lines[0][&column].parse().ok(), expected, "{column}");
        }
    }
    assert_eq!(entry["quantiles"][0]["p"], 0.9);
    assert_eq!(entry["interval"]["kind"], "eti");
    assert_eq!(lines[0]["interval_mass"], "0.8");
    assert_eq!(entry["density"]["values"][4], row.density().unwrap().values()[4]);

    let event = &json["quantities"][2];
    assert!(event["quantiles"][1]["p"] == 0.1 && event["quantiles"][1]["value"].is_null());
    assert!(event["density"].is_null() && lines[2]["q0.1"].is_empty());
}

#[test]
fn the_table_is_about_the_posterior_and_its_verbose_form_about_the_method() {
    let request = Request::new().standard_deviations(true).interval(0.95).quantiles([0.5, 0.25]);
    let summary = summarise(&gamma_run(), request.clone());
    let table = summary.table();
    let words = |line: &str| line.split_whitespace().collect::<Vec<_>>().join(" ");
    let headings = words(table.lines().nth(2).unwrap());
    assert_eq!(headings, "mean sd 2.5% 25% 50% 97.5% gain R-hat bulk ESS tail ESS");
    let method = summary.rows()[0].mean().unwrap().method();
    assert!(!table.contains(method) && summary.verbose_table().contains(method));
    assert!(summary.verbose_table().starts_with(&table));

    // Each cell is within half a last digit of its estimate, and its error is rounded up.
    let cells = table.lines().nth(3).unwrap().split_whitespace().skip(1);
    let row = &summary.rows()[0];
    for (cell, statistic) in cells.zip([row.mean(), row.standard_deviation()]) {
        let estimate = statistic.unwrap().estimate();
        let (value, error) = cell.trim_end_matches(')').split_once('(').unwrap();
        let unit = 0.1f64.powi(value.split_once('.').unwrap().1.len() as i32);
        assert_close(value.parse().unwrap(), estimate.mean(), 0.5 * unit);
        assert!(error.parse::<f64>().unwrap() * unit >= estimate.standard_error().unwrap());
    }
    let table = summarise(&gamma_run(), request.highest_density(true)).table();
    assert!(words(&table).contains("25% 50% HDI from HDI to") && table.contains("of mass 95%"));
}

#[test]
fn exact_fits_and_noise_in_the_last_bits_leave_the_table_narrow() {
    let run = run_with(&["u", "one"], |k, x| if k == 0 { x.exp() } else { x.exp() * (-x).exp() });
    let request = Request::new().standard_deviations(true).interval(0.95).derive("zero=one-1");
    let summary = summarise(&run, request);
    let table = summary.table();
    assert!(table.lines().all(|line| line.chars().count() <= 110), "{table}");
    assert!(table.contains("3.000(1)") && table.contains(">1e6"), "{table}");
    for (name, value) in [("one", "1"), ("zero", "0")] {
        let line = table.lines().find(|line| line.starts_with(name)).unwrap();
        let expected = [name, value, "0", value, value, value, "-", "-", "-", "-", "constant"];
        assert!(line.split_whitespace().eq(expected), "{table}");
    }
    assert_eq!(summary.warnings(), []);
}
