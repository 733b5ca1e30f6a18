use lowvar_testing::{assert_close, assert_relative, assert_within_error};

use super::*;

#[test]
fn zv_is_least_squares_on_the_papers_controls() {
    let table = plain_log_gammas(&[500]);
    let rows: Vec<Vec<f64>> = table
        .lines()
        .skip(1)
        .map(|line| line.split(',').map(|cell| cell.parse().unwrap()).collect())
        .collect();
    let mean = |of: &dyn Fn(f64, f64) -> f64| {
        rows.iter().map(|row| of(row[1], row[2])).sum::<f64>() / 500.0
    };
    let (x, s) = (mean(&|x, _| x), mean(&|_, s| s));
    let [with_score, with_itself] =
        [mean(&|a, b| (a - x) * (b - s)), mean(&|a, _| (a - x).powi(2))];
    for (method, slope) in
        [("zv", with_score / mean(&|_, b| (b - s).powi(2))), ("langevin", with_itself / with_score)]
    {
        let outcome = of_table(&table, &format!("--method {method} --degree 1"));
        assert_close(outcome.number("x", "mean"), x - slope * s, 1e-12);
        assert_eq!(outcome.quantity("x")["method"], format!("{method}-1"));
        assert_relative(
            outcome.number("x", "vrf"),
            (outcome.number("x", "plain_mcse") / outcome.number("x", "mcse")).powi(2),
            1e-12,
        );
    }
}

#[test]
fn deviations_and_probabilities_are_right_by_every_method() {
    let table = log_gammas(&[1000; 4], ",u", |_, _, x| format!(",{:?}", x.exp()));
    for method in ["auto", "plain", "zv", "langevin", "esvm"] {
        let outcome = of_table(
            &table,
            &format!("--method {method} --sd --prob u>2 --prob 1<u<=2 --prob x<u"),
        );
        assert_within_error(
            outcome.number("x", "sd"),
            outcome.number("x", "sd_mcse"),
            0.394_934_066_848_226_f64.sqrt(),
        );
        assert!(
            method == "plain"
                || outcome.number("x", "sd_mcse") < outcome.number("x", "plain_sd_mcse")
        );
        outcome.assert_holds("P(u>2)", 5.0 * (-2f64).exp());
        outcome.assert_holds("P(1<u<=2)", 2.5 * (-1f64).exp() - 5.0 * (-2f64).exp());
        assert_eq!(outcome.number("P(x<u)", "mean"), 1.0);
    }
    of_table(&table, "--prob u>11").assert_warns("too seldom");
}

#[test]
fn quantiles_have_the_fields_that_were_promised() {
    // The logarithm of an exponential variable has the quantiles log(−log(1 − p)).
    let mut stream = RandomStream::new(1, 0);
    let draws: Vec<f64> = (0..4000).map(|_| stream.exponential().ln()).collect();
    let table = table("x,grad_x", &draws, |x| format!("{x:?},{:?}", 1.0 - x.exp()));
    let outcome = of_table(&table, "--quantiles 0.025,0.5,0.975 --derive -x --hdi --density 9");
    let quantiles = outcome.quantity("x")["quantiles"].clone();
    for (index, p) in [0.025f64, 0.5, 0.975].into_iter().enumerate() {
        let field = |name: &str| quantiles[index][name].as_f64().unwrap();
        let truth = (-(1.0 - p).ln()).ln();
        assert_eq!(field("p"), p);
        assert_within_error(field("value"), field("mcse"), truth);
        assert_within_error(field("plain_value"), field("plain_mcse"), truth);
        assert_relative(field("vrf"), (field("plain_mcse") / field("mcse")).powi(2), 1e-12);
        assert!(field("vrf") > 10.0);
    }
    let derived = outcome.quantity("-x");
    assert!(derived["column"].is_null() && derived["interval"]["kind"] == "hdi");
    assert_eq!(derived["density"]["points"].as_array().unwrap().len(), 9);
}

#[test]
fn a_very_long_table_has_intervals_only_on_request() {
    let header: String = (1..=1000).map(|k| format!(",f{k}")).collect();
    let table = log_gammas(&[8], &header, |_, row, _| format!(",{row}").repeat(1000));
    let folder = Folder::new().with("t", table);
    for (flags, has_interval) in [("", false), (" --vars f1", true), (" --interval 0.95", true)] {
        let outcome = folder.run(&format!("t --method plain{flags}"));
        assert_eq!(outcome.stdout.contains("97.5%"), has_interval);
        assert_eq!(outcome.stderr.contains("add --interval 0.95"), !has_interval);
    }
}

#[test]
fn what_only_rounding_moves_has_a_spread_within_its_error() {
    let flags = "s1 d1 --vars sigma --derive one=w[1]+w[2]+w[3] --sd --quantiles 0.975";
    let one = stan::four_chains().json(flags).quantity("one");
    let number = |field: &Value| field.as_f64().unwrap();
    assert_within_error(number(&one["sd"]), number(&one["sd_mcse"]), 0.0);
    let upper = &one["quantiles"][0];
    assert_within_error(number(&upper["value"]), number(&upper["mcse"]), 1.0);
    assert!(one["notes"].to_string().contains("rounding of its inputs"));
}

