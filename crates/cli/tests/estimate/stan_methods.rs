//! CmdStan's methods `log_prob` and `generate_quantities`, and its sampler `fixed_param`.

use super::*;

const WARM_UP: usize = 50;
const DRAWS: usize = 1000;
const SHAPE: f64 = 30.0;

/// A Gamma(30, 30) scale. It stays so near 1 that no check can tell it from its logarithm.
fn scales(chain: u64) -> Vec<f64> {
    let mut stream = RandomStream::new(1, chain);
    (0..WARM_UP + DRAWS).map(|_| stream.gamma(SHAPE) / SHAPE).collect()
}

fn log_density(sigma: f64) -> f64 {
    SHAPE * (sigma.ln() - sigma)
}

fn settings(method: &str, more: &str) -> String {
    format!("# stan_version_major = 2\n# method = {method}\n{more}")
}

/// For each of two chains: a sample file, its output of `log_prob`, its unconstrained draws, and its
/// generated quantities.
fn ordinary_run() -> Folder {
    let add = |folder: Folder, k: u64| {
        let scales = scales(k);
        let sample = settings(
            "sample",
            &format!(
                "# num_warmup = {WARM_UP}\n# save_warmup = true\nlp__,stepsize__,divergent__,sigma"
            ),
        );
        let log_prob = settings(
            "log_prob",
            &format!("# constrained_params = s{k}\n# jacobian = true (Default)\nlp__,g_sigma"),
        );
        let gradients =
            table(&log_prob, &scales, |x| format!("{},{}", log_density(x), SHAPE * (1.0 - x)));
        let generated = settings("generate_quantities", "double");
        folder
            .with(
                &format!("s{k}"),
                table(&sample, &scales, |x| format!("{},0.9,0,{x}", log_density(x))),
            )
            .with(&format!("bare{k}"), gradients.replace("true (Default)", "false"))
            .with(&format!("g{k}"), gradients)
            .with(&format!("u{k}"), table("sigma", &scales, |x| x.ln().to_string()))
            .with(&format!("q{k}"), table(&generated, &scales, |x| (2.0 * x).to_string()))
    };
    (1..=2).fold(Folder::new(), add)
}

#[test]
fn log_prob_beside_a_sample_file_gives_only_controls_that_need_no_coordinates() {
    let folder = ordinary_run();
    for arguments in ["s1 s2 --gradients g1 g2", "g2 s1 g1 s2", "s1 s2 g1 g2 --method zv"] {
        let outcome = folder.json(&format!("{arguments} --sd"));
        let sigma = outcome.quantity("sigma");
        outcome.assert_holds("sigma", 1.0);
        assert!(outcome.number("sigma", "vrf") > 1e6 && sigma["method"] == "zv-1");
        assert!(outcome.json()["draws"] == 2 * DRAWS && outcome.json()["gradient_check"].is_null());
        // A control that took σ for its logarithm would make this look exact, and miss.
        let [sd, error] = ["sd", "sd_mcse"].map(|field| outcome.number("sigma", field));
        lowvar_testing::assert_within_error(sd, error, SHAPE.sqrt().recip());
        assert!(error > 1e-3);
    }
    folder.run("s1 g1").assert_warns("note: only the gradients themselves");
}

#[test]
fn log_prob_with_the_unconstrained_draws_gives_all_controls() {
    let folder = ordinary_run();
    let outcome = folder.json("u1 u2 --gradients g1 g2 --values s1 s2 --sd");
    let [sd, error] = ["sd", "sd_mcse"].map(|field| outcome.number("sigma", field));
    lowvar_testing::assert_within_error(sd, error, SHAPE.sqrt().recip());
    outcome.assert_holds("sigma", 1.0);
    let results = outcome.json();
    assert!(error < 1e-4 && results["draws"] == 2 * DRAWS);
    assert_eq!(results["quantities"].as_array().unwrap().len(), 1);
    assert_eq!(results["warnings"], serde_json::json!([]));
    folder.run("u1 --gradients g1").assert_warns("must hold Stan's unconstrained coordinates");
}

#[test]
fn log_prob_is_refused_where_it_would_mislead() {
    let folder = ordinary_run();
    for (arguments, cause) in [
        ("s1 --gradients bare1", "leave out the Jacobian"),
        ("s1 --gradients g2", "do not have the same draws"),
        ("u1 --gradients g1 --values s2", "do not have the same draws"),
        ("s1 s2 --gradients g1", "2 chains, and 1 files"),
        ("s1 g1 --method zv --degree 2", "need the unconstrained draws"),
        ("s1 --gradients g1 --values u1", "is CmdStan's and \"u1\" is not"),
        ("u1 --gradients g1 --potential", "their sign are known"),
        ("g1", "gradients but no draws"),
    ] {
        folder.run(arguments).assert_refused(cause);
    }
}

#[test]
fn generated_quantities_get_the_controls_of_their_run() {
    let folder = ordinary_run();
    for arguments in ["s1 s2 g1 g2 q1 q2", "s1 s2 g1 g2 --values q1 q2"] {
        let outcome = folder.json(arguments);
        outcome.assert_holds("double", 2.0);
        assert!(outcome.number("double", "vrf") > 1e6);
    }
    folder.run("q1").assert_refused("generated quantities have no gradients");
}

#[test]
fn fixed_param_chains_get_plain_averages() {
    let head = settings("sample", "# algorithm = fixed_param\nlp__,accept_stat__,mu,y");
    let chain = |k| table(&head, &scales(k), |y| format!("0,0,1.5,{y}"));
    let folder = Folder::new().with("1", chain(1)).with("2", chain(2));
    let outcome = folder.json("1 2");
    outcome.assert_holds("y", 1.0);
    assert!(outcome.quantity("y")["method"] == "plain" && outcome.stderr.is_empty());
    folder.run("1 2").assert_warns("note: these are plain averages");
}
