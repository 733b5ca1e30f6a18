//! What the columns of a table are for.

use lowvar_io::{DrawSource, ErrorKind, Input, Run, WarningKind};

use crate::assert_refused;
use crate::tables::*;

const ROWS: usize = 120;

/// A table of a coordinate `x`, after which come further columns.
fn beside_x(header: &str, cells: impl Fn(usize, f64) -> String) -> String {
    let x = normals(ROWS, 1);
    table(&format!("x,grad_x,{header}"), 0..ROWS, |k| {
        format!("{},{},{}", x[k], -x[k], cells(k, x[k]))
    })
}

fn with_column(name: &str, cell: impl Fn(usize, f64) -> f64) -> Run {
    plain(&beside_x(name, |k, x| cell(k, x).to_string()))
}

#[test]
fn weights_get_one_warning_or_a_refusal() {
    for name in ["weight", "Weights", "multiplicity", "log_weight", "LW", "logw", "log.weights"] {
        let run = with_column(name, |_, x| x.exp());
        assert_eq!(names(&run), ["x", name]);
        assert_warnings(&run, &["all results are unweighted"]);
    }
    let both = beside_x("weight,lw", |_, x| format!("{},{x}", x.exp()));
    let files = [Input::bytes("1", &both), Input::bytes("2", &both)];
    assert_warnings(&lowvar_io::Reader::new(files).read().unwrap(), &["\"weight\", \"lw\""]);
    assert_warnings(&plain("# weight  u\n3  0.5\n1  -0.25\n2  1.5\n"), &["unweighted"]);

    let reserved = beside_x(".log_weight", |_, x| x.to_string());
    assert_refused(reader(&reserved).read(), ErrorKind::Malformed, "gives the draws weights");
}

#[test]
fn what_cannot_be_a_weight_that_matters_gets_no_warning() {
    assert_warnings(&with_column("weight", |_, x| x), &[]);
    assert_warnings(&with_column("weight[1]", |_, x| x.exp()), &[]);
    assert_warnings(&with_column(".log_weight", |_, _| -4.0), &[]);
    let coordinate = beside_x("weight,grad_weight", |_, x| format!("{},{}", x.exp(), x.sin()));
    assert_warnings(&plain(&coordinate), &[]);
}

#[test]
fn a_counter_is_known_by_its_values() {
    for name in ["state", "Gen", "iter__", "Sample"] {
        let run = with_column(name, |k, _| 1000.0 * k as f64);
        assert_eq!(names(&run), ["x"]);
        assert_warnings(&run, &[]);
    }
    let run = with_column("tick", |k, _| 5.0 * k as f64);
    assert_eq!(names(&run), ["x"]);
    assert_warnings(&run, &["only number the draws"]);
    assert_eq!(names(&with_column("draw", |_, x| f64::from(x > 0.7))), ["x", "draw"]);
}

#[test]
fn a_variable_may_be_called_chain() {
    let run = with_column("Chain", |_, x| x.sin());
    assert!(names(&run) == ["x", "Chain"] && run.draws().chain_count() == 1);

    let run = plain(&beside_x("Chain,.chain", |k, x| format!("{},{}", x.sin(), k / 60)));
    assert!(names(&run) == ["x", "Chain"] && run.draws().chain_count() == 2);

    let discrete = beside_x("Chain", |_, x| x.abs().floor().to_string());
    assert_refused(reader(&discrete).read(), ErrorKind::Malformed, "changes irregularly");
}

