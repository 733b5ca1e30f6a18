//! From a log density to the table, through lowvar's own samplers.

use lowvar_estimators::{AutoMcmc, Sampler, Scalar, log_density_fn};
use lowvar_summary::{Request, Run, Runner, Summary, WarningKind};
use lowvar_testing::assert_within_error;

/// The mean of the first row, with its standard error and its gain.
fn first_mean(summary: &Summary) -> (f64, f64, f64) {
    let mean = summary.rows()[0].mean().unwrap();
    (
        mean.estimate().mean(),
        mean.estimate().standard_error().unwrap(),
        mean.variance_reduction().unwrap_or(1.0),
    )
}

#[test]
fn a_log_density_gives_the_exact_moments() {
    // The logarithm of a Gamma(3) variable, and a normal variable about half of it.
    let target = log_density_fn(2, |x| 3.0 * x[0] - x[0].exp() - 0.5 * (x[1] - 0.5 * x[0]).powi(2));
    let draws = AutoMcmc::new(&target.unwrap()).budget(20_000).sample().unwrap();
    let run = Run::from_draws(&draws, ["a", "b"]).unwrap();
    let summary = Summary::new(&run, &Request::new()).unwrap();
    let (mean, error, gain) = first_mean(&summary);
    assert_within_error(mean, error, 0.922_784_335_098_467);
    assert!(gain > 1000.0 && summary.warnings().is_empty(), "{}", summary.table());
    assert!(Run::from_draws(&draws, ["a"]).is_err());
}

#[test]
fn a_boundary_that_the_sampler_met_leaves_plain_averages_until_it_is_declared() {
    let gamma = log_density_fn(1, |x| 0.5 * x[0].ln() - x[0]).unwrap();
    let chains = Sampler::rwm(&gamma, 2.0).start(&[1.0]).draws(1500).build().unwrap();
    let run = Run::from_draws(&Runner::new().store(&chains).unwrap(), ["x"]).unwrap();
    let undeclared = Summary::new(&run, &Request::new()).unwrap();
    assert!(undeclared.warnings().iter().any(|warning| warning.kind() == WarningKind::Boundary));
    let declared = Summary::new(&run, &Request::new().bounds("x>0")).unwrap();
    let (mean, error, gain) = first_mean(&declared);
    assert_within_error(mean, error, 1.5);
    assert!(gain > 100.0 && first_mean(&undeclared).2 == 1.0, "{}", declared.table());
}

#[test]
fn one_declared_bound_does_not_explain_another() {
    let cut =
        log_density_fn(2, |x| 0.5 * x[0].ln() - x[0] - 0.5 * x[1] * x[1] + 0.0 * (x[1] + 3.0).ln());
    let cut = cut.unwrap();
    let chains = Sampler::rwm(&cut, 1.0).start(&[1.0, 0.0]).draws(500).build().unwrap();
    let run = Run::from_draws(&Runner::new().store(&chains).unwrap(), ["x", "y"]).unwrap();
    let gain = |request: Request| first_mean(&Summary::new(&run, &request).unwrap()).2;
    assert_eq!(gain(Request::new().bounds("x>0")), 1.0);
    assert!(gain(Request::new().bounds("x>0").bounds("y>-3")) > 2.0);
}

#[test]
fn biased_draws_are_refused() {
    let normal = log_density_fn(1, |x| -0.5 * x[0] * x[0]).unwrap();
    for sampler in [Sampler::ula(&normal, 0.5), Sampler::mala(&normal, 0.5).decreasing_steps(0.1)] {
        let draws = Runner::new().store(&sampler.draws(100).build().unwrap()).unwrap();
        assert!(Run::from_draws(&draws, ["x"]).unwrap_err().to_string().contains("bias"));
    }
}
