//! The survey, on runs that are already in its folder, so that CmdStan is not needed.

use std::fs::{self, File};
use std::io::Write;
use std::path::Path;
use std::process::{Command, Output};

use zip::ZipWriter;
use zip::write::SimpleFileOptions;

const MODEL: &str = "parameters { real x; }";
const DATA: &str = "{}";

fn write(path: &Path, text: &str) {
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(path, text).unwrap();
}

/// A database with the posterior `tiny`, whose two runs are both the command's example.
fn prepared_folder() -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    let database = folder.path().join("db/posterior_database");
    write(&database.join("posteriors/tiny.json"), r#"{"model_name": "m", "data_name": "d"}"#);
    write(&database.join("models/stan/m.stan"), MODEL);
    fs::create_dir_all(database.join("data/data")).unwrap();
    let mut archive = ZipWriter::new(File::create(database.join("data/data/d.json.zip")).unwrap());
    archive.start_file("d.json", SimpleFileOptions::default()).unwrap();
    archive.write_all(DATA.as_bytes()).unwrap();
    archive.finish().unwrap();

    let workshop = folder.path().join("out/tiny");
    write(&workshop.join("model.stan"), MODEL);
    write(&workshop.join("data.json"), DATA);
    let example = Path::new(env!("CARGO_MANIFEST_DIR")).join("../cli/example");
    for (seed, chain) in
        [1001, 1002].into_iter().flat_map(|seed| (1..=4).map(move |chain| (seed, chain)))
    {
        for (from, to) in [("sample", "output"), ("diagnostic", "diagnostic")] {
            let text = fs::read_to_string(example.join(format!("{from}_{chain}.csv"))).unwrap();
            write(&workshop.join(format!("runs/{seed}/{to}_{chain}.csv")), &text);
        }
    }
    // The first answer is right, and the second is a plain standard error from the truth of 0.3.
    let answers =
        "posterior,name,mean,sd\ntiny,w[1],0.5333333333,0.0896\ntiny,w[2],0.2976,0.0823\n";
    write(&folder.path().join("answers.csv"), answers);
    folder
}

fn survey(folder: &Path, arguments: &str) -> Output {
    let mut command = Command::new(env!("CARGO_BIN_EXE_survey"));
    command.current_dir(folder).env_remove("CMDSTAN").args(["--data", "db", "--out", "out"]);
    command.args(arguments.split(' ')).output().unwrap()
}

#[test]
fn it_judges_the_parameters_against_their_answers() {
    let folder = prepared_folder();
    let output = survey(folder.path(), "tiny --runs 2 --answers answers.csv");
    let table = String::from_utf8(output.stdout).unwrap();
    assert!(table.contains("| tiny | 11 | 2 (0) | 0 |"), "{table}");
    assert!(
        table.contains("| tiny | mean | 50.0 ± 0.0% | 100.0 ± 0.0% | 2 of 2, 1, 0 |"),
        "{table}"
    );

    let csv = fs::read_to_string(folder.path().join("out/survey.csv")).unwrap();
    let true_gain = |name: &str| -> f64 {
        let line = csv.lines().find(|line| line.starts_with(&format!("tiny,{name},mean"))).unwrap();
        line.split(',').nth(5).unwrap().parse().unwrap()
    };
    assert!(true_gain("w[1]") > 1e12 && true_gain("w[2]") < 1.0);
    assert!(csv.contains("tiny,sigma,sd") && !csv.contains("y_new"));
}

#[test]
fn what_is_missing_is_named() {
    let folder = prepared_folder();
    let refusal = |arguments| {
        let output = survey(folder.path(), arguments);
        assert_eq!(output.status.code(), Some(2));
        String::from_utf8(output.stderr).unwrap()
    };
    assert!(refusal("other").contains("other.json"));
    assert!(refusal("tiny --runs 3").contains("CmdStan was not found"));
    // Runs of another model must not be used again.
    write(
        &folder.path().join("db/posterior_database/models/stan/m.stan"),
        "parameters { real y; }",
    );
    assert!(refusal("tiny --runs 2").contains("CmdStan was not found"));
}
