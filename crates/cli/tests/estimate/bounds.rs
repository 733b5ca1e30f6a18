//! `--bounds` and `--unbounded`.

use super::*;

/// A normal variable that is cut off at −2, and its mean.
fn cut_normal() -> (String, f64) {
    let mut draws = autoregression(0.0, 4000, 1);
    draws.retain(|&x| x > -2.0);
    (table("x,grad_x", &draws, |x| format!("{x:?},{:?}", -x)), 0.055_247_862_678_989_96)
}

#[test]
fn an_edge_gives_the_plain_average_until_it_is_declared() {
    let (table, mean) = cut_normal();
    for flags in ["", "--sd"] {
        let undeclared = of_table(&table, flags);
        undeclared.assert_warns("declare the bounds with --bounds");
        assert_eq!(undeclared.quantity("x")["method"], "plain");
    }
    let declared = of_table(&table, "--bounds -2<x");
    declared.assert_holds("x", mean);
    assert!(declared.number("x", "vrf") > 10.0 && declared.stderr.is_empty());
    assert!(!of_table(&table, "--unbounded").stderr.contains("hard edge"));
}

#[test]
fn malformed_bounds_are_refused_before_any_file_is_read() {
    Folder::new().run("missing.csv --bounds x").assert_refused("write --bounds 'rate>0'");
}

#[test]
fn bounds_that_stan_has_applied_already_are_refused() {
    let folder =
        Folder::new().with("s.csv", example("sample_1")).with("d.csv", example("diagnostic_1"));
    folder.run("s.csv d.csv --bounds sigma>0").assert_refused("has already transformed");
}

#[test]
fn every_format_says_once_what_the_errors_assume_and_no_row_of_the_example_warns() {
    let mut folder = Folder::new();
    let mut files = String::new();
    for name in (1..=4).flat_map(|chain| [format!("sample_{chain}"), format!("diagnostic_{chain}")])
    {
        folder = folder.with(&name, example(&name));
        files += &format!("{name} ");
    }
    for format in ["table", "csv", "json"] {
        let outcome = folder.run(&format!("{files}--sd --format {format}"));
        assert!(!outcome.stderr.contains("warning"), "{}", outcome.stderr);
        assert_eq!((outcome.stdout + &outcome.stderr).matches("errors assume").count(), 1);
    }
}
