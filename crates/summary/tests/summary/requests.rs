//! What a request selects, refuses and passes on to its runner.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use lowvar_summary::{Chain, ErrorKind, Method, Request, Row, Run, Runner, Setting, Summary};

use crate::{METHODS, gamma_run, log_gammas, run_with, scores, summarise};

#[test]
fn variables_come_once_and_in_the_order_asked_for() {
    let run = run_with(&["b[1]", "b[2]", "bb", "A[Ulm, slope]"], |k, x| x + k as f64);
    let names = |request: Request| -> Vec<String> {
        let summary = summarise(&run, request.method(Method::Plain));
        summary.rows().iter().map(Row::name).map(String::from).collect()
    };
    assert_eq!(names(Request::new()), ["x", "b[1]", "b[2]", "bb", "A[Ulm, slope]"]);
    let chosen = Request::new().probability("bb > 3").variables(["b[2]", "A[Ulm,slope]", "b"]);
    assert_eq!(names(chosen.clone()), ["b[2]", "A[Ulm, slope]", "b[1]", "P(bb > 3)"]);
    assert_eq!(names(chosen.variables([""; 0])), ["P(bb > 3)"]);
}

#[test]
fn each_comparison_counts_the_draws_that_satisfy_it() {
    let values = [0.0, 1.0, 1.0, 2.0, 2.0, 2.0, 2.0, 3.0];
    let run = Run::builder().coordinates(["k"]).chain(Chain::new(&values)).build().unwrap();
    for (event, count) in
        [("k<2", 3), ("k<=2", 7), ("k>2", 1), ("k>=2", 5), ("k==1", 2), ("k!=1", 6), ("0<k<=1", 2)]
    {
        let summary = summarise(&run, Request::new().method(Method::Plain).probability(event));
        let probability = summary.rows()[1].mean().unwrap().estimate().mean();
        lowvar_testing::assert_close(probability, f64::from(count) / 8.0, 1e-14);
    }
}

#[test]
fn a_bad_request_is_refused_in_words_that_need_no_command_line() {
    let run = gamma_run();
    let new = Request::new;
    for (request, cause) in [
        (new().variables(["y"]), "there is no variable \"y\"; choose from x, u"),
        (new().variables([""; 0]), "no variable and no event was asked for"),
        (new().probability("x"), "compares nothing; write it as in beta[2]>0"),
        (new().probability("x!1"), "has an unknown sign"),
        (
            new().variables(["exp(x)"]),
            "is an expression, and not a variable; ask for it as a derived",
        ),
        (new().quantiles([0.5, 97.5]), "has 97.5; give probabilities between 0 and 1"),
        (new().quantiles([f64::NAN]), "has NaN"),
        (new().quantiles((1..2000).map(|k| f64::from(k) / 2000.0)), "at most 1000"),
        (new().interval(1.0), "the interval is 1.0; give a mass between 0 and 1"),
        (new().densities(1), "give from 2 to"),
        (new().degree(0), "degree is 0"),
        (new().degree(6), "auto has no degree above 5"),
        (new().method(Method::Plain).degree(2), "plain averages have no degree"),
        (new().effort(f64::NAN), "effort is not positive"),
        (new().method(Method::Zv).effort(2.0), "only auto has an effort"),
    ] {
        let error = Summary::new(&run, &request).unwrap_err();
        let text = error.to_string();
        assert_eq!(error.kind(), ErrorKind::InvalidSetting);
        assert!(text.contains(cause) && !text.contains("--"), "{text}");
    }
    let renamed = new().probability("x").setting_name(Setting::Probability, "--event");
    assert!(Summary::new(&run, &renamed).unwrap_err().to_string().contains("as in --event 'beta"));
}

#[test]
fn scores_that_are_missing_or_flipped_are_refused_unless_none_is_needed() {
    let x = log_gammas(1000, 1);
    let flipped: Vec<f64> = scores(&x).iter().map(|score| -score).collect();
    let build = |chain| Run::builder().coordinates(["x"]).chain(chain).build().unwrap();
    let without_scores = build(Chain::new(&x));
    let with_flipped_scores = build(Chain::new(&x).scores(&flipped));
    for method in METHODS {
        let refusal = |run| Summary::new(run, &Request::new().method(method)).err();
        let needs_scores = method != Method::Plain;
        assert_eq!(
            refusal(&without_scores).map(|error| error.kind()),
            needs_scores.then_some(ErrorKind::MissingScores)
        );
        assert_eq!(
            refusal(&with_flipped_scores).map(|error| error.is_flipped_sign()),
            needs_scores.then_some(true)
        );
    }
}

#[test]
fn the_runner_hears_of_progress_and_can_cancel() {
    let run = gamma_run();
    for method in METHODS {
        let flag = Arc::new(AtomicBool::new(false));
        let runner = Runner::with_threads(2).unwrap().cancel_flag(Arc::clone(&flag));
        let request = Request::new().method(method).standard_deviations(true).plot(true);
        let request = request.derive("x*u").probability("u>2");
        let on_two_threads = summarise(&run, request.clone().runner(&runner));
        let on_one = summarise(&run, request.clone().runner(&Runner::with_threads(1).unwrap()));
        assert_eq!(on_two_threads.rows(), on_one.rows());

        let runner = runner.on_progress(move |_| flag.store(true, Ordering::Relaxed));
        let error = Summary::new(&run, &request.runner(&runner)).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Cancelled);
    }
}

#[test]
fn the_types_can_cross_threads() {
    fn assert_send_and_sync<T: Send + Sync>() {}
    assert_send_and_sync::<(Run, Request, Summary)>();
}
