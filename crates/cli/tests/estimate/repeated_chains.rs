//! Chains that share a seed count as several, and get a warning.

use super::*;

const LENGTH: usize = 600;

/// An autoregression from this start, whose noise is that of `seed` from its `skipped`th number on.
fn chain(start: f64, seed: u64, skipped: usize) -> Vec<f64> {
    let step = |x: &mut f64, noise: &f64| {
        *x = 0.8 * *x + 0.6 * noise;
        Some(*x)
    };
    autoregression(0.0, skipped + LENGTH, seed)[skipped..].iter().scan(start, step).collect()
}

/// The run's warnings that advise other seeds. `row` gives the cells of a draw.
fn seed_warnings(
    chains: &[Vec<f64>],
    header: &str,
    row: impl Fn(f64) -> String,
    method: &str,
) -> Vec<String> {
    let mut text = format!("chain,{header}\n");
    for (label, draws) in chains.iter().enumerate() {
        text.extend(draws.iter().map(|&x| format!("{label},{}\n", row(x))));
    }
    let outcome = Folder::new().with("t", text).run(&format!("t --method {method}"));
    assert_eq!(outcome.status, Some(0), "{}", outcome.stderr);
    outcome.stderr.lines().filter(|line| line.contains("own seed")).map(String::from).collect()
}

#[track_caller]
fn assert_one(warnings: &[String], phrase: &str) {
    assert!(warnings.len() == 1 && warnings[0].contains(phrase), "{warnings:#?}");
}

#[test]
fn every_method_warns_once_and_counts_chains_from_one() {
    let row = |x: f64| format!("{x},{},{}", -x, x.abs());
    for method in ["auto", "plain", "zv", "langevin", "esvm"] {
        let warnings = |third| {
            seed_warnings(&[chain(0.0, 1, 0), chain(1.0, 2, 0), third], "x,grad_x,f", row, method)
        };
        assert_one(&warnings(chain(-1.0, 2, 0)), "chains 2 and 3");
        assert_one(&warnings(chain(1.0, 2, 0)), "chain 3 begins");
        assert!(warnings(chain(1.0, 3, 0)).is_empty());
    }
}

#[test]
fn merged_chains_are_found_at_any_shift_and_through_rounding() {
    let first = chain(1.0, 1, 0);
    let jittered = first.iter().zip(chain(0.0, 2, 0)).map(|(x, noise)| x + 1e-4 * noise).collect();
    for second in [chain(-1.0, 1, 137), chain(-1.0, 1, 0)[..200].to_vec(), jittered] {
        let row = |x: f64| format!("1,{},{x:.3}", u8::from(x > 0.0));
        let warnings = seed_warnings(&[first.clone(), second], "constant,flag,x", row, "plain");
        assert_one(&warnings, "chains 1 and 2");
    }
}

#[test]
fn discrete_chains_that_agree_by_chance_are_no_copies() {
    let chains: Vec<Vec<f64>> = (0..40).map(|seed| chain(0.0, seed, 0)).collect();
    let rows: [fn(f64) -> String; 3] =
        [|_| "0.1".into(), |x| u8::from(x > 2.0).to_string(), |x| x.round().to_string()];
    for row in rows {
        assert!(seed_warnings(&chains, "k,one", |x| row(x) + ",1.5", "plain").is_empty());
    }
    let copies = [chains[0].clone(), chains[0].clone()];
    assert_one(&seed_warnings(&copies, "k", |x| u8::from(x > 0.0).to_string(), "plain"), "chain 2");
}
