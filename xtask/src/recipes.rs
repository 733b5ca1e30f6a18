//! Runs the code in `docs/recipes`, and checks what `lowvar estimate` makes of its output.

use std::env;
use std::ffi::OsString;
use std::fs;
use std::path::Path;
use std::process::Command;

use crate::programs::{Outcome, cargo, code_blocks, output, root, target_folder};

const PAGE: &str = "docs/recipes/cmdstan.md";
/// Exact posterior means. The model's `w` is Dirichlet(16, 9, 5).
const TRUTHS: [(&str, f64); 2] = [("w[1]", 16.0 / 30.0), ("w[3]", 5.0 / 30.0)];
/// With the right sign and scale, the scores all but determine those quantities.
const LEAST_GAIN: f64 = 1e6;

/// The name that marks a block of code, and the files that it leaves.
const RECIPES: [(&str, &str); 3] = [
    ("cmdstan", "output_*.csv --diagnostic diagnostic_*.csv"),
    ("log_prob", "output_*.csv --gradients gradients_*.csv"),
    ("cmdstanr", "run/*.csv"),
];

/// The language and the code of the block that is marked with `name`.
fn block(name: &str) -> Outcome<(String, String)> {
    let text = fs::read_to_string(root().join(PAGE))?;
    let block = code_blocks(&text).find(|block| block.mark == name);
    let block = block.ok_or_else(|| format!("{PAGE} has no block marked {name}"))?;
    Ok((block.language.into(), block.code.into()))
}

/// Compiles the example's model in `folder`, unless it is there.
fn compile_model(folder: &Path) -> Outcome {
    let cmdstan = env::var_os("CMDSTAN").ok_or("set CMDSTAN to the folder of CmdStan")?;
    for file in ["tiny.stan", "tiny.json"].into_iter().filter(|file| !folder.join(file).exists()) {
        fs::copy(root().join("crates/cli/example").join(file), folder.join(file))?;
    }
    output(Command::new("make").current_dir(cmdstan).arg(folder.join("tiny"))).map(drop)
}

fn run_one(folder: &Path, (name, files): (&str, &str)) -> Outcome {
    let (language, code) = block(name)?;
    fs::create_dir_all(folder)?;
    output(Command::new("sh").args(["-c", "rm -rf run *.csv"]).current_dir(folder))?;
    compile_model(folder)?;
    let interpreter = if language == "r" { "Rscript" } else { "sh" };
    fs::write(folder.join("recipe"), code)?;
    output(Command::new(interpreter).arg("recipe").current_dir(folder))?;

    // A shell expands the patterns, as it does for a user.
    let mut lowvar = Command::new("sh");
    lowvar.arg("-c").arg(format!("\"$@\" estimate {files} --format csv")).arg("sh");
    let run = cargo("run", "lowvar");
    let results =
        output(lowvar.arg(run.get_program()).args(run.get_args()).arg("--").current_dir(folder))?;
    for (quantity, truth) in TRUTHS {
        let line = results
            .lines()
            .find(|line| line.starts_with(quantity))
            .ok_or(format!("no result for {quantity}"))?;
        let number = |field: usize| line.split(',').nth(field).unwrap_or_default().parse::<f64>();
        let (mean, error, gain) = (number(2)?, number(3)?, number(6)?);
        println!(
            "{name:10}{quantity} = {mean:.10} ± {error:.1e}, exactly {truth:.10}; gain {gain:.0e}"
        );
        if (mean - truth).abs() > 5.0 * error || gain < LEAST_GAIN {
            return Err("that is wrong, or gains too little".into());
        }
    }
    Ok(())
}

/// Runs the named recipes, or all. Returns whether they passed.
pub fn run(names: &[OsString]) -> bool {
    let all = RECIPES.map(|(name, ..)| name);
    if !names.iter().all(|name| all.iter().any(|known| name == known)) {
        eprintln!("Usage: cargo xtask recipes [NAME]...\n\nNames: {}", all.join(", "));
        return false;
    }
    let chosen = RECIPES
        .into_iter()
        .filter(|(name, ..)| names.is_empty() || names.iter().any(|asked| asked == name));
    let work = target_folder().join("recipes");
    let failures = chosen.filter(|recipe| {
        run_one(&work, *recipe)
            .inspect_err(|error| eprintln!("error: {}: {error}", recipe.0))
            .is_err()
    });
    failures.count() == 0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_page_has_each_recipe_and_the_command_that_is_checked() {
        let text = fs::read_to_string(root().join(PAGE)).unwrap();
        for (name, files) in RECIPES {
            assert!(["sh", "r"].contains(&&*block(name).unwrap().0));
            assert!(text.contains(&format!("lowvar estimate {files}")), "{name}");
        }
    }
}
