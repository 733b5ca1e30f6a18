//! `--log-weights`, `--controls` and `--next-mean`.

use super::*;

/// Draws of the logarithm of a Gamma(3) variable, with the weights that make it Gamma(4).
fn weighted(header: &str, score_shape: f64, weight: impl Fn(f64) -> String) -> String {
    let mut stream = RandomStream::new(1, 0);
    let draws: Vec<f64> = (0..4000).map(|_| stream.gamma(3.0).ln()).collect();
    table(&format!("x,grad_x,{header}"), &draws, |x| {
        format!("{x},{},{}", score_shape - x.exp(), weight(x))
    })
}

const WEIGHTED_MEAN: f64 = DIGAMMA + 1.0 / 3.0;

#[test]
fn a_column_of_log_weights_is_applied_and_gets_no_row() {
    for name in ["lw", ".log_weight", "log_weight__"] {
        let outcome = of_table(
            &weighted(name, 4.0, |x| x.to_string()),
            &format!("--log-weights {name} --sd --prob x>1 --interval 0.9"),
        );
        outcome.assert_holds("x", WEIGHTED_MEAN);
        outcome.assert_holds("P(x>1)", 0.710_057_6);
        assert!(
            outcome.number("x", "vrf") > 1000.0 && outcome.stderr.is_empty(),
            "{}",
            outcome.stderr
        );
        assert_eq!(outcome.json()["quantities"].as_array().unwrap().len(), 2);
    }
    let linear = weighted("weight", 4.0, |x| x.exp().to_string());
    of_table(&linear, "").assert_warns("--log-weights");
    let outcome = of_table(&linear, "--log-weights log(weight)");
    outcome.assert_holds("x", WEIGHTED_MEAN);
    assert!(!outcome.stderr.contains("unweighted"));
}

#[test]
fn weights_may_stand_among_draws_that_pair_with_their_gradients_by_position() {
    let rows = weighted("lw", 4.0, |x| x.to_string());
    let columns = |kept: &[usize]| {
        let line = |line: &str| {
            kept.iter().map(|&k| line.split(',').nth(k).unwrap()).collect::<Vec<_>>().join(",")
                + "\n"
        };
        rows.lines().map(line).collect::<String>()
    };
    let folder = Folder::new()
        .with("x.csv", columns(&[2, 0]))
        .with("g.csv", columns(&[1]).replace("grad_x", "slope"));
    for name in ["lw", "LW"] {
        let outcome = folder.json(&format!("x.csv --gradients g.csv --log-weights {name}"));
        outcome.assert_holds("x", WEIGHTED_MEAN);
    }
}

#[test]
fn the_samplers_scores_give_a_warning_and_a_right_answer() {
    let table = weighted("lw", 3.0, |x| x.to_string());
    let outcome = of_table(&table, "--log-weights lw");
    outcome.assert_warns("say whose scores they are with --scores-of");
    outcome.assert_holds("x", WEIGHTED_MEAN);
    assert!(of_table(&table, "--log-weights lw --scores-of sampler").stderr.is_empty());
}

#[test]
fn stans_scores_are_known_to_be_the_samplers() {
    // The weights w[1] turn the Dirichlet(16, 9, 5) posterior into Dirichlet(17, 9, 5).
    let folder = stan::four_chains();
    let flags = "s1 s2 s3 s4 --diagnostic d1 d2 d3 d4 --vars w --log-weights log(w[1])";
    let outcome = folder.json(flags);
    outcome.assert_holds("w[1]", 17.0 / 31.0);
    assert!(
        outcome.number("w[1]", "vrf") > 10.0 && outcome.stderr.is_empty(),
        "{}",
        outcome.stderr
    );
    folder.json(&format!("{flags} --scores-of target")).assert_refused("Stan's files");
}

#[test]
fn equal_weights_change_no_byte() {
    let folder = Folder::new().with("t.csv", weighted("lw", 3.0, |_| "-8.25".into()));
    let flags = "t.csv --vars x --sd --interval 0.9 --prob x>1";
    assert_eq!(folder.json(flags).json(), folder.json(&format!("{flags} --log-weights lw")).json());
}

#[test]
fn faulty_weights_and_flags_are_refused() {
    let table = weighted("lw", 4.0, |x| if x < -1.5 { "nan".into() } else { x.to_string() });
    of_table(&table, "--log-weights lw").assert_refused("lw is NaN");
    of_table(&table.replace("nan", "-Inf"), "--log-weights lw --method plain")
        .assert_holds("x", WEIGHTED_MEAN);
    of_table(&table, "--log-weights wl").assert_refused("wl");
    of_table(&table, "--log-weights x --method zv")
        .assert_refused("only auto and plain can use --log-weights");
    of_table(&table, "--scores-of target").assert_refused("only with --log-weights");
    of_table(&table, "--controls lw").assert_refused("must be finite");
    of_table(&table, "--controls x --method plain").assert_refused("only auto can use --controls");
    of_table(&table, "--next-mean x").assert_refused("two sides");
}

#[test]
fn own_controls_need_no_gradients() {
    let draws = autoregression(0.9, 4000, 1);
    let row = |x: f64| format!("{x},{},{},{}", x * x - 1.0, x.powi(3), 0.9 * x);
    let table = table("x,c[1],c[2],next", &draws, row);
    let outcome = of_table(&table, "--derive y=exp(x/2) --controls c,x --vars y");
    outcome.assert_holds("y", 0.125f64.exp());
    assert!(outcome.number("y", "vrf") > 100.0);
    assert!(outcome.json()["notes"].to_string().contains("mean of exactly zero"));

    let outcome = of_table(
        &table,
        "--next-mean x=next --next-mean x^2=0.81*x^2+0.19 --derive y=x^2+x --interval 0.9",
    );
    lowvar_testing::assert_close(outcome.number("y", "mean"), 1.0, 1e-8);
    assert!(!outcome.stdout.contains("\"next\""));
    of_table(&table, "--next-mean x=c").assert_refused("has 2");
    of_table(&table, "--controls x+1").assert_warns("do not have the mean zero");
}
