//! Ways in which other summaries of MCMC output have failed their users. Each test names a report.

use lowvar_summary::{DrawSource, Input, Reader};
use lowvar_testing::{assert_close, assert_relative};

use super::*;

/// posterior#273
#[test]
fn a_constrained_parameter_is_estimated_with_controls_on_its_logarithm() {
    let sigmas = log_gammas(&[1000], ",sigma", |_, _, x| format!(",{:?}", x.exp().sqrt()));
    let last_column: String =
        sigmas.lines().map(|line| format!("{}\n", line.rsplit(',').next().unwrap())).collect();
    let outcome = Folder::new()
        .with("x", plain_log_gammas(&[1000]))
        .with("f", last_column)
        .json("x --values f");
    // Γ(3.5) / Γ(3).
    outcome.assert_holds("sigma", 15.0 / 16.0 * std::f64::consts::PI.sqrt());
    assert!(outcome.number("sigma", "plain_mcse") > 30.0 * outcome.number("sigma", "mcse"));
}

/// stan-dev/docs#514
#[test]
fn the_logarithm_of_sigma_is_never_called_sigma() {
    let edited = example("diagnostic_1")
        .lines()
        .enumerate()
        .map(|(k, line)| if k == 99 { line.replacen('-', "-1", 1) } else { line.into() } + "\n")
        .collect::<String>();
    let folder = stan::four_chains().with("edited", edited);
    assert_close(folder.json("s1 --diagnostic d1").number("sigma", "mean"), 0.722, 0.01);
    assert_close(folder.json("d1").number("unconstrained(sigma)", "mean"), -0.335, 0.01);
    folder.run("s1 --diagnostic d2").assert_refused("no diagnostic file begins with the same draw");
    folder
        .run("s1 --diagnostic edited")
        .assert_refused("\"edited\", line 100 are not the same draw");
}

/// posterior#334 and #449
#[test]
fn chains_of_unequal_lengths_count_every_draw() {
    let table = plain_log_gammas(&[1000, 1000, 613]);
    let sum: f64 = table
        .lines()
        .skip(1)
        .map(|line| line.split(',').nth(1).unwrap().parse::<f64>().unwrap())
        .sum();
    assert_close(of_table(&table, "").number("x", "plain_mean"), sum / 2613.0, 1e-13);
    assert!(
        Folder::new()
            .with("t", table)
            .run("t")
            .stdout
            .starts_with("3 chains of 1000, 1000, 613 draws")
    );
}

/// cmdstan#50 and stan#638
#[test]
fn a_running_chain_is_read_up_to_its_last_whole_row() {
    let without_footer = |name| example(name).split("# \n#  Elapsed").next().unwrap().to_owned();
    let (sample, diagnostic) = (without_footer("sample_1"), without_footer("diagnostic_1"));
    let read = |sample: &str, diagnostic: &str| {
        Reader::new([Input::bytes("s", sample), Input::bytes("d", diagnostic)]).read().unwrap()
    };
    let (whole, row_start) =
        (read(&sample, &diagnostic), |text: &str| text.trim_end().rfind('\n').unwrap() + 1);
    for end in row_start(&sample) + 1..sample.len() {
        let run = read(&sample[..end], &diagnostic);
        assert_eq!(run.values(14)[0], whole.values(14)[0][..299]);
        assert!(run.warnings()[0].to_string().contains("line 352 is unfinished"));
    }
    let behind = &diagnostic[..row_start(&diagnostic[..row_start(&diagnostic)])];
    assert_eq!(read(&sample, behind).draws().total_draws(), 298);
    let folder = Folder::new()
        .with("s", &sample)
        .with("d", behind)
        .with("short", sample.replacen(",0\n", "\n", 1));
    folder.run("s --diagnostic d").assert_warns("its last 2 rows");
    folder.run("short --diagnostic d").assert_refused("it has 22 fields");
}

