use super::*;

#[test]
fn names_stay_text_in_every_output() {
    let header = ",\"=cmd|' /C calc'!A0\",</text><script>&,\u{1b}[2J\u{9b}\u{202e}x,a;@b";
    let folder = Folder::new().with("t", log_gammas(&[300], header, |_, _, _| ",1,2,3,nan".into()));
    let outcomes = ["table --plot p.svg", "csv", "json"]
        .map(|format| folder.run(&format!("t --format {format}")));
    let picture = std::fs::read_to_string(folder.path("p.svg")).unwrap();
    for text in
        outcomes.iter().flat_map(|outcome| [&outcome.stdout, &outcome.stderr]).chain([&picture])
    {
        assert!(!text.is_empty() && !text.contains(['\u{1b}', '\u{9b}', '\u{202e}']), "{text}");
    }
    assert!(picture.contains("&lt;/text&gt;&lt;script&gt;&amp;") && !picture.contains("<script"));
    assert!(
        outcomes[1].stdout.contains("\n'=cmd|' /C calc'!A0,'=cmd")
            && outcomes[1].stdout.contains("a;'@b")
    );
    assert_eq!(outcomes[2].number("\u{1b}[2J\u{9b}\u{202e}x", "mean"), 3.0);
}

#[test]
fn a_refusal_leaves_an_earlier_picture_as_it_was() {
    let folder =
        Folder::new().with("good", plain_log_gammas(&[300])).with("bad", plain_log_gammas(&[2]));
    assert_eq!(folder.run("good --plot p.svg").status, Some(0));
    let picture = std::fs::read_to_string(folder.path("p.svg")).unwrap();
    folder.run("bad --plot p.svg").assert_refused("too few draws");
    assert!(
        picture.ends_with("</svg>\n")
            && picture == std::fs::read_to_string(folder.path("p.svg")).unwrap()
    );
    assert_eq!(std::fs::read_dir(folder.path("")).unwrap().count(), 3);
}

/// Programs rely on these fields, and on the order of the columns.
#[test]
fn the_fields_are_those_promised() {
    let fields = "name,column,mean,mcse,plain_mean,plain_mcse,vrf,ess,rhat,method,sd,sd_mcse,plain_sd,plain_sd_mcse,sd_method,warnings";
    let folder = Folder::new().with("t", plain_log_gammas(&[300]));
    assert!(folder.run("t --format csv").stdout.starts_with(fields));
    let results = folder.json("t --sd").json();
    assert!(
        fields.split(',').all(|field| !results["quantities"][0][field].is_null())
            && results["format_version"] == 1
    );
    let fixture = serde_json::from_str(include_str!("../fixtures/estimate-v1.json")).unwrap();
    lowvar_testing::assert_has_fields_of(&results, &fixture);
    assert!(results.as_object().unwrap().values().all(|field| !field.is_null()));
}

#[test]
fn the_readme_and_the_worked_example_show_what_the_command_prints() {
    let folder = stan::four_chains();
    let command = "s1 s2 s3 s4 --diagnostic d1 d2 d3 d4 --vars beta,sigma --prob beta[2]>0.5";
    let [readme, example] = ["../../README.md", "../../docs/example.md"]
        .map(|name| String::from_utf8(own_file(name)).unwrap());
    let table = folder.run(command).stdout;
    assert!(readme.contains(&table) && example.contains(&table), "{table}");
    let verbose = folder.run(&format!("{command} --verbose")).stdout;
    let compared: Vec<&str> = example.lines().filter(|line| line.contains("  zv-")).collect();
    assert!(compared.len() == 4 && compared.iter().all(|line| verbose.contains(line)), "{verbose}");
}

#[test]
fn the_docs_show_what_the_command_prints_and_draws() {
    let folder = stan::four_chains();
    let flags = "--vars beta,sigma,w[3] --derive odds=w[1]/w[2] --prob beta[2]>0.5";
    let outcome = folder.run(&format!("s1 s2 s3 s4 --diagnostic d1 d2 d3 d4 {flags} --plot p.svg"));
    assert!(!outcome.stderr.contains("warning"), "{}", outcome.stderr);
    let shown = outcome.stdout;
    let text = |name| String::from_utf8(own_file(name)).unwrap();
    assert!(text("../../docs/command.md").contains(&shown), "{shown}");
    // Positions have more digits than every CPU agrees on.
    let labels = |svg: String| -> Vec<String> {
        svg.lines().filter(|line| !line.starts_with('<')).map(Into::into).collect()
    };
    assert_eq!(
        labels(text("../../docs/example.svg")),
        labels(std::fs::read_to_string(folder.path("p.svg")).unwrap())
    );
}
