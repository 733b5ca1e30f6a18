//! Every experiment at a tiny size, and the command as a user meets it.

use std::collections::{BTreeMap, BTreeSet};
use std::env;
use std::fs;
use std::path::Path;
use std::process::{Command, Output};
use std::sync::LazyLock;

use lowvar_estimators::Runner;
use lowvar_experiments::{Context, EXPERIMENTS, Row, Size};
use lowvar_simd::InstructionSet;

fn reproduce(out: &Path, arguments: &[&str]) -> Output {
    let mut command = Command::new(env!("CARGO_BIN_EXE_reproduce"));
    command.arg("--tiny").arg("--out").arg(out).args(arguments).output().unwrap()
}

/// Results that magnify rounding without limit, so that only their keys are kept: searches that
/// are cut short, MALA with steps at or past the stable limit of its proposal or between modes,
/// nearly dependent radial controls, and an exact fit.
const CHAOTIC: [&str; 9] = [
    "-stopped/",
    "-free/",
    "sigma0/x1/mala/",
    "d2/mala/",
    "d8/mala/",
    "costs/mala/",
    "-r10",
    "-r20",
    "targets-scores/u1/mean/",
];

const OF_DISTRIBUTIONS: [&str; 5] = ["/q2.5/", "/q50/", "/q97.5/", "/probability/", "/hdi-"];

/// The last digits depend on the type of CPU, so five are kept.
fn rounded(row: &Row) -> String {
    if CHAOTIC.iter().any(|part| row.key.contains(part)) {
        return format!("{}\n", row.key);
    }
    // A held-out standard error magnifies rounding, and that of an exact fit is nothing else.
    if let Some(width) = row.value.filter(|_| row.key.ends_with("width")) {
        return format!("{} {width:.2}\n", row.key);
    }
    // So does the error of a quantile, which is a small difference of large sums.
    let is_of_distribution = OF_DISTRIBUTIONS.iter().any(|part| row.key.contains(part));
    if let Some(value) = row.value.filter(|_| is_of_distribution) {
        return format!("{} {value:.1e}\n", row.key);
    }
    let show =
        |number: Option<f64>, decimals| number.map_or("-".into(), |x| format!("{x:.decimals$e}"));
    format!(
        "{} {} {} {}\n",
        row.key,
        show(row.value, 4),
        show(row.std_error, 2),
        show(row.published, 4)
    )
}

/// Holds one experiment to its snapshot.
fn assert_has_not_drifted(name: &str) {
    let experiment = EXPERIMENTS.iter().find(|experiment| experiment.name == name).unwrap();
    let run = || experiment.run(&Context::new(Size::Tiny, 1, Runner::new(), None)).unwrap();
    let outcome = run();
    let keys: BTreeSet<_> = outcome.rows().map(|row| &row.key).collect();
    assert_eq!(keys.len(), outcome.rows().count(), "{name} repeats a key");
    insta::assert_snapshot!(name, outcome.rows().map(rounded).collect::<String>());

    // A snapshot must hold on CPUs that round differently. EEG is too slow for that, and runs
    // the same code as Pima.
    let other = InstructionSet::available().into_iter().find(|set| set.name() == "sse4.2");
    let Some(other) = other.filter(|_| name != "esvm-eeg") else { return };
    let one_thread = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    let unfused = one_thread.install(|| other.run(run));
    let pairs = outcome.rows().map(rounded).zip(unfused.rows().map(rounded));
    let differing: Vec<_> = pairs.filter(|(ours, theirs)| ours != theirs).collect();
    assert!(differing.is_empty(), "without a fused multiply-add: {differing:?}");
}

/// Makes a test for each experiment named, so that one failure hides no other. A name has `_`
/// where the experiment's has `-`.
macro_rules! drift_tests {
    ($($test:ident,)*) => {
        const DRIFT_TESTS: &[&str] = &[$(stringify!($test)),*];

        mod has_not_drifted {
            $(
                #[test]
                fn $test() {
                    super::assert_has_not_drifted(&stringify!($test).replace('_', "-"));
                }
            )*
        }
    };
}

