//! The rows hold the true values.

use lowvar_summary::{Chain, Input, Method, Precision, Reader, Request, Run, WarningKind};
use lowvar_testing::{assert_close, assert_relative};

use crate::{METHODS, assert_holds, gamma_run, log_gammas, run_with, scores, summarise};

/// ψ(3) and ψ′(3), the mean and the variance of x.
const MEAN: f64 = 0.922_784_335_098_467_1;
const VARIANCE: f64 = 0.394_934_066_848_226_4;

#[test]
fn every_method_finds_the_mean_the_standard_deviation_and_a_probability() {
    let run = gamma_run();
    for method in METHODS {
        let request = Request::new().method(method).standard_deviations(true).probability("u>2");
        let summary = summarise(&run, request);
        let x = summary.row("x").unwrap();
        let event = summary.row("P(u>2)").unwrap();
        assert_holds(x.mean(), MEAN);
        assert_holds(x.standard_deviation(), VARIANCE.sqrt());
        assert_holds(event.mean(), 5.0 * (-2f64).exp());
        assert!(event.standard_deviation().is_none() && event.column().is_none());
        let gain = x.mean().unwrap().variance_reduction().unwrap();
        assert!(
            if method == Method::Plain { gain == 1.0 } else { gain > 10.0 },
            "{method:?}: {gain}"
        );
        // The draws are independent, so their own effective size is their number.
        assert_relative(x.effective_sample_size().unwrap() / gain, 2000.0, 0.25);
        assert_close(x.rhat().unwrap(), 1.0, 0.01);
    }
}

#[test]
fn zv_of_degree_one_is_the_regression_on_the_score() {
    let x = log_gammas(2000, 1);
    let scores = scores(&x);
    let mean = |values: &[f64]| values.iter().sum::<f64>() / values.len() as f64;
    let covariance = |first: &[f64], second: &[f64]| {
        let products: Vec<f64> = first.iter().zip(second).map(|(a, b)| a * b).collect();
        mean(&products) - mean(first) * mean(second)
    };
    let slope = covariance(&x, &scores) / covariance(&scores, &scores);
    let summary = summarise(&gamma_run(), Request::new().method(Method::Zv).degree(1));
    let statistic = summary.rows()[0].mean().unwrap();
    assert_eq!(statistic.method(), "zv-1");
    assert_close(statistic.plain().mean(), mean(&x), 1e-12);
    assert_close(statistic.estimate().mean(), mean(&x) - slope * mean(&scores), 1e-12);
    assert_close(summary.score_identity().unwrap(), -covariance(&x, &scores), 0.01);
}

#[test]
fn arrays_and_a_file_of_the_same_numbers_give_the_same_summary() {
    let chains = [log_gammas(700, 1), log_gammas(413, 2)];
    let mut builder = Run::builder().coordinates(["x"]).quantities(["size"]);
    let mut table = String::from("chain,x,grad_x,size\n");
    for (chain, x) in chains.iter().enumerate() {
        let sizes: Vec<f64> = x.iter().map(|x| x.abs()).collect();
        for (x, score) in x.iter().zip(scores(x)) {
            table += &format!("{chain},{x:?},{score:?},{:?}\n", x.abs());
        }
        builder = builder.chain(Chain::new(x).scores(scores(x)).values(sizes));
    }
    let built = builder.build().unwrap();
    let from_file = Reader::new([Input::bytes("t", table)]).read().unwrap();
    for method in METHODS {
        // The second event is rare, so there is a warning to compare too.
        let request = Request::new().method(method).standard_deviations(true);
        let request = request.probability("x>1").probability("x>2.3");
        let summary = summarise(&built, request.clone());
        assert!(summary.warnings().iter().any(|warning| warning.kind() == WarningKind::RareEvent));
        assert_eq!(summary.json(), summarise(&from_file, request).json());
    }
}

#[test]
fn a_quantity_that_is_not_finite_costs_only_its_own_row_and_its_events() {
    let run = run_with(&["root"], |_, x| x.sqrt());
    let summary = summarise(&run, Request::new().probability("root<1"));
    assert_holds(summary.rows()[0].mean(), MEAN);
    for row in &summary.rows()[1..] {
        assert!(row.mean().is_none() && row.effective_sample_size().is_none());
        assert_eq!(row.warnings()[0].kind(), WarningKind::NotFinite);
    }
    let warning = summary.warnings().pop().unwrap().to_string();
    assert!(warning.starts_with("root, P(root<1): chain 1, draw "), "{warning}");
}

#[test]
fn single_precision_bounds_the_error_that_an_exact_fit_claims() {
    let mut stream = lowvar_core::RandomStream::new(1, 0);
    let x: Vec<f64> = (0..2000).map(|_| 1000.0 + stream.normal()).collect();
    let chain = Chain::new(&x).scores(Vec::from_iter(x.iter().map(|x| 1000.0 - x)));
    let error = |precision| {
        let run = Run::builder().coordinates(["x"]).chain(chain.clone()).precision(precision);
        let summary = summarise(&run.build().unwrap(), Request::new());
        summary.rows()[0].mean().unwrap().estimate().standard_error().unwrap()
    };
    // Between 512 and 1024, float32 has steps of 2⁻¹⁴.
    assert_relative(error(Precision::Single), 2f64.powi(-14) / 20.0, 1e-12);
    assert!(error(Precision::Double) < 1e-7);
}

#[test]
fn draws_that_are_rounded_onto_a_threshold_widen_the_error_of_its_probability() {
    let mut stream = lowvar_core::RandomStream::new(1, 0);
    let x: Vec<f64> = (0..4000).map(|_| (10.0 * (50.0 + stream.normal())).round() / 10.0).collect();
    let run = Run::builder().coordinates(["x"]).chain(Chain::new(&x));
    let run = run.precision(Precision::SignificantDigits(3)).build().unwrap();
    let summary = summarise(&run, Request::new().method(Method::Plain).probability("x>50"));
    let event = &summary.rows()[1];
    let share_of_ties = x.iter().filter(|&&x| x == 50.0).count() as f64 / 4000.0;
    let binomial_error = (0.25f64 / 4000.0).sqrt();
    let error = event.mean().unwrap().estimate().standard_error().unwrap();
    assert_relative(error, binomial_error.hypot(0.5 * share_of_ties), 0.05);
    assert!(event.warnings()[0].to_string().ends_with("have the sampler keep more digits"));
}

#[test]
fn a_run_whose_coordinates_were_all_left_out_gets_plain_averages_and_the_reason() {
    let x: Vec<f64> = log_gammas(500, 1).iter().map(|x| f64::from((1e7 + x) as f32)).collect();
    let chain = Chain::new(&x).scores(scores(&log_gammas(500, 1)));
    let run = Run::builder().coordinates(["x"]).chain(chain).precision(Precision::Single);
    let summary = summarise(&run.build().unwrap(), Request::new().method(Method::Zv));
    assert_eq!(summary.rows()[0].mean().unwrap().method(), "plain");
    assert!(summary.warnings()[0].to_string().starts_with("no control uses the coordinates \"x\""));
}
