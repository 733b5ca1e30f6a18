//! Quantiles, intervals, densities and the probabilities of ranges hold their true values.

use lowvar_core::RandomStream;
use lowvar_summary::{Chain, Method, Request, Run, Statistic};
use lowvar_testing::{assert_close, assert_relative};

use crate::{METHODS, assert_holds, gamma_run, run_with, summarise};

/// The distribution function of u = eˣ, which has the Gamma(3) distribution.
fn gamma_cdf(u: f64) -> f64 {
    1.0 - (1.0 + u + 0.5 * u * u) * (-u).exp()
}

fn gamma_density(u: f64) -> f64 {
    0.5 * u * u * (-u).exp()
}

/// Where a rising function crosses zero, between 0 and `end`.
fn root(function: impl Fn(f64) -> f64, end: f64) -> f64 {
    let halve = |[low, high]: [f64; 2], _| {
        let middle = 0.5 * (low + high);
        if function(middle) < 0.0 { [middle, high] } else { [low, middle] }
    };
    (0..60).fold([0.0, end], halve)[0]
}

fn gamma_quantile(probability: f64) -> f64 {
    root(|u| gamma_cdf(u) - probability, 50.0)
}

#[track_caller]
fn assert_gains(statistic: &Statistic, least: f64) {
    assert!(statistic.variance_reduction() > Some(least), "{statistic:?}");
}

#[test]
fn every_method_finds_the_quantiles_and_only_auto_gains() {
    for method in METHODS {
        let request = Request::new().method(method).quantiles([0.9, 0.2]).interval(0.95);
        let summary = summarise(&gamma_run(), request.derive("1/u"));
        let truths: [fn(f64) -> f64; 3] =
            [|p| gamma_quantile(p).ln(), gamma_quantile, |p| 1.0 / gamma_quantile(1.0 - p)];
        for (row, truth) in summary.rows().iter().zip(truths) {
            let interval = row.interval().unwrap();
            let asked = row.quantiles().iter().map(|own| (own.probability(), own.value()));
            let usual = [
                (0.025, interval.lower()),
                (0.5, row.median().unwrap()),
                (0.975, interval.upper()),
            ];
            for (probability, statistic) in asked.chain(usual) {
                assert_holds(Some(statistic), truth(probability));
                match method {
                    Method::Auto => assert_gains(statistic, 10.0),
                    _ => assert_eq!(statistic.method(), "plain"),
                }
            }
        }
        let says_so = summary.notes().iter().any(|note| note.to_string().contains("only auto"));
        assert_eq!(says_so, !matches!(method, Method::Auto | Method::Plain));
    }
}

#[test]
fn the_highest_density_interval_has_equal_densities_at_its_ends() {
    let upper_end = |lower: f64| gamma_quantile(gamma_cdf(lower) + 0.9);
    let lower = root(|u| gamma_density(u) - gamma_density(upper_end(u)), gamma_quantile(0.1));
    let summary = summarise(&gamma_run(), Request::new().interval(0.9).highest_density(true));
    let interval = summary.row("u").unwrap().interval().unwrap();
    assert_holds(Some(interval.lower()), lower);
    assert_holds(Some(interval.upper()), upper_end(lower));
}

#[test]
fn the_density_is_that_of_the_quantity_on_its_own_scale() {
    let run = run_with(&["u", "k"], |k, x| if k == 0 { x.exp() } else { x.exp().floor() });
    let summary = summarise(&run, Request::new().densities(40));
    let density = summary.row("u").unwrap().density().unwrap();
    assert_eq!(density.points().len(), 40);
    let errors = density.standard_errors().unwrap();
    for ((&u, &value), error) in density.points().iter().zip(density.values()).zip(errors) {
        lowvar_testing::assert_within_error(value, *error, gamma_density(u));
    }
    assert!(summary.row("k").unwrap().density().is_none());
}