drift_tests! {
    langevin_banknotes,
    langevin_probit,
    langevin_mixture_1d,
    langevin_mixture_2d,
    esvm_mixture,
    esvm_isolated_modes,
    esvm_banana,
    esvm_pima,
    esvm_eeg,
    esvm_van_der_pol,
    esvm_lotka_volterra,
    mad_ar1,
    mad_gaussian,
    mad_mixture,
    mad_rwm,
    mad_sde,
    mad_lotka_volterra,
    mad_lotka_volterra_4d,
    mad_2019_mixture,
    mad_2019_banknotes,
    mad_decreasing_steps,
    sfs_rates,
    sfs_gaussian,
    sfs_mixture,
    sfs_logistic,
    sfs_double_well,
    sfs_elliptic,
    auto_banknotes,
    auto_coverage,
    auto_quantiles,
    auto_gains,
    auto_evidence,
    auto_weights,
}

#[test]
fn every_experiment_has_a_drift_test() {
    for experiment in EXPERIMENTS {
        let test = experiment.name.replace('-', "_");
        assert!(DRIFT_TESTS.contains(&test.as_str()), "add {test} to `drift_tests!`");
    }
}

/// The text of the page and of each experiment's results, by their paths in the output folder.
type Files = BTreeMap<String, String>;

/// Runs all the experiments with seed 7, alone or on so many ranks.
fn run_all(ranks: Option<usize>, arguments: &[&str]) -> Files {
    let out = tempfile::tempdir().unwrap();
    let mut command = lowvar_testing::on_ranks(env!("CARGO_BIN_EXE_reproduce"), ranks);
    command.args(["--tiny", "--seed", "7", "--out"]).arg(out.path()).args(arguments);
    let output = command.args(ranks.map(|ranks| format!("--ranks={ranks}"))).output().unwrap();
    assert!(output.status.success(), "{output:?}");

    let mut paths = vec!["index.html".to_owned()];
    for experiment in EXPERIMENTS.iter().filter(|experiment| experiment.runs_unasked()) {
        paths.extend(["json", "csv"].map(|kind| format!("{}/results.{kind}", experiment.name)));
    }
    let read = |path: &String| fs::read_to_string(out.path().join(path)).unwrap();
    paths.iter().map(|path| (path.clone(), read(path))).collect()
}

/// The run on one thread that every other way of running must equal. It takes a minute, so the tests
/// share it. `.ci/run` names a file for it, to share it with the build that has MPI as well.
static PLAIN_RUN: LazyLock<Files> = LazyLock::new(|| {
    let file = env::var_os("PLAIN_RUN_FILE");
    if let Some(bytes) = file.as_ref().and_then(|file| fs::read(file).ok()) {
        return serde_json::from_slice(&bytes).unwrap();
    }
    let files = run_all(None, &["--threads", "1"]);
    if let Some(file) = file {
        fs::write(file, serde_json::to_vec(&files).unwrap()).unwrap();
    }
    files
});

#[track_caller]
fn assert_equals_plain_run(ranks: Option<usize>, arguments: &[&str]) {
    let expected = &*PLAIN_RUN;
    let files = run_all(ranks, arguments);
    let differing: Vec<_> = files.keys().filter(|&path| files[path] != expected[path]).collect();
    assert!(differing.is_empty(), "{differing:?} differ");
}

#[test]
fn one_thread_and_three_write_the_same_bytes() {
    assert_equals_plain_run(None, &["--threads", "3"]);

    for experiment in EXPERIMENTS.iter().filter(|experiment| experiment.runs_unasked()) {
        let json = &PLAIN_RUN[&format!("{}/results.json", experiment.name)];
        let results: serde_json::Value = serde_json::from_str(json).unwrap();
        assert!(
            results["format_version"] == 1
                && results["experiment"] == experiment.name
                && results["seed"] == 7
        );
        let csv = &PLAIN_RUN[&format!("{}/results.csv", experiment.name)];
        assert!(csv.starts_with("key,value,std_error,published\n"));
        assert_eq!(csv.lines().count(), 1 + results["rows"].as_array().unwrap().len());
    }
    let page = &PLAIN_RUN["index.html"];
    assert!(!page.contains("NaN") && !page.contains("src="));
    assert_eq!(
        page.matches("<section").count(),
        EXPERIMENTS.iter().filter(|own| own.runs_unasked()).count()
    );
    assert!(!page.contains("auto-coverage") && !page.contains("auto-quantiles"));
}

