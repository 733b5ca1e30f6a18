//! Runs the code in `docs/recipes`, and checks what `lowvar estimate` makes of its output.

use std::env;

use std::ffi::OsString;
use std::fs;
use std::path::Path;
use std::process::Command;

use crate::programs::{Outcome, cargo, output, root, target_folder};
use crate::python::python;

const PACKAGES: [&str; 5] = ["cmdstanpy", "pymc", "nutpie", "numpyro", "blackjax"];
/// Exact posterior means. The first model's `w` is Dirichlet(16, 9, 5), and the second has a
/// Gamma(12, 5) rate and a Beta(8, 16) share.
const STAN: &[(&str, f64)] = &[("w[1]", 16.0 / 30.0), ("w[3]", 5.0 / 30.0)];
const CONJUGATE: &[(&str, f64)] = &[("f[1]", 12.0 / 5.0), ("f[2]", 8.0 / 24.0)];
/// With the right sign and scale, the scores all but determine those quantities.
const LEAST_GAIN: f64 = 1e6;

/// The name that marks a block of code, its page, and the files that it leaves.
const RECIPES: [(&str, &str, &str); 8] = [
    ("cmdstan", "cmdstan", "output_*.csv --diagnostic diagnostic_*.csv"),
    ("log_prob", "cmdstan", "output_*.csv --gradients gradients_*.csv"),
    ("cmdstanpy", "cmdstan", "run/*.csv"),
    ("cmdstanr", "cmdstan", "run/*.csv"),
    ("nutpie", "pymc", "draws.npz"),
    ("pymc", "pymc", "draws.npz"),
    ("numpyro", "numpyro", "draws.npz"),
    ("blackjax", "blackjax", "draws.npz"),
];

/// The language and the code of the block that is marked with `name`.
fn block(page: &str, name: &str) -> Outcome<(String, String)> {
    let text = fs::read_to_string(root().join(format!("docs/recipes/{page}.md")))?;
    let marked = |block: &str| {
        let (mark, code) = block.split_once('\n')?;
        Some((mark.strip_suffix(name)?.strip_suffix(' ')?.to_owned(), code.to_owned()))
    };
    text.split("```")
        .skip(1)
        .step_by(2)
        .find_map(marked)
        .ok_or_else(|| format!("{page}.md has no block marked {name}").into())
}

/// Compiles the example's model in `folder`, unless it is there.
fn compile_model(folder: &Path) -> Outcome {
    let cmdstan = env::var_os("CMDSTAN").ok_or("set CMDSTAN to the folder of CmdStan")?;
    for file in ["tiny.stan", "tiny.json"].into_iter().filter(|file| !folder.join(file).exists()) {
        fs::copy(root().join("crates/cli/example").join(file), folder.join(file))?;
    }
    output(Command::new("make").current_dir(cmdstan).arg(folder.join("tiny"))).map(drop)
}

fn run_one(work: &Path, (name, page, files): (&str, &str, &str)) -> Outcome {
    let ((language, code), is_stan) = (block(page, name)?, page == "cmdstan");
    let folder = work.join(page);
    fs::create_dir_all(&folder)?;
    output(Command::new("sh").args(["-c", "rm -rf run *.csv *.npz"]).current_dir(&folder))?;
    if is_stan {
        compile_model(&folder)?;
    }
    let interpreter = match &*language {
        "python" => python(work, &PACKAGES)?,
        "r" => "Rscript".into(),
        _ => "sh".into(),
    };
    fs::write(folder.join("recipe"), code)?;
    output(Command::new(interpreter).arg("recipe").current_dir(&folder))?;

    // A shell expands the patterns, as it does for a user.
    let mut lowvar = Command::new("sh");
    lowvar.arg("-c").arg(format!("\"$@\" estimate {files} --format csv")).arg("sh");
    let run = cargo("run", "lowvar");
    let results =
        output(lowvar.arg(run.get_program()).args(run.get_args()).arg("--").current_dir(&folder))?;
    for (quantity, truth) in if is_stan { STAN } else { CONJUGATE } {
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
    fn each_page_has_its_recipe_and_the_command_that_is_checked() {
        for (name, page, files) in RECIPES {
            assert!(["sh", "python", "r"].contains(&&*block(page, name).unwrap().0));
            let text = fs::read_to_string(root().join(format!("docs/recipes/{page}.md"))).unwrap();
            assert!(text.contains(&format!("lowvar estimate {files}")), "{name}");
        }
    }
}
