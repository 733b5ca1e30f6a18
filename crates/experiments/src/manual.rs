//! The manual's pages, so that the tests run their Rust. This crate has all that they use.

macro_rules! pages {
    ($($name:ident: $path:literal),* $(,)?) => {
        $(#[doc = include_str!(concat!("../../../", $path))]
        mod $name {})*
    };
}

pages! {
    readme: "README.md",
    automatic: "docs/automatic.md",
    clusters: "docs/clusters.md",
    martingale: "docs/martingale.md",
    quantiles: "docs/quantiles.md",
    rust: "docs/rust.md",
    stored: "docs/stored.md",
    summary: "docs/summary.md",
    unbiased: "docs/unbiased.md",
}