/// rstan#691 and #1131
#[test]
fn thinned_warm_up_is_counted_by_the_rows_present() {
    let file = |saved: &str, rows: usize, seed| {
        let settings = format!(
            "# num_samples = 250\n# num_warmup = 250\n# save_warmup = {saved}\n# thin = 4\n"
        );
        settings
            + &table("lp__,accept_stat__,x,p_x,g_x", &autoregression(0.0, rows, seed), |x| {
                format!("{x},1,{x},0,{x}")
            })
    };
    for saved in ["1", "true"] {
        let folder =
            Folder::new().with("whole", file(saved, 126, 1)).with("killed", file(saved, 40, 2));
        let results = folder.json("whole").json();
        assert!(results["draws"] == 63 && results["warmup_rows"] == 63);
        assert_close(
            results["quantities"][0]["plain_mean"].as_f64().unwrap(),
            autoregression(0.0, 126, 1)[63..].iter().sum::<f64>() / 63.0,
            1e-14,
        );
        folder.run("killed").assert_refused("none after its warm-up");
        folder.run("whole killed").assert_warns("\"killed\": it has no draws after 40 rows");
    }
    Folder::new()
        .with("odd", file("maybe", 126, 1))
        .run("odd")
        .assert_refused("save_warmup is \"maybe\"");
}

/// stan#2283, and the CSV of nuts-rs
#[test]
fn a_cell_that_is_not_finite_costs_only_its_own_quantity() {
    for cell in ["inf", "+inf", "-Inf", "Infinity", "nan", "-nan", "NA", "1.#INF"] {
        let table = log_gammas(&[200], ",f,g", |_, row, x| {
            if row == 7 { format!(",{cell},{x}") } else { format!(",{x},{x}") }
        });
        let outcome = of_table(&table, "");
        outcome.assert_warns(&format!("line 9: the column \"f\" is \"{cell}\""));
        assert!(outcome.quantity("f")["mean"].is_null() && outcome.json()["draws"] == 200);
        outcome.assert_holds("g", DIGAMMA);
        of_table(&table.replace(",f,g", ",grad_g,g"), "")
            .assert_refused("\"t.csv\", line 9: the column \"grad_g\"");
    }
}

/// cmdstan#521, and the CSV of nuts-rs
#[test]
fn rounding_is_reported_and_bounds_the_claim() {
    let draws = autoregression(0.0, 4000, 1);
    let millions =
        of_table(&table("x,grad_x", &draws, |z| format!("{:.5e},{:.5e}", 1e6 + z, -z)), "");
    millions.assert_warns("sig_figs");
    millions.assert_holds("x", 1e6);
    let tiny = of_table(
        &table("x,grad_x,y,grad_y", &draws, |z| {
            format!("{:.6},{:.6},{:.6},{:.6}", 1e-8 * z, -1e8 * z, z + 1.0, -z)
        }),
        "",
    );
    tiny.assert_warns("no control uses the coordinates \"x\"");
    tiny.assert_holds("y", 1.0);
    let thousands =
        of_table(&table("x,grad_x", &draws, |z| format!("{:.5e},{:.5e}", 1e3 + z, -z)), "");
    thousands.assert_warns("digits limit its precision");
    thousands.assert_holds("x", 1e3);
}

/// sbijax#30; cnpy#7 for the order of the numbers
#[test]
fn the_axes_of_an_array_are_stated_and_can_be_exchanged() {
    let draws = autoregression(0.5, 12_000, 1);
    let array = |shape: &str, order: &str, sign: f64, place: fn(usize) -> usize| {
        let header = format!("{{'descr': '<f8', 'fortran_order': {order}, 'shape': {shape}}}\n");
        // Each coordinate of each chain is a stretch of the series.
        let numbers = (0..12_000).flat_map(|k| (sign * draws[place(k)]).to_le_bytes());
        [
            &b"\x93NUMPY\x01\x00"[..],
            &[header.len() as u8, 0],
            header.as_bytes(),
            &numbers.collect::<Vec<_>>(),
        ]
        .concat()
    };
    let folder = |shape, order, place| {
        Folder::new()
            .with("x", array(shape, order, 1.0, place))
            .with("g", array(shape, order, -1.0, place))
    };
    let usual = folder("(4, 1000, 3)", "False", |k| k / 3 + 4000 * (k % 3)).json("x --gradients g");
    let fortran = folder("(4, 1000, 3)", "True", |k| k % 4 * 1000 + k / 4 % 1000 + k / 4000 * 4000)
        .json("x --gradients g");
    let swapped = folder("(1000, 4, 3)", "False", |k| k / 3 % 4 * 1000 + k / 12 + 4000 * (k % 3));
    assert!(usual.json()["chains"] == 4 && usual.stdout == fortran.stdout);
    assert!(usual.stdout == swapped.json("x --gradients g --draws-first").stdout);
    swapped.run("x --gradients g").assert_warns("1000 chains of 4 draws");
}

