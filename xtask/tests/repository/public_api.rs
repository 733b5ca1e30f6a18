//! Lists what the libraries export, from their source, and compares that with docs/public-api.txt.

use std::collections::BTreeSet;

use quote::ToTokens;
use syn::{Attribute, ImplItem, Item, TraitItem, UseTree, Visibility};

use crate::{files, read, root};

const LIBRARIES: [&str; 11] = [
    "bases",
    "core",
    "diagnostics",
    "estimators",
    "io",
    "optimize",
    "regression",
    "runner",
    "samplers",
    "summary",
    "targets",
];
const LISTING: &str = "docs/public-api.txt";

/// Tokens with roughly the spaces that rustfmt gives them.
fn text(tokens: &impl ToTokens) -> String {
    let spaces = [
        (" :: ", "::"),
        (" < ", "<"),
        (" >", ">"),
        (" ,", ","),
        (" :", ":"),
        (" ;", ";"),
        ("& ", "&"),
        ("# [", "#["),
        (" (", "("),
        (",)", ")"),
        ("->(", "-> ("),
        ("? ", "?"),
    ];
    spaces
        .iter()
        .fold(tokens.to_token_stream().to_string(), |text, (from, to)| text.replace(from, to))
}

fn is_shown(attributes: &[Attribute]) -> bool {
    !attributes.iter().any(|attribute| text(attribute) == "#[doc(hidden)]")
}

fn is_public(visibility: &Visibility, attributes: &[Attribute]) -> bool {
    matches!(visibility, Visibility::Public(_)) && is_shown(attributes)
}

/// The attributes that a program can depend on.
fn marks(attributes: &[Attribute]) -> String {
    let matters = |attribute: &&Attribute| {
        ["cfg", "derive", "non_exhaustive"].iter().any(|name| attribute.path().is_ident(name))
    };
    attributes
        .iter()
        .filter(matters)
        .map(|attribute| format!(" {}", text(attribute).replace("serde::", "")))
        .collect()
}

fn names(tree: &UseTree) -> Vec<String> {
    match tree {
        UseTree::Path(path) => names(&path.tree),
        UseTree::Group(group) => group.items.iter().flat_map(names).collect(),
        UseTree::Name(name) => vec![name.ident.to_string()],
        _ => panic!("export each item by its own name"),
    }
}

/// The name that an item belongs to, and its lines.
fn describe(item: &Item) -> Option<(String, Vec<String>)> {
    let (name, head, members): (_, _, Vec<String>) = match item {
        Item::Fn(f) if is_public(&f.vis, &f.attrs) => {
            (text(&f.sig.ident), text(&f.sig), Vec::new())
        }
        Item::Const(c) if is_public(&c.vis, &c.attrs) => {
            (text(&c.ident), format!("const: {} = {}", text(&c.ty), text(&c.expr)), Vec::new())
        }
        Item::Type(t) if is_public(&t.vis, &t.attrs) => {
            (text(&t.ident), format!("type{} = {}", text(&t.generics), text(&t.ty)), Vec::new())
        }
        Item::Struct(s) if is_public(&s.vis, &s.attrs) => {
            let fields = s.fields.iter().filter(|field| is_public(&field.vis, &field.attrs));
            let fields = fields.map(|field| format!("{}: {}", text(&field.ident), text(&field.ty)));
            (
                text(&s.ident),
                format!("struct{}{}", text(&s.generics), marks(&s.attrs)),
                fields.collect(),
            )
        }
        Item::Enum(e) if is_public(&e.vis, &e.attrs) => {
            let variants = e
                .variants
                .iter()
                .enumerate()
                .filter(|(_, variant)| is_shown(&variant.attrs))
                .map(|(k, v)| format!("{}{} = {k}", v.ident, text(&v.fields)));
            (text(&e.ident), format!("enum{}", marks(&e.attrs)), variants.collect())
        }
        Item::Trait(t) if is_public(&t.vis, &t.attrs) => {
            let member = |item: &TraitItem| match item {
                TraitItem::Fn(f) if f.default.is_none() => {
                    Some(format!("required {}", text(&f.sig)))
                }
                TraitItem::Fn(f) => {
                    is_shown(&f.attrs).then(|| format!("provided {}", text(&f.sig)))
                }
                TraitItem::Type(t) => Some(format!("type {}: {}", t.ident, text(&t.bounds))),
                other => Some(text(other)),
            };
            (
                text(&t.ident),
                format!("trait: {}", text(&t.supertraits)),
                t.items.iter().filter_map(member).collect(),
            )
        }
        Item::Impl(block) if is_shown(&block.attrs) => {
            let member = |item: &ImplItem| match item {
                ImplItem::Fn(f) => {
                    is_public(&f.vis, &f.attrs).then(|| text(&f.sig) + &marks(&f.attrs))
                }
                ImplItem::Const(c) => is_public(&c.vis, &c.attrs)
                    .then(|| format!("const {}: {}", c.ident, text(&c.ty))),
                _ => None,
            };
            let implemented = block
                .trait_
                .iter()
                .map(|(_, path, _)| format!("impl{} {}", text(&block.generics), text(path)));
            let name = text(&block.self_ty).split('<').next()?.to_owned();
            return Some((
                name,
                implemented.chain(block.items.iter().filter_map(member)).collect(),
            ));
        }
        _ => return None,
    };
    Some((name, [head].into_iter().chain(members).collect()))
}

