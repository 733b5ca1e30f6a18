use lowvar_estimators::{Runner, WarningKind};

use super::*;

/// `v ~ N(0, 0.2²)`, then pairs `a ~ N(v, eᵛ)` and `b ~ N(1 + 0.3 a², 1)`.
fn hierarchy(pairs: usize, count: usize, seed: u64) -> Rows {
    Rows::independent(count, seed, |stream| {
        let level = 0.2 * stream.normal();
        let (mut x, mut s) = (vec![level], vec![-25.0 * level]);
        for _ in 0..pairs {
            let (first, second, spread) = (stream.normal(), stream.normal(), (0.5 * level).exp());
            let own = level + spread * first;
            x.extend([own, 1.0 + 0.3 * own * own + second]);
            s.extend([0.6 * own * second - first / spread, -second]);
            s[0] += first / spread + 0.5 * (first * first - 1.0);
        }
        (x, s)
    })
}

/// The mean of each `b`.
fn truth() -> f64 {
    1.0 + 0.3 * (0.04 + 0.02f64.exp())
}

fn some_of_b() -> TestFunctions<'static> {
    TestFunctions::new(4, |x, out| out.iter_mut().enumerate().for_each(|(k, f)| *f = x[2 + 2 * k]))
}

#[test]
fn growth_beats_the_shared_bases_on_any_number_of_threads() {
    let draws = hierarchy(20, 2000, 1).draws();
    let run = |estimator: AutoEstimator| estimator.estimate(&draws, &some_of_b()).unwrap();
    let [one, three] = [1, 3]
        .map(|threads| run(AutoEstimator::new().runner(&Runner::with_threads(threads).unwrap())));
    assert!(one == three && one.warnings().is_empty());
    for (grown, shared) in one.means().iter().zip(run(AutoEstimator::new().max_degree(3)).means()) {
        assert_holds(grown, truth());
        assert_holds(shared, truth());
        assert!(grown.method().to_string().starts_with("zv-grown"));
        assert!(
            grown.variance_reduction().unwrap() > 3.0 * shared.variance_reduction().unwrap(),
            "{grown:?} {shared:?}"
        );
    }
}

#[test]
fn more_dimensions_than_draws_still_gain() {
    // With so few draws, a chance sign of an edge would widen the error bar past the plain one.
    let result = AutoEstimator::new()
        .unbounded(true)
        .estimate(&hierarchy(250, 400, 2).draws(), &some_of_b())
        .unwrap();
    for mean in result.means() {
        assert_holds(mean, truth());
        assert!(mean.variance_reduction().unwrap() > 2.0, "{mean:?}");
    }
}

#[test]
fn a_long_run_trains_on_a_part_and_adjusts_all() {
    let draws = hierarchy(8, 20_000, 3).draws();
    let function = TestFunctions::scalar(|x| x[2] * x[4]);
    let mean = AutoEstimator::new().estimate(&draws, &function).unwrap().means()[0].clone();
    // E (1 + 0.3 (v² + eᵛ))², with E v²eᵛ = (0.04 + 0.04²) e^0.02.
    let fourth = 3.0 * 0.0016 + 2.0 * 0.0416 * 0.02f64.exp() + 0.08f64.exp();
    assert_holds(&mean, 2.0 * truth() - 1.0 + 0.09 * fourth);
    assert!(
        mean.method().to_string().starts_with("zv-grown")
            && mean.variance_reduction().unwrap() > 20.0,
        "{mean:?}"
    );
}

#[test]
fn the_budget_serves_the_first_quantities_and_says_what_it_cut() {
    let draws = hierarchy(250, 400, 2).draws();
    let result =
        AutoEstimator::new().unbounded(true).effort(1e-3).estimate(&draws, &some_of_b()).unwrap();
    let [warning] = result.warnings() else { panic!("{:?}", result.warnings()) };
    assert!(
        warning.to_string().contains("first 1 of 4")
            && warning.to_string().contains("3 had a short search"),
        "{warning}"
    );
    assert_eq!(result.means()[0].method().to_string(), "zv-grown");
    for mean in &result.means()[1..] {
        assert_holds(mean, truth());
        assert!(
            mean.method().to_string() == "zv-nearby"
                && mean.estimate().warns_of(WarningKind::OverBudget),
            "{mean:?}"
        );
    }
}

#[test]
fn pure_noise_is_left_alone() {
    let (draws, mut stream) = (hierarchy(20, 1000, 4).draws(), RandomStream::new(5, 0));
    let values =
        [(); 4].map(|()| lowvar_estimators::Matrix::from_fn(250, 10, |_, _| stream.normal()));
    let result = AutoEstimator::new()
        .estimate(&draws, &TestFunctions::from_values(&values).unwrap())
        .unwrap();
    result.means().iter().for_each(|mean| assert_plain(mean, "no controls beat it"));
}