/// tracer#100 and rstan#769
#[test]
fn a_constant_has_a_value_and_nothing_else() {
    for method in ["auto", "zv"] {
        let flags = format!("--sd --method {method}");
        let outcome = of_table(&log_gammas(&[1000], ",c", |_, _, _| ",0.1".into()), &flags);
        let constant = outcome.quantity("c");
        assert!(
            constant["mean"] == 0.1
                && ["mcse", "ess", "rhat", "vrf"].iter().all(|field| constant[field].is_null())
        );
        assert!(
            constant["warnings"][0].as_str().unwrap().contains("does not vary")
                && !outcome.stderr.contains("disagree")
        );
        assert_relative(
            outcome.number("x", "mean"),
            of_table(&plain_log_gammas(&[1000]), &flags).number("x", "mean"),
            1e-9,
        );
    }
}

/// posterior#167 and #198
#[test]
fn a_constant_chain_is_named_and_counted() {
    let cells = |chain, _, x: f64| {
        format!(",{:?},{}", if chain == 2 { 1.5 } else { x }, u8::from(x > 1.9 && chain != 1))
    };
    let outcome = of_table(&log_gammas(&[500; 4], ",frozen,event", cells), "");
    outcome.assert_warns("frozen, event: as for frozen, the value never changes in chain 3 of 4");
    assert!(outcome.quantity("event")["warnings"].to_string().contains("in chain 2 of 4"));
    assert!(
        outcome.number("frozen", "mcse") > 3.0 * outcome.number("x", "plain_mcse")
            && outcome.number("event", "mcse") > 0.0
    );
}

/// mcmcse#4 and pystan2#442
#[test]
fn the_scale_of_the_numbers_changes_nothing() {
    let draws = autoregression(0.7, 1000, 1);
    let at = |scale: f64| {
        let outcome = of_table(
            &table("x,grad_x,f", &draws, |z| {
                format!("{:e},{:e},{:e}", scale * z, -z / scale, scale * (z + 1.0).abs())
            }),
            "--sd",
        );
        ["mcse", "plain_mcse", "sd"]
            .map(|field| outcome.number("f", field) / scale)
            .into_iter()
            .chain(["ess", "rhat"].map(|field| outcome.number("f", field)))
            .collect::<Vec<_>>()
    };
    let unscaled = at(1.0);
    for scale in [1e-20, 1e-250, 1e200] {
        at(scale)
            .iter()
            .zip(&unscaled)
            .for_each(|(scaled, unscaled)| assert_relative(*scaled, *unscaled, 1e-6));
    }
}

/// mcmcse#1
#[test]
fn dependent_terms_are_told_from_too_few_draws() {
    let twins: String = plain_log_gammas(&[1000])
        .lines()
        .map(|line| format!("{line},{}\n", line.split_once(',').unwrap().1.replace('x', "y")))
        .collect();
    for flags in ["", "--method zv"] {
        let outcome = of_table(&twins, flags);
        outcome.assert_warns("\"y\", since they or their gradients are copies");
        outcome.assert_holds("y", DIGAMMA);
    }
    let header = (0..50).map(|j| format!("x{j},grad_x{j}")).collect::<Vec<_>>().join(",") + ",f\n";
    let row = |z: &[f64]| {
        z.iter().map(|z| format!("{z:?},{:?},", -z)).collect::<String>()
            + &format!("{:?}\n", z[0].cos())
    };
    let wide = header + &autoregression(0.0, 10_000, 1).chunks(50).map(row).collect::<String>();
    of_table(&wide, "--method zv --degree 2")
        .assert_refused("200 draws are too few to fit 1325 controls");
    of_table(&wide, "--degree 2").assert_holds("f", (-0.5f64).exp());
}