#[test]
fn the_page_keeps_earlier_runs_and_another_seed_gives_other_numbers() {
    let out = tempfile::tempdir().unwrap();
    let run = |name, seed| {
        assert!(reproduce(out.path(), &[name, "--seed", seed]).status.success());
        fs::read(out.path().join(name).join("results.csv")).unwrap()
    };
    assert_ne!(run("langevin-probit", "1"), run("langevin-probit", "2"));
    run("langevin-banknotes", "1");
    let page = fs::read_to_string(out.path().join("index.html")).unwrap();
    assert_eq!(page.matches("<section").count(), 2);
}

#[test]
fn bad_requests_are_refused_before_any_work() {
    let folder = tempfile::tempdir().unwrap();
    let (out, page) = (folder.path().join("out"), folder.path().join("index.html"));
    fs::write(&page, "someone's own page").unwrap();
    let cases: [(&Path, &[&str], &str); 5] = [
        (&out, &["langevin-probit", "banknotes"], "no experiment \"banknotes\""),
        (&out, &["--threads", "0"], "the number of threads is 0"),
        (&out, &["--data", "no-such-folder"], "is not a folder"),
        (&page, &[], "cannot write"),
        (folder.path(), &[], "is not a lowvar report"),
    ];
    for (out, arguments, cause) in cases {
        let output = reproduce(out, arguments);
        assert!(output.status.code() == Some(2) && output.stdout.is_empty());
        assert!(String::from_utf8_lossy(&output.stderr).contains(cause), "{cause}");
    }
    let list = String::from_utf8(reproduce(&out, &["--list"]).stdout).unwrap();
    assert!(list.lines().count() == EXPERIMENTS.len() && !out.exists());
    assert_eq!(fs::read_to_string(page).unwrap(), "someone's own page");
}

#[test]
fn a_missing_data_file_is_announced_and_a_malformed_one_is_an_error() {
    let (out, data) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    let run = || reproduce(out.path(), &["esvm-pima", "--data", data.path().to_str().unwrap()]);
    assert!(String::from_utf8(run().stderr).unwrap().contains("SIMULATED"));
    assert!(fs::read_to_string(out.path().join("index.html")).unwrap().contains("SIMULATED"));
    let results = fs::read_to_string(out.path().join("esvm-pima/results.json")).unwrap();
    let parsed: serde_json::Value = serde_json::from_str(&results).unwrap();
    assert!(parsed["rows"].as_array().unwrap().iter().all(|row| row["published"].is_null()));
    assert!(parsed["notices"][0].as_str().unwrap().contains("SIMULATED"));

    fs::write(data.path().join("pima.csv"), "1,2,3,4,5,6,7,8,1\n1,2,x,4,5,6,7,8,0\n").unwrap();
    let output = run();
    assert_eq!(output.status.code(), Some(2));
    assert!(String::from_utf8(output.stderr).unwrap().contains("pima.csv\": line 2: field 3"));
    assert_eq!(fs::read_to_string(out.path().join("esvm-pima/results.json")).unwrap(), results);
}

#[test]
fn results_keep_the_fields_of_version_1() {
    let out = tempfile::tempdir().unwrap();
    assert!(reproduce(out.path(), &["sfs-rates"]).status.success());
    let now = fs::read(out.path().join("sfs-rates/results.json")).unwrap();
    let [now, fixture] = [&now[..], include_bytes!("fixtures/results-v1.json")]
        .map(|bytes| serde_json::from_slice(bytes).unwrap());
    lowvar_testing::assert_has_fields_of(&now, &fixture);
}

#[test]
fn checkpoints_and_ranks_write_the_same_bytes() {
    let folder = tempfile::tempdir().unwrap();
    let saved = folder.path().join("saved");
    let checkpoint = ["--checkpoint", saved.to_str().unwrap()];
    assert_equals_plain_run(cfg!(feature = "mpi").then_some(2), &checkpoint);
    // This run finds every job in the checkpoint.
    assert_equals_plain_run(None, &checkpoint);

    let out = folder.path().join("out");
    let refusal = reproduce(&out, &["--seed", "2", "--checkpoint", saved.to_str().unwrap()]);
    assert!(
        String::from_utf8(refusal.stderr).unwrap().contains("is from another job") && !out.exists()
    );
}