fn listing(library: &str) -> BTreeSet<String> {
    let (mut lines, mut own) = (BTreeSet::new(), BTreeSet::new());
    for item in syn::parse_file(&read(format!("crates/{library}/src/lib.rs"))).unwrap().items {
        match &item {
            Item::Use(used) if is_public(&used.vis, &used.attrs) => {
                match &used.tree {
                    UseTree::Path(path) if path.ident.to_string().starts_with("lowvar_") => {
                        lines.extend(names(&used.tree).iter().map(|name| {
                            format!("{name}: from {}{}", path.ident, marks(&used.attrs))
                        }));
                    }
                    tree => own.extend(names(tree)),
                }
            }
            Item::Mod(module) => {
                assert!(!is_public(&module.vis, &module.attrs), "modules are private")
            }
            item => own.extend(describe(item).map(|(name, _)| name)),
        }
    }
    let items = files(format!("crates/{library}/src"), "rs")
        .into_iter()
        .flat_map(|path| syn::parse_file(&read(path)).unwrap().items);
    for (name, described) in
        items.filter_map(|item| describe(&item)).filter(|(name, _)| own.contains(name))
    {
        assert!(
            described
                .iter()
                .all(|line| !line.starts_with("enum") || line.contains("non_exhaustive")),
            "{name} could never grow"
        );
        lines.extend(described.iter().map(|line| format!("{name}: {line}")));
    }
    lines
}

#[test]
fn the_public_api_is_as_listed() {
    let lines = LIBRARIES.iter().flat_map(|library| {
        listing(library).into_iter().map(move |line| format!("{library}::{line}\n"))
    });
    let (now, listed) = (lines.collect::<String>(), read(LISTING));
    let missing = |from: &str, of: &str| {
        of.lines()
            .filter(|line| !from.lines().any(|own| own == *line))
            .collect::<Vec<_>>()
            .join("\n")
    };
    assert!(
        missing(&now, &listed).is_empty(),
        "programs may depend on these:\n{}",
        missing(&now, &listed)
    );
    if std::env::var_os("UPDATE_PUBLIC_API").is_some() {
        return std::fs::write(root().join(LISTING), now).unwrap();
    }
    assert!(
        now == listed,
        "these are new; run with UPDATE_PUBLIC_API=1 to list them:\n{}",
        missing(&listed, &now)
    );
}