/// arviz-stats#428
#[test]
fn each_error_comes_from_the_series_that_is_averaged() {
    const RUNS: u64 = 100;
    // With the persistence −½, x has τ = 1/3 and x² has τ = 5/3. The last is left to the controls.
    let checks = [
        ("x", "plain_mean", "plain_mcse", 0.0),
        ("square", "plain_mean", "plain_mcse", 1.0),
        ("x", "plain_sd", "plain_sd_mcse", 1.0),
        ("size", "mean", "mcse", std::f64::consts::FRAC_2_PI.sqrt()),
    ];
    let mut covered = [0.0; 4];
    for seed in 0..RUNS {
        let outcome = of_table(
            &table("x,grad_x,square,size", &autoregression(-0.5, 1000, seed), |x| {
                format!("{x:?},{:?},{:?},{:?}", -x, x * x, x.abs())
            }),
            "--sd",
        );
        for (covered, (name, value, error, truth)) in covered.iter_mut().zip(checks) {
            *covered += f64::from(
                (outcome.number(name, value) - truth).abs() < 1.96 * outcome.number(name, error),
            ) / RUNS as f64;
        }
        assert_relative(
            outcome.number("x", "plain_sd_mcse"),
            (0.5f64 * 5.0 / 3.0 / 1000.0).sqrt(),
            0.7,
        );
    }
    assert!(
        covered.iter().all(|share| *share > 0.95 - 4.0 * (0.95 * 0.05 / RUNS as f64).sqrt()),
        "{covered:?}"
    );
}

/// pystan2#440 and stan#2820
#[test]
fn a_few_draws_are_refused_and_one_chain_is_enough() {
    for (count, method) in
        (0..4).flat_map(|count| ["auto", "plain", "zv"].map(|method| (count, method)))
    {
        of_table(&plain_log_gammas(&[count]), &format!("--method {method}"))
            .assert_refused("too few draws");
    }
    of_table("", "").assert_refused("too few draws");
    of_table(&plain_log_gammas(&[1000]), "").assert_holds("x", DIGAMMA);
}

/// arviz-stats#395 and cmdstanpy#550
#[test]
fn no_real_digit_is_rounded_away() {
    let draws = autoregression(0.0, 1000, 1);
    let folder = Folder::new().with(
        "t",
        table("big,small", &draws, |z| {
            format!("{:?},{:e}", 62_345_678.9 + 12.0 * z, 3e-9 + 6e-11 * z)
        }),
    );
    let (json, shown, csv) = (
        folder.json("t --method plain"),
        folder.run("t --method plain").stdout,
        folder.run("t --method plain --format csv").stdout,
    );
    assert!(
        shown.contains(&format!(" {:.1}(", json.number("big", "mean")))
            && shown.contains(&format!(" {:.3}(", 1e9 * json.number("small", "mean")))
            && shown.contains(")e-9 "),
        "{shown}"
    );
    for (line, name) in csv.lines().skip(1).zip(["big", "small"]) {
        assert_eq!(
            line.split(',').nth(2).unwrap().parse::<f64>().unwrap(),
            json.number(name, "mean")
        );
    }
}

/// Stan stores the gradient of the potential, and a flipped sign is invisible at degree 1.
#[test]
fn a_wrong_sign_is_refused_and_never_turned_silently() {
    let draws = autoregression(0.3, 1000, 1);
    let [right, flipped] = [-1.0, 1.0]
        .map(|sign| table("x,grad_x", &draws, |z| format!("{:?},{:?}", z + 2.0, sign * z)));
    for flags in ["", "--method zv --degree 1"] {
        of_table(&flipped, flags).assert_refused("so add --potential");
    }
    of_table(&right, "--potential").assert_refused("so leave out --potential");
    assert!(of_table(&flipped, "--potential").stdout == of_table(&right, "").stdout);
}

/// ccsv#11
#[test]
fn line_ends_and_a_byte_order_mark_change_nothing() {
    let windows = |name| format!("\u{feff}{}", example(name).replace('\n', "\r\n"));
    let folder =
        stan::four_chains().with("s", windows("sample_1")).with("d", windows("diagnostic_1"));
    assert_eq!(folder.json("s --diagnostic d").json(), folder.json("s1 --diagnostic d1").json());
}

/// The news of ZVCV 2.1.0 and 2.1.1
#[test]
fn rejected_proposals_keep_their_weight() {
    let (mut stream, mut x) = (RandomStream::new(1, 0), 1.0f64);
    let step = |_| {
        let proposal = x + 3.0 * stream.normal();
        if proposal.exp() - x.exp() - 3.0 * (proposal - x) < stream.exponential() {
            x = proposal;
        }
        x
    };
    let draws: Vec<f64> = (0..8000).map(step).collect();
    let outcome =
        of_table(&table("x,grad_x", &draws, |x| format!("{x:?},{:?}", 3.0 - x.exp())), "");
    assert_close(outcome.number("x", "plain_mean"), draws.iter().sum::<f64>() / 8000.0, 1e-13);
    outcome.assert_holds("x", DIGAMMA);
}
