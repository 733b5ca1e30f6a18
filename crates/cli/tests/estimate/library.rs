//! The command prints what `lowvar-summary` gives a Rust program for the same draws.

#[path = "../../../summary/examples/arrays.rs"]
#[expect(dead_code, reason = "the example's main is not called")]
mod example;

use super::{Folder, own_file, table};

#[test]
fn the_example_prints_the_table_that_the_command_prints() {
    let draws = example::draws();
    let summary = example::summarise(&draws).unwrap();
    let file = table("x,grad_x", &draws, |x| format!("{x:?},{:?}", 3.0 - x.exp()));
    let folder = Folder::new().with("t", file);
    let printed =
        |flags: &str| folder.run(&format!("t --sd --interval 0.95 --prob x>1 {flags}")).stdout;
    assert_eq!(printed("--format table"), summary.table());
    assert_eq!(printed("--verbose"), summary.verbose_table());
    assert_eq!(printed("--format csv"), summary.csv());
    assert_eq!(printed("--format json"), summary.json());
}

#[test]
fn the_docs_show_the_code_of_the_example() {
    let text = |name| String::from_utf8(own_file(name)).unwrap();
    let example = text("../summary/examples/arrays.rs");
    let page = text("../../docs/summary.md");
    let code = page.split("```rust\n").nth(1).unwrap().split("```").next().unwrap();
    let mut lines = code.lines().map(str::trim).filter(|line| !line.starts_with("///"));
    assert!(code.contains("Summary::new") && lines.all(|line| example.contains(line)), "{code}");
}
