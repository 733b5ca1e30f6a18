//! Rules of the repository that no compiler checks.

mod import_rings;
mod layers;
mod public_api;

use std::fs;
use std::path::{Path, PathBuf};

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

fn read(path: impl AsRef<Path>) -> String {
    fs::read_to_string(root().join(path)).unwrap()
}

/// The files below a folder that have this extension, in order. The R package's links to other crates are not
/// followed.
fn files(folder: impl AsRef<Path>, extension: &str) -> Vec<PathBuf> {
    let mut paths: Vec<_> =
        fs::read_dir(root().join(folder)).unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| !path.is_symlink());
    paths.sort();
    let below = |path: PathBuf| if path.is_dir() { files(path, extension) } else { vec![path] };
    paths
        .into_iter()
        .flat_map(below)
        .filter(|path| path.extension().is_some_and(|own| own == extension))
        .collect()
}

#[test]
fn links_in_the_docs_lead_somewhere() {
    for page in files("docs", "md").into_iter().chain([root().join("README.md")]) {
        let text = read(&page);
        for link in text
            .split("](")
            .skip(1)
            .filter_map(|rest| rest.split(')').next())
            .filter(|link| !link.contains("://"))
        {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let path = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            assert!(path.exists(), "{page:?} links to {link}");
            let is_anchor = |line: &str| {
                let heading = line.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
                line.starts_with('#')
                    && heading.replace(|c: char| !c.is_alphanumeric() && c != '-', "") == anchor
            };
            assert!(
                anchor.is_empty() || read(&path).lines().any(is_anchor),
                "{page:?} links to {link}"
            );
        }
    }
}

#[test]
fn every_page_with_rust_is_among_the_doctests() {
    let listed = read("crates/experiments/src/manual.rs");
    for page in files("docs", "md").into_iter().chain([root().join("README.md")]) {
        let name = page.strip_prefix(root()).unwrap().to_string_lossy().replace('\\', "/");
        assert_eq!(
            listed.contains(&format!("\"{name}\"")),
            read(&page).contains("```rust"),
            "{name}"
        );
    }
}

/// `R CMD build` silently leaves folders with these names out of a source package.
#[test]
fn no_source_folder_has_a_name_that_r_drops() {
    for file in files("crates", "rs") {
        let folder = file.parent().unwrap().file_name().unwrap().to_string_lossy();
        assert!(!["check", "chm"].contains(&&*folder) && !folder.ends_with("old"), "{file:?}");
    }
}

#[test]
fn members_that_the_docs_name_are_public() {
    let (listing, mut seen) = (read("docs/public-api.txt"), 0);
    let is_break = |c: char| !c.is_alphanumeric() && c != '_';
    for page in files("docs", "md").into_iter().chain([root().join("README.md")]) {
        let text = read(&page);
        for (at, _) in text.match_indices("::") {
            let owner = text[..at].rsplit(is_break).next().unwrap();
            let member = text[at + 2..].split(is_break).next().unwrap();
            // A single letter is a type parameter.
            let is_type = owner.len() > 1 && owner.starts_with(char::is_uppercase);
            if !is_type || ["", "default"].contains(&member) {
                continue;
            }
            let mut items =
                listing.lines().filter_map(|line| line.split_once(&format!("::{owner}: ")));
            let is_listed = items.any(|(_, item)| item.split(is_break).any(|word| word == member));
            assert!(is_listed, "{page:?} names {owner}::{member}");
            seen += 1;
        }
    }
    assert!(seen > 0);
}