#[test]
fn the_samplers_own_columns_are_passed_over() {
    let cells = |k: usize, x: f64| format!("{},0.{},{},{x}", k / 60, 8 + k / 60, 2 + k % 3);
    for header in [
        "chain__,stepsize__,treedepth__,sigma_log__",
        "chain,step_size_bar,tree_depth,sigma_log__",
        "chain,step_size,n_leapfrog__,sigma_log__",
    ] {
        let run = plain(&beside_x(header, cells));
        assert_eq!(names(&run), ["x", "sigma_log__"]);
        assert_warnings(&run, &[]);
    }
    let beside_stans = beside_x("stepsize__,n_steps", |k, _| format!("0.8,{}", k % 3));
    assert_eq!(names(&plain(&beside_stans)), ["x", "n_steps"]);
    assert_eq!(names(&with_column("step_size", |_, _| 0.8)), ["x"]);
    assert_eq!(names(&with_column("step_size", |_, x| x.exp())), ["x", "step_size"]);
}

#[test]
fn divergences_are_read_from_the_draws_or_the_values() {
    let expected: Vec<bool> = (0..ROWS).map(|k| k % 50 == 7).collect();
    let draws = beside_x("y", |_, x| x.sin().to_string());
    for run in [
        with_column("divergent__", |k, _| f64::from(expected[k])),
        with_values(&draws, &table("diverging", 0..ROWS, |k| expected[k].to_string())).unwrap(),
    ] {
        assert_eq!(run.divergence_flags(0), Some(&expected[..]));
        assert_warnings(&run, &["3 of the draws ended in a divergence"]);
        assert_eq!(run.warnings()[0].kind(), WarningKind::Divergences);
    }
}

#[test]
fn the_log_density_is_lp_or_the_named_column_with_its_own_sign() {
    let x = normals(ROWS, 1);
    let log_densities: Vec<f64> = x.iter().map(|x| -x * x / 2.0).collect();
    let expected = Some(&log_densities[..]);
    let run = with_column("lp__", |k, _| log_densities[k]);
    assert!(run.log_densities(0) == expected && names(&run) == ["x", "lp__"]);

    let text = beside_x("lp__,logp", |k, x| format!("{x},{}", log_densities[k]));
    let run = reader(&text).log_density("logp").potential(true).read().unwrap();
    assert_eq!(run.log_densities(0), expected);
    let misspelt = reader(&text).log_density("log_p").read();
    assert_refused(misspelt, ErrorKind::InvalidSetting, "the nearest are \"logp\"");

    // Gradients without names pair with the other columns.
    let draws = table("lp__,x", 0..ROWS, |k| format!("{},{}", log_densities[k], x[k]));
    let gradients = table("", 0..ROWS, |k| (-x[k]).to_string());
    let run = reader(&draws).gradients([Input::bytes("g", gradients)]).read().unwrap();
    assert!(run.log_densities(0) == expected && run.coordinates() == ["x"]);
}

#[test]
fn a_name_that_draws_and_values_share_gives_one_row_of_that_name() {
    let x = normals(ROWS, 1);
    let draws = beside_x("sigma", |_, x| x.sin().to_string());
    let values = table("x,sigma", 0..ROWS, |k| format!("{},{}", x[k], x[k].exp()));
    let run = with_values(&draws, &values).unwrap();
    assert_eq!(names(&run), ["x", "sigma", "values(sigma)"]);
    assert_eq!(run.values(2)[0][0], x[0].exp());
    assert_warnings(&run, &["values(NAME): \"sigma\";"]);
}

#[test]
fn an_element_pairs_with_its_gradient_in_any_spelling() {
    for (header, name) in [
        ("\"A[2, 1]\",\"grad_A[2,1]\"", "A[2, 1]"),
        ("A.1.2,\"grad_A[1,2]\"", "A.1.2"),
        ("\"a.b[1,2]\",grad_a.b.1.2.", "a.b[1,2]"),
        ("A[1,2,3],grad_A[1, 2, 3]", "A[1,2,3]"),
    ] {
        let run = plain(&format!("{header}\n0.51234,-0.51234\n-1.25123,1.25123\n"));
        assert!(run.coordinates() == [name] && names(&run) == [name], "{header}");
    }
    assert!(!plain("A.12,\"grad_A[1,2]\"\n0.5,-0.5\n-1.25,1.25\n").has_scores());
}
