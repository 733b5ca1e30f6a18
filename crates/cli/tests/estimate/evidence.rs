//! `lowvar evidence` and `lowvar bayes-factor`.

use lowvar_testing::{assert_close, assert_has_fields_of, assert_within_error};

use super::*;

fn with_density(header: &str, cell: impl Fn(f64) -> String) -> Folder {
    let table = log_gammas(&[1000; 4], &format!(",{header}"), |_, _, x| {
        format!(",{}", cell(3.0 * x - x.exp()))
    });
    Folder::new().with("t.csv", table)
}

fn evidence(folder: &Folder, flags: &str) -> Outcome {
    folder.piped(format!("evidence t.csv --format json {flags}").trim_end(), &[])
}

#[track_caller]
fn assert_evidence(outcome: &Outcome, truth: f64) {
    let json = outcome.json();
    assert_within_error(
        json["log_evidence"].as_f64().unwrap(),
        json["mcse"].as_f64().unwrap(),
        truth,
    );
    assert!(json["mcse"].as_f64().unwrap() < 0.01, "{json}");
}

#[test]
fn it_gives_the_normaliser_and_says_of_what() {
    let folder = with_density("lp__", |lp| lp.to_string());
    let outcome = evidence(&folder, "");
    assert_evidence(&outcome, 2f64.ln());
    assert_eq!(outcome.json()["warnings"], serde_json::json!([]));
    assert_has_fields_of(
        &outcome.json(),
        &serde_json::json!({"format_version": 1, "log_evidence": 0.5, "mcse": 0.5, "notes": [""]}),
    );
    assert_evidence(&evidence(&folder, "--offset -1.5e2"), 2f64.ln() - 150.0);
    evidence(&folder, "--offset nan").assert_refused("--offset is NaN");

    let text = folder.piped("evidence t.csv", &[]);
    assert!(
        text.stdout.starts_with("log evidence  0.69") && text.stdout.contains('±'),
        "{}",
        text.stdout
    );
    text.assert_warns("the integral of exp(log density)");
}

#[test]
fn a_missing_log_density_and_a_wrong_sign_name_their_flags() {
    let folder = with_density("energy", |lp| (-lp).to_string());
    evidence(&folder, "").assert_refused("with --log-density");
    evidence(&folder, "--log-density energy").assert_refused("with --negative-log-density");
    assert_evidence(&evidence(&folder, "--log-density energy --negative-log-density"), 2f64.ln());
    let gap = with_density("lp__", |lp| if lp < -5.0 { "nan".into() } else { lp.to_string() });
    evidence(&gap, "").assert_refused("finite log density");
}

#[test]
fn rounded_log_densities_widen_the_error_or_are_refused() {
    assert_evidence(
        &evidence(&with_density("lp__", |lp| format!("{:.1}", lp - 1e4)), ""),
        2f64.ln() - 1e4,
    );
    let single = with_density("lp__", |lp| f64::from((lp - 3e4) as f32).to_string());
    assert_evidence(&evidence(&single, ""), 2f64.ln() - 3e4);
    assert_eq!(
        evidence(&with_density("lp__", |lp| format!("{:.0}e1", 0.1 * lp)), "").status,
        Some(2)
    );
}

#[test]
fn an_edge_is_refused_until_it_is_declared() {
    let mut stream = RandomStream::new(1, 0);
    let draws: Vec<f64> = (0..4000).map(|_| stream.normal().abs()).collect();
    let folder = Folder::new()
        .with("t.csv", table("x,grad_x,lp__", &draws, |x| format!("{x},{},{}", -x, -0.5 * x * x)));
    evidence(&folder, "").assert_refused("--bounds");
    assert_evidence(&evidence(&folder, "--bounds x>0"), 0.5 * std::f64::consts::FRAC_PI_2.ln());
}

#[test]
fn stans_files_warn_of_dropped_constants_until_there_is_an_offset() {
    let folder = stan::four_chains();
    let files = "evidence s1 s2 s3 s4 --diagnostic d1 d2 d3 d4 --format json";
    let outcome = folder.piped(files, &[]);
    outcome.assert_warns("Stan drops constants");
    assert!(outcome.json()["warnings"][0].as_str().unwrap().contains("--offset"));
    assert!(!folder.piped(&format!("{files} --offset 0"), &[]).stderr.contains("Stan drops"));
    folder.piped("evidence s1 s2", &[]).assert_refused("scores");
}

#[test]
fn a_bayes_factor_comes_from_two_stored_results_however_they_were_saved() {
    let folder = with_density("lp__", |lp| lp.to_string());
    let first = evidence(&folder, "--offset -30");
    let released = own_file("tests/fixtures/evidence-v1.json");
    // PowerShell redirects output into UTF-16.
    let wide: Vec<u8> =
        format!("\u{feff}{}", first.stdout).encode_utf16().flat_map(u16::to_le_bytes).collect();
    let folder =
        folder.with("a.json", &first.stdout).with("wide.json", wide).with("b.json", &released);

    let outcome = folder.piped("bayes-factor a.json b.json --format json", &[]);
    let number = |outcome: &Outcome, field: &str| outcome.json()[field].as_f64().unwrap();
    assert_close(
        number(&outcome, "log_bayes_factor"),
        number(&first, "log_evidence") + 31.3113,
        1e-12,
    );
    assert_close(number(&outcome, "mcse"), number(&first, "mcse").hypot(4e-4), 1e-15);
    outcome.assert_warns("the second run: 2 of the draws");
    assert_eq!(
        folder.piped("bayes-factor wide.json - --format json", &released).stdout,
        outcome.stdout
    );
    assert!(
        folder.piped("bayes-factor a.json b.json", &[]).stdout.contains("Bayes factor      7.42")
    );

    let far = r#"{"format_version": 1, "log_evidence": -3000, "mcse": 0.01}"#;
    assert!(folder.piped("bayes-factor b.json -", far.as_bytes()).stdout.contains(") × 10^1289"));
    folder.piped("bayes-factor a.json t.csv", &[]).assert_refused("holds no evidence");
    folder
        .piped("bayes-factor a.json -", far.replace(": 1,", ": 2,").as_bytes())
        .assert_refused("version 2");
}
