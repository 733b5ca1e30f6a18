//! No source files of a crate import each other in a ring, so they can be read in some order.
//!
//! A file imports another if it names an item that the other defines, in a `use` or by a path. Paths
//! are followed through re-exports. A re-export alone is no import, and neither is code for tests.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use quote::ToTokens;
use syn::buffer::{Cursor, TokenBuffer};
use syn::{Item, UseTree, Visibility};

use crate::{files, read, root};

/// The segments of a path. For a module they start below `crate`.
type Segments = Vec<String>;

/// One source file.
struct Module {
    file: String,
    /// The path that each `use` binds to a name.
    bindings: BTreeMap<String, Segments>,
    /// The paths that the file depends on, as they are written.
    mentions: Vec<Segments>,
}

impl Module {
    fn parse(file: &str, source: &str) -> Self {
        let mut bindings = BTreeMap::new();
        let mut mentions = Vec::new();
        for item in syn::parse_file(source).unwrap().items {
            match item {
                Item::Use(import) => {
                    for (name, path) in bound_names(&import.tree, &[]) {
                        if matches!(import.vis, Visibility::Inherited) {
                            mentions.push(path.clone());
                        }
                        bindings.insert(name, path);
                    }
                }
                Item::Mod(module) if module.content.is_none() || module.ident == "tests" => {}
                item => {
                    mentions.extend(paths_in(TokenBuffer::new2(item.to_token_stream()).begin()))
                }
            }
        }
        // A lone word is a variable or the like, unless a `use` has bound it.
        mentions.retain(|path| path.len() > 1 || bindings.contains_key(&path[0]));
        Self { file: file.into(), bindings, mentions }
    }
}

/// Each name that a `use` binds, with its path.
fn bound_names(tree: &UseTree, prefix: &[String]) -> Vec<(String, Segments)> {
    let path_to = |last: String| [prefix, &[last]].concat();
    match tree {
        UseTree::Path(path) => bound_names(&path.tree, &path_to(path.ident.to_string())),
        UseTree::Group(group) => {
            group.items.iter().flat_map(|tree| bound_names(tree, prefix)).collect()
        }
        UseTree::Name(name) if name.ident == "self" => {
            vec![(prefix[prefix.len() - 1].clone(), prefix.to_vec())]
        }
        UseTree::Name(name) => vec![(name.ident.to_string(), path_to(name.ident.to_string()))],
        UseTree::Rename(name) => vec![(name.rename.to_string(), path_to(name.ident.to_string()))],
        UseTree::Glob(_) => vec![("*".into(), path_to("*".into()))],
    }
}

/// All paths among some tokens. Reading tokens, and not syntax, also finds those inside macros.
fn paths_in(mut cursor: Cursor<'_>) -> Vec<Segments> {
    let mut paths = Vec::new();
    let mut path = Segments::new();
    while let Some((_, next)) = cursor.token_tree() {
        if let Some((word, _)) = cursor.ident() {
            path.push(word.to_string());
            if let Some(rest) = after_separator(next) {
                cursor = rest;
                continue;
            }
        } else if let Some((inside, ..)) = cursor.any_group() {
            // `pub(in path)` imports nothing. After `path::`, a group continues that path.
            if inside.ident().is_none_or(|(word, _)| word != "in") {
                paths
                    .extend(paths_in(inside).into_iter().map(|rest| [path.clone(), rest].concat()));
            }
            path.clear();
        }
        if !path.is_empty() {
            paths.push(std::mem::take(&mut path));
        }
        cursor = next;
    }
    paths
}

