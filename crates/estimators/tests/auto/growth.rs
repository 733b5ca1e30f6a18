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
fn the_budget_serves_the_largest_error_first_and_says_what_it_cut() {
    let draws = hierarchy(250, 400, 2).draws();
    let run = |estimator: AutoEstimator| {
        estimator.unbounded(true).estimate(&draws, &some_of_b()).unwrap()
    };
    let shared = run(AutoEstimator::new().max_degree(3));
    let size = |k: &usize| shared.means()[*k].effective_sample_size().unwrap();
    let least_precise = (0..4).min_by(|a, b| size(a).total_cmp(&size(b))).unwrap();

    // This pays for one full search and three short ones.
    let result = run(AutoEstimator::new().effort(0.015));
    let [warning] = result.warnings() else { panic!("{:?}", result.warnings()) };
    assert!(
        warning.to_string().contains("1 of 4 means, until the work budget ran out; 3 of the rest"),
        "{warning}"
    );
    for (k, mean) in result.means().iter().enumerate() {
        assert_holds(mean, truth());
        let is_served = k == least_precise;
        let method = if is_served { "zv-grown" } else { "zv-nearby" };
        assert!(mean.method().to_string().starts_with(method), "{k}: {mean:?}");
        assert_eq!(mean.estimate().warns_of(WarningKind::OverBudget), !is_served);
    }
}

/// Noise has the largest errors, since nothing gains on it.
#[test]
fn the_search_gives_up_on_noise_but_not_on_what_was_asked_before_it() {
    let draws = hierarchy(20, 2000, 1).draws();
    let functions = TestFunctions::new(64, |x, out| {
        let mut stream = RandomStream::new(x[0].to_bits(), 0);
        for (k, value) in out.iter_mut().enumerate() {
            *value = if k < 4 { x[2 + 2 * k] } else { stream.normal() };
        }
    });
    let [one, three] = [1, 3].map(|threads| {
        let estimator = AutoEstimator::new().runner(&Runner::with_threads(threads).unwrap());
        estimator.estimate(&draws, &functions).unwrap()
    });
    assert!(one == three);
    let [warning] = one.warnings() else { panic!("{:?}", one.warnings()) };
    assert!(warning.to_string().contains("until the searches stopped paying"), "{warning}");
    for mean in &one.means()[..4] {
        assert_holds(mean, truth());
        assert!(mean.method().to_string().starts_with("zv-grown"), "{mean:?}");
    }
}

/// The best control of each `b` is a polynomial, which soft variables can only approximate.
#[test]
fn a_nearly_polynomial_problem_grows_in_the_states() {
    let result = AutoEstimator::new().estimate(&hierarchy(20, 4000, 6).draws(), &some_of_b());
    for mean in result.unwrap().means() {
        assert_eq!(mean.method().to_string(), "zv-grown");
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
