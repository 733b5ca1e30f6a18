//! The crates keep to the table and the invariants of docs/architecture.md.

use std::collections::{BTreeMap, BTreeSet};
use std::process::Command;

use crate::{files, read, root};

#[test]
fn each_crate_uses_exactly_what_the_table_says() {
    let page = read("docs/architecture.md");
    let before_sections = page.split("\n## ").next().unwrap();
    let rows =
        before_sections.lines().filter_map(|line| line.strip_prefix("| `")?.strip_suffix('|'));
    let table: BTreeMap<&str, BTreeSet<&str>> = rows
        .map(|row| {
            (
                row.split('`').next().unwrap(),
                row.rsplit('|')
                    .next()
                    .unwrap()
                    .split([',', ' '])
                    .filter(|name| !name.is_empty())
                    .collect(),
            )
        })
        .collect();
    let output = Command::new(env!("CARGO"))
        .args(["metadata", "--no-deps", "--format-version=1"])
        .current_dir(root())
        .output();
    let metadata: serde_json::Value = serde_json::from_slice(&output.unwrap().stdout).unwrap();
    let mut found = BTreeMap::new();
    for package in metadata["packages"].as_array().unwrap() {
        let name = match package["name"].as_str().unwrap() {
            "xtask" | "lowvar-benches" => continue,
            name => name.strip_prefix("lowvar-").unwrap_or("cli"),
        };
        let needed = package["dependencies"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|used| used["kind"].is_null());
        found.insert(
            name,
            needed.filter_map(|used| used["name"].as_str()?.strip_prefix("lowvar-")).collect(),
        );
    }
    assert_eq!(table, found);
}

#[test]
fn only_some_crates_touch_files_signals_or_bincode() {
    let rules: [(&str, &[&str]); 3] = [
        ("std::fs", &["cli", "experiments", "io", "runner", "scores"]),
        ("signal_hook", &["experiments"]),
        ("bincode::", &["core"]),
    ];
    for path in files("crates", "rs") {
        let parts: Vec<_> =
            path.strip_prefix(root()).unwrap().iter().filter_map(|part| part.to_str()).collect();
        for (word, allowed) in rules {
            assert!(
                parts[2] != "src" || allowed.contains(&parts[1]) || !read(&path).contains(word),
                "{path:?} uses {word}"
            );
        }
    }
}

#[test]
fn the_r_package_has_a_link_to_every_crate() {
    let names = |folder: &str| -> BTreeSet<_> {
        let paths =
            std::fs::read_dir(root().join(folder)).unwrap().map(|entry| entry.unwrap().path());
        paths
            .filter(|path| path.join("Cargo.toml").exists())
            .map(|path| path.file_name().unwrap().to_owned())
            .collect()
    };
    assert_eq!(names("crates/r/src/workspace/crates"), names("crates"));
}