#[test]
fn variables_are_chosen_by_name_or_by_element() {
    let folder = stan::four_chains();
    let results =
        folder.json("s1 d1 --vars sigma,A[2,1],beta --vars w.3,beta[1] --prob beta[2]>0.5").json();
    let names: Vec<_> = results["quantities"]
        .as_array()
        .unwrap()
        .iter()
        .map(|quantity| quantity["name"].as_str().unwrap())
        .collect();
    assert_eq!(names, ["sigma", "A[2,1]", "beta[1]", "beta[2]", "w[3]", "P(beta[2]>0.5)"]);
    assert_eq!(
        results["quantities"][5]["plain_mean"],
        folder.json("s1 d1").quantity("slope_big")["plain_mean"]
    );
}

#[test]
fn a_tuple_or_a_complex_number_is_chosen_with_its_parts() {
    let renamed = example("sample_1")
        .replace("precision,mu_new,y_new,slope_big", "t:1,t:2,z.1.real,z.1.imag");
    let folder = stan::four_chains().with("s", renamed);
    let results = folder.json("s --diagnostic d1 --vars z[1],t").json();
    let quantities = results["quantities"].as_array().unwrap();
    let names: Vec<_> = quantities.iter().map(|one| one["name"].as_str().unwrap()).collect();
    assert_eq!(names, ["z[1].real", "z[1].imag", "t.1", "t.2"]);
}

#[test]
fn standard_input_is_read() {
    let table = plain_log_gammas(&[300]);
    assert_eq!(
        Folder::new().piped("estimate - --format json", table.as_bytes()).json(),
        of_table(&table, "").json()
    );
}

#[test]
fn bad_requests_are_refused() {
    let folder = Folder::new().with("t", plain_log_gammas(&[300]));
    for (arguments, cause) in [
        ("t --vars y", "no variable \"y\"; choose from x"),
        ("t --prob x", "compares nothing"),
        ("t --prob x>", "lacks one side"),
        ("t --prob 1>0", "names no variable"),
        ("t --prob x>nan", "no variable \"nan\""),
        ("t --vars pow(x,2)", "not a variable; ask for it with --derive"),
        ("t --vars x>0", "ask for it with --prob"),
        ("t --derive x+", "as in --derive 'exp(b)'"),
        ("t --quantiles 0.5,-0.1", "--quantiles has -0.1"),
        ("t --quantiles half", "invalid value"),
        ("t --interval 95", "--interval is 95"),
        ("t --density 50", "add --format json"),
        ("t --degree 6", "no --degree above 5"),
        ("t --degree 0", "invalid value"),
        ("t --method plain --degree 2", "no --degree"),
        ("t --effort 0", "not positive"),
        ("t --threads 0", "invalid value"),
        ("t --plot t", "does not end in .svg"),
        ("t --plot no/p.svg", "folder that exists"),
        ("- --gradients -", "named twice"),
        ("t t --gradients t", "2 files of draws and 1 of gradients"),
        (".", "\".\": "),
    ] {
        folder.run(arguments).assert_refused(cause);
    }
}

#[test]
fn help_completions_and_logs_are_there() {
    let folder = Folder::new().with("t", plain_log_gammas(&[300]));
    assert!(folder.run("--help").stdout.contains("lowvar estimate x.npy --gradients g.npy"));
    assert!(folder.piped("completions bash", &[]).stdout.contains("--diagnostic"));
    let logged = folder.run("t -v");
    assert!(logged.stderr.contains("fitting controls"));
    assert!(logged.stdout.starts_with(&folder.run("t").stdout) && logged.stdout.contains("method"));
    assert_eq!(folder.json("t -v").stdout, folder.json("t").stdout);
}

#[test]
fn a_threshold_is_a_number_even_where_a_column_has_its_name() {
    let numbered = table("0,1,f", &autoregression(0.0, 200, 1), |z| {
        format!("{:?},{z:?},{:?}", 50.0 + z, z.exp())
    });
    assert_eq!(of_table(&numbered, "--method plain --prob f>0").number("P(f>0)", "mean"), 1.0);
}

#[test]
fn rounding_widens_what_it_blurs_and_nothing_else() {
    let draws = autoregression(0.0, 4000, 1);
    let rounded =
        table("x,event", &draws, |z| format!("{:.2},{:.2}", 0.05 * z, f64::from(z > 2.0)));
    let outcome = of_table(&rounded, "--method plain --prob x>0 --prob event==1");
    outcome.assert_warns("P(x>0): the file's rounding");
    outcome.assert_holds("P(x>0)", 0.5);
    assert!(
        outcome.number("event", "mcse") < 0.003 && outcome.number("P(event==1)", "mcse") < 0.003
    );
    let short = of_table(
        &table("x,grad_x", &draws, |z| format!("{:.1},{:?}", 0.52 + 0.03 * z, -z / 0.03)),
        "",
    );
    short.assert_warns("too coarsely");
    short.assert_holds("x", 0.52);
}

#[test]
fn the_deviation_of_an_even_chance_has_an_honest_error() {
    let draws = autoregression(0.0, 2000, 1);
    for step in -10..=10 {
        let threshold = 0.005 * f64::from(step);
        let events =
            table("x,grad_x,e", &draws, |z| format!("{z:?},{:?},{}", -z, u8::from(z > threshold)));
        // So near zero, the normal distribution function is linear.
        let chance = 0.5 - threshold / std::f64::consts::TAU.sqrt();
        let outcome = of_table(&events, "--method zv --sd --vars e");
        assert_within_error(
            outcome.number("e", "sd"),
            outcome.number("e", "sd_mcse"),
            (chance * (1.0 - chance)).sqrt(),
        );
    }
}