#[test]
fn every_way_to_write_a_range_gains_more_than_its_indicator_could() {
    let inside = gamma_cdf(4.0) - gamma_cdf(2.0);
    for (event, truth) in [
        ("u>2", 1.0 - gamma_cdf(2.0)),
        ("2*2>=u", gamma_cdf(4.0)),
        ("not u<2", 1.0 - gamma_cdf(2.0)),
        ("2<u<=4", inside),
        ("u<4 & u>2", inside),
        ("!(u>4) and u>2 and u>1", inside),
        ("abs(u-3)<1", inside),
        ("abs(u-3)>1", 1.0 - inside),
        ("!(2<u<4)", 1.0 - inside),
        ("u<2 | u>4", 1.0 - inside),
        ("x>log(4)-x", 1.0 - gamma_cdf(2.0)),
    ] {
        let summary = summarise(&gamma_run(), Request::new().variables([""; 0]).probability(event));
        let probability = summary.rows()[0].mean().unwrap();
        assert_holds(Some(probability), truth);
        assert_gains(probability, 100.0);
        assert_eq!(summary.warnings(), [], "{event}");
    }
}

#[test]
fn events_in_two_coordinates_hold_and_keep_their_plain_share() {
    // a and b are the logarithms of independent exponential variables, so a − b is logistic.
    let mut stream = RandomStream::new(1, 0);
    let x: Vec<f64> = (0..8000).map(|_| stream.exponential().ln()).collect();
    let chain = Chain::new(&x).scores(Vec::from_iter(x.iter().map(|x| 1.0 - x.exp())));
    let run = Run::builder().coordinates(["a", "b"]).chain(chain).build().unwrap();
    let request = Request::new().probability("a-b>0.3").probability("a>0 & b<0");
    let summary = summarise(&run, request);
    let [difference, quadrant] = [2, 3].map(|row| summary.rows()[row].mean().unwrap());
    assert_holds(Some(difference), 1.0 / (1.0 + 0.3f64.exp()));
    assert_gains(difference, 30.0);
    let above_one = (-1f64).exp();
    assert_holds(Some(quadrant), above_one * (1.0 - above_one));
    let count = x.chunks(2).filter(|draw| draw[0] - draw[1] > 0.3).count();
    assert_close(difference.plain().mean(), count as f64 / 4000.0, 1e-12);
}

#[test]
fn a_mass_on_a_threshold_is_counted_as_the_sign_says() {
    // Under 1% of the draws are capped, which need not make the quantity count as discrete.
    let run = run_with(&["capped"], |_, x| x.exp().min(9.0));
    let summary =
        summarise(&run, Request::new().probability("capped>=9").probability("1<capped<9"));
    assert_holds(summary.rows()[2].mean(), 1.0 - gamma_cdf(9.0));
    assert_holds(summary.rows()[3].mean(), gamma_cdf(9.0) - gamma_cdf(1.0));
}

#[test]
fn a_number_does_not_depend_on_what_else_was_asked_for() {
    let run = gamma_run();
    let request = Request::new().probability("u>2");
    let few = summarise(&run, request.clone().quantiles([0.025]));
    let many = summarise(&run, request.standard_deviations(true).quantiles([0.3]).plot(true));
    for (few, many) in few.rows().iter().zip(many.rows()) {
        assert_eq!(few.mean(), many.mean());
        let lower = few.quantiles().first().map(|quantile| quantile.value());
        assert_eq!(lower, many.interval().map(|interval| interval.lower()));
    }
}

#[test]
fn the_effective_sizes_are_those_of_the_plain_draws() {
    let summary = summarise(&gamma_run(), Request::new());
    let [x, u] = summary.rows() else { panic!() };
    assert_relative(x.bulk_effective_sample_size().unwrap(), 2000.0, 0.25);
    assert_relative(x.tail_effective_sample_size().unwrap(), 2000.0, 0.25);
    // Ranks are the same on every scale.
    assert_eq!(x.bulk_effective_sample_size(), u.bulk_effective_sample_size());
    assert_eq!(x.tail_effective_sample_size(), u.tail_effective_sample_size());
}
