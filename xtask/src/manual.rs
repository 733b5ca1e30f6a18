//! Runs the shell, Python and R of the README and the docs, as a user would in a clone.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use crate::programs::{
    Outcome, code_blocks, in_temporary_folder, output, root, show, target_folder,
};

/// What a page's commands may read of the checkout.
const LINKED: [&str; 7] =
    [".cargo", "Cargo.lock", "Cargo.toml", "benches", "crates", "docs", "xtask"];

/// Where the pages install the command and the packages. It is kept between runs.
struct Installation(PathBuf);

impl Installation {
    fn new() -> Outcome<Self> {
        let installation = Self(target_folder().join("manual"));
        fs::create_dir_all(installation.0.join("library"))?;
        output(Command::new("python3").args(["-m", "venv"]).arg(&installation.0))?;
        show(installation.command("pip", root())?.args(["install", "--quiet", "numpy"]))?;
        Ok(installation)
    }

    fn command(&self, program: &str, folder: &Path) -> Outcome<Command> {
        let first_in = |variable: &str, own: &str| {
            let others = env::var_os(variable).unwrap_or_default();
            env::join_paths([self.0.join(own)].into_iter().chain(env::split_paths(&others)))
        };
        let mut command = Command::new(program);
        command
            .current_dir(folder)
            .env("PATH", first_in("PATH", "bin")?)
            .env("R_LIBS", first_in("R_LIBS", "library")?);
        command.env("CARGO_INSTALL_ROOT", &self.0).env("CARGO_TARGET_DIR", target_folder());
        Ok(command)
    }
}

/// The README comes first, since it installs what the other pages call.
fn pages() -> Outcome<Vec<PathBuf>> {
    let mut pages = Vec::new();
    for folder in ["docs", "docs/recipes"] {
        for entry in fs::read_dir(root().join(folder))? {
            pages.push(entry?.path());
        }
    }
    pages.retain(|page| page.extension().is_some_and(|ending| ending == "md"));
    pages.sort();
    pages.insert(0, root().join("README.md"));
    Ok(pages)
}

/// The interpreter with its flags, and the code, of each thing that a page runs. The blocks of Python
/// form one script, and so do those of R, each at the place of its first block.
fn scripts(page: &str) -> Vec<(&'static [&'static str], String)> {
    let mut scripts: Vec<(&[&str], String)> = Vec::new();
    for block in code_blocks(page) {
        let interpreter: &[&str] = match (block.language, block.mark) {
            ("sh", "ci") => continue,
            ("sh", "slurm") => &["bash", "-n"],
            ("sh", _) => &["bash", "-e"],
            ("python", _) => &["python"],
            ("r", _) => &["Rscript"],
            _ => continue,
        };
        match scripts.iter_mut().find(|(own, _)| *own == interpreter && block.language != "sh") {
            Some((_, code)) => code.push_str(block.code),
            None => scripts.push((interpreter, block.code.into())),
        }
    }
    scripts
}

fn run_page(page: &Path, installation: &Installation, folder: &Path) -> Outcome {
    let scripts = scripts(&fs::read_to_string(page)?);
    if scripts.is_empty() {
        return Ok(());
    }
    let clone = folder.join("lowvar");
    fs::create_dir(&clone)?;
    let linked = LINKED.map(|name| root().join(name));
    output(Command::new("ln").arg("-s").args(linked).arg(&clone))?;
    output(Command::new("ln").arg("-s").arg(target_folder()).arg(clone.join("target")))?;
    output(installation.command("python", &clone)?.arg("xtask/manual/inputs.py"))?;
    for (interpreter, code) in scripts {
        println!("\n{}:\n{code}", page.display());
        fs::write(folder.join("script"), code)?;
        show(
            installation
                .command(interpreter[0], &clone)?
                .args(&interpreter[1..])
                .arg(folder.join("script")),
        )?;
    }
    Ok(())
}

fn run_pages(names: &[OsString]) -> Outcome {
    let mut pages = pages()?;
    let is_named = |page: &Path, name: &OsString| page.file_stem() == Some(name);
    if let Some(unknown) = names.iter().find(|name| !pages.iter().any(|page| is_named(page, name)))
    {
        return Err(
            format!("there is no page {unknown:?}; name pages as in `README` or `python`").into()
        );
    }
    pages.retain(|page| names.is_empty() || names.iter().any(|name| is_named(page, name)));
    let installation = Installation::new()?;
    pages.retain(|page| {
        let outcome = in_temporary_folder(|folder| run_page(page, &installation, folder));
        outcome.inspect_err(|error| eprintln!("error: {}: {error}", page.display())).is_err()
    });
    if pages.is_empty() { Ok(()) } else { Err(format!("these pages failed: {pages:?}").into()) }
}

/// Runs the named pages, or all. Returns whether they passed.
pub fn run(names: &[OsString]) -> bool {
    run_pages(names).inspect_err(|error| eprintln!("error: {error}")).is_ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_block_has_a_language_that_something_runs_or_that_is_only_shown() {
        for page in pages().unwrap() {
            for block in code_blocks(&fs::read_to_string(&page).unwrap()) {
                let known = ["sh", "python", "r", "rust", "text", "json", "stan"];
                assert!(known.contains(&block.language), "{page:?}: {}", block.code);
                let script =
                    fs::read_to_string(root().join(".ci/run")).unwrap().replace(" --locked", "");
                assert!(block.mark != "ci" || script.contains(block.code.trim()), "{}", block.code);
            }
        }
    }

    #[test]
    fn a_pages_blocks_of_python_form_one_script() {
        let page = "```python\na\n```\n```sh\nb\n```\n```sh ci\nc\n```\n```python\nd\n```\n```sh\ne\n```\n";
        let codes: Vec<String> = scripts(page).into_iter().map(|(_, code)| code).collect();
        assert_eq!(codes, ["a\nd\n", "b\n", "e\n"]);
    }
}