/// The tokens after `::`, if that comes next.
fn after_separator(cursor: Cursor<'_>) -> Option<Cursor<'_>> {
    let (first, cursor) = cursor.punct()?;
    let (second, cursor) = cursor.punct()?;
    (first.as_char() == ':' && second.as_char() == ':').then_some(cursor)
}

/// The modules of one crate, by their paths.
struct Crate(BTreeMap<Segments, Module>);

impl Crate {
    /// `sources` holds each file's path below `src`, and its text.
    fn parse(sources: &[(impl AsRef<str>, impl AsRef<str>)]) -> Self {
        let has_library = sources.iter().any(|(file, _)| file.as_ref() == "lib.rs");
        let root_name = if has_library { "lib" } else { "main" };
        let mut modules = BTreeMap::new();
        for (file, source) in sources {
            let file = file.as_ref();
            let mut path: Segments =
                file.trim_end_matches(".rs").split('/').map(Into::into).collect();
            if path == [root_name] || path[path.len() - 1] == "mod" {
                path.pop();
            }
            modules.insert(path, Module::parse(file, source.as_ref()));
        }
        Self(modules)
    }

    /// The module that defines what `path` means in the module `from`. For a path into another crate,
    /// that is the last module on the way.
    fn definer(&self, from: &[String], path: &[String]) -> Segments {
        let mut module = from.to_vec();
        for (index, segment) in path.iter().enumerate() {
            let child = [&module[..], std::slice::from_ref(segment)].concat();
            let binding = self.0[&module].bindings.get(segment);
            match (segment.as_str(), binding) {
                ("crate", _) => module.clear(),
                ("super", _) => drop(module.pop()),
                ("self", _) => {}
                // A function may have the name of the module that it is re-exported from.
                (_, Some(bound)) if index + 1 == path.len() && bound[..] != [segment.clone()] => {
                    return self.definer(&module, bound);
                }
                _ if self.0.contains_key(&child) => module = child,
                (_, Some(bound)) if bound[0] != *segment => {
                    return self.definer(&module, &[bound, &path[index + 1..]].concat());
                }
                _ => break,
            }
        }
        module
    }

    /// The other files that each file imports.
    fn imports(&self) -> BTreeMap<&str, BTreeSet<&str>> {
        let mut imports = BTreeMap::new();
        for (name, module) in &self.0 {
            let definers = module.mentions.iter().map(|path| self.definer(name, path));
            let others = definers.filter(|definer| definer != name);
            imports.insert(&*module.file, others.map(|other| &*self.0[&other].file).collect());
        }
        imports
    }

    /// The imports that are part of a ring, each as `file -> file`.
    fn imports_in_rings(&self) -> Vec<String> {
        let imports = self.imports();
        let leads_to = |from: &str, to: &str| {
            let mut seen = BTreeSet::new();
            let mut open = vec![from];
            while let Some(file) = open.pop() {
                open.extend(imports[file].iter().copied().filter(|next| seen.insert(*next)));
            }
            seen.contains(to)
        };
        let all = imports.iter().flat_map(|(&from, used)| used.iter().map(move |&to| (from, to)));
        all.filter(|(from, to)| leads_to(to, from))
            .map(|(from, to)| format!("{from} -> {to}"))
            .collect()
    }
}

fn read_crate(folder: &Path) -> Crate {
    let source = |path: &Path| {
        let file = path.strip_prefix(folder).unwrap().to_str().unwrap();
        (file.replace(std::path::MAIN_SEPARATOR, "/"), read(path))
    };
    Crate::parse(&files(folder, "rs").iter().map(|path| source(path)).collect::<Vec<_>>())
}

#[test]
fn no_files_of_a_crate_import_each_other_in_a_ring() {
    let mut report = String::new();
    let mut imports = 0;
    for manifest in files("crates", "toml").into_iter().chain([root().join("xtask/Cargo.toml")]) {
        if manifest.ends_with("Cargo.toml") {
            let folder = manifest.with_file_name("src");
            let parsed = read_crate(&folder);
            imports += parsed.imports().values().flatten().count();
            for import in parsed.imports_in_rings() {
                report +=
                    &format!("{}: {import}\n", folder.strip_prefix(root()).unwrap().display());
            }
        }
    }
    assert!(imports > 0);
    assert!(
        report.is_empty(),
        "these imports form rings; move what is shared below its users:\n{report}"
    );
}

/// A crate in which `a.rs` imports `folder/b.rs`, which imports `c.rs`, which has this text.
fn made_up_crate(text_of_c: &str) -> Crate {
    Crate::parse(&[
        ("lib.rs", "mod a; mod c; mod folder; pub use a::A; pub use folder::B as Renamed;"),
        ("a.rs", "use crate::Renamed; pub struct A(Renamed);"),
        ("folder/mod.rs", "mod b; pub use b::B;"),
        ("folder/b.rs", "pub struct B(super::super::c::C);"),
        ("c.rs", text_of_c),
    ])
}

#[test]
fn a_ring_is_found_however_its_last_import_is_written() {
    for text in [
        "use crate::A;",
        "use super::a::{self, A};",
        "fn f() { use crate::{A, other}; }",
        "fn f() { vec![crate::A::new()]; }",
        "pub use crate::A; pub struct C(A);",
    ] {
        let ring = ["a.rs -> folder/b.rs", "c.rs -> a.rs", "folder/b.rs -> c.rs"];
        assert_eq!(made_up_crate(text).imports_in_rings(), ring, "{text}");
    }
}

#[test]
fn re_exports_docs_and_tests_close_no_ring() {
    for text in [
        "pub use crate::A;",
        "/// See [`crate::A`].\npub(in crate::a) struct C;",
        "#[cfg(test)] mod tests { use crate::A; }",
        "use other_crate::A; fn f(a: A) {}",
    ] {
        assert!(made_up_crate(text).imports_in_rings().is_empty(), "{text}");
    }
}
