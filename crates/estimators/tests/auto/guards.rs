use lowvar_estimators::{ErrorKind, Runner, Sampler, WarningKind, check_scores, target_fn};

use super::*;

#[track_caller]
fn assert_refused(rows: &Rows, cause: &str) {
    let error = rows.means().unwrap_err();
    assert!(
        error.kind() == ErrorKind::WrongGradient && error.to_string().contains(cause),
        "{error}"
    );
}

fn changed(mut rows: Rows, change: impl FnOnce(&mut Vec<f64>)) -> Rows {
    change(&mut rows.scores);
    rows
}

fn sampled(sampler: Sampler<'_>) -> Rows {
    let draws = Runner::new().store(&sampler.chains(1).build().unwrap()).unwrap();
    let [states, scores] = [draws.states(0), draws.scores(0)].map(Option::unwrap);
    let dim = states.columns();
    let flat = |m: &lowvar_estimators::Matrix| {
        (0..m.rows() * dim).map(|k| m[(k / dim, k % dim)]).collect()
    };
    Rows { dim, states: flat(&states), scores: flat(&scores) }
}

#[test]
fn wrong_scores_are_refused_by_their_cause() {
    for count in [200, 4000] {
        assert_refused(
            &changed(Rows::skewed(count, 1), |s| s.iter_mut().for_each(|s| *s = -*s)),
            "sign of the gradients is flipped",
        );
        assert_refused(&changed(Rows::skewed(count, 1), |s| s.rotate_left(count)), "do not pair");
    }
    let rows = Rows::normal(12, 4000, 2);
    assert_refused(
        &changed(rows.clone(), |s| s.iter_mut().skip(7).step_by(12).for_each(|s| *s = -*s)),
        "in coordinate 7",
    );
    assert_refused(
        &changed(rows.clone(), |s| s.chunks_mut(12).for_each(|row| row.swap(3, 5))),
        "in coordinates 3, 5",
    );
    assert_refused(
        &changed(rows.clone(), |s| s.iter_mut().for_each(|s| *s *= 0.8)),
        "do not match",
    );
    let (names, draws) = (
        ["a".into(), "b".into()],
        changed(Rows::normal(2, 4000, 2), |s| s.iter_mut().step_by(2).for_each(|s| *s *= 3.0))
            .draws(),
    );
    assert!(
        check_scores(&draws, &names, &Runner::new())
            .unwrap_err()
            .to_string()
            .contains("coordinate a")
    );
}

#[test]
fn rows_that_are_one_off_are_refused_on_a_slow_chain_too() {
    let target = Gaussian::new(&[1.0, -2.0], &[2.0, 0.6, 0.6, 1.0]).unwrap();
    for sampler in [Sampler::rwm(&target, 0.05), Sampler::mala(&target, 0.02)] {
        let rows = sampled(sampler.draws(4000));
        assert!(rows.means().is_ok());
        assert_refused(&changed(rows.clone(), |s| s.rotate_left(2)), "one row early or late");
        assert_refused(&changed(rows, |s| s.rotate_right(2)), "one row early or late");
    }
}

#[test]
fn right_scores_pass_however_little_the_chain_explored() {
    let heavy = target_fn(30, |x, gradient| {
        gradient.iter_mut().zip(x).for_each(|(partial, x)| *partial = 4.0 * x / (3.0 + x * x));
        x.iter().map(|x| 2.0 * (3.0 + x * x).ln()).sum()
    });
    // MALA never nears the edge of this Gamma(1.2) density, where much of the identity lies.
    let steep = target_fn(1, |x, gradient| {
        gradient[0] = 1.0 - 0.2 / x[0];
        if x[0] > 0.0 { x[0] - 0.2 * x[0].ln() } else { f64::INFINITY }
    });
    for seed in 0..40 {
        let stuck = Sampler::rwm(&heavy, 1e-3).draws(200).start(&[2.0; 30]);
        for sampler in [stuck, Sampler::mala(&steep, 0.5).start(&[1.0]).draws(4000)] {
            check_scores(&sampled(sampler.seed(seed)).draws(), &[], &Runner::new()).unwrap();
        }
    }
}

#[test]
fn a_missing_jacobian_or_a_boundary_leaves_the_plain_average() {
    let without_jacobian =
        changed(Rows::skewed(4000, 1), |s| s.iter_mut().step_by(2).for_each(|s| *s -= 1.0));
    let result = without_jacobian.means().unwrap();
    assert_plain(&result.means()[0], "fail a Stein identity in coordinate 0");
    assert!(result.warnings()[0].kind() == WarningKind::DoubtfulScores);

    let cut = target_fn(1, |x, gradient| {
        gradient[0] = x[0];
        if x[0] > -2.5 { 0.5 * x[0] * x[0] } else { f64::INFINITY }
    });
    let chains = Sampler::mala(&cut, 0.8).chains(4).draws(1000).build().unwrap();
    let result = AutoEstimator::new().estimate(&chains, &TestFunctions::powers(1, 1)).unwrap();
    assert_plain(&result.means()[0], "has a boundary");
}

#[test]
fn a_heavy_score_is_left_out_and_the_others_still_serve() {
    let rows = Rows::independent(4000, 1, |stream| {
        let (gamma, normal) = (stream.gamma(1.3), stream.normal());
        (vec![gamma, 1.0 + normal], vec![0.3 / gamma - 1.0, -normal])
    });
    let result = rows.means().unwrap();
    assert_plain(&result.means()[0], "heavy tails in coordinate 0");
    assert_holds(&result.means()[1], 1.0);
    assert!(result.means()[1].variance_reduction().unwrap() > 1e10);
}

#[test]
fn chains_in_different_modes_get_no_controls() {
    let mut rows = Rows::normal(2, 4000, 1);
    rows.states[..4000].iter_mut().step_by(2).for_each(|x| *x += 10.0);
    rows.means()
        .unwrap()
        .means()
        .iter()
        .for_each(|mean| assert_plain(mean, "disagree widely in coordinate 0"));
}

#[test]
fn a_fixed_coordinate_is_named_and_harmless() {
    let rows = Rows::independent(2000, 1, |stream| {
        let gamma = stream.gamma(3.0);
        (vec![gamma.ln(), 7.0], vec![3.0 - gamma, 0.0])
    });
    let result = rows.means().unwrap();
    assert!(result.warnings()[0].to_string().contains("never move in coordinate 1"));
    assert_holds(&result.means()[0], DIGAMMA);
    assert!(result.means()[0].variance_reduction().unwrap() > 1e3);
    assert_eq!(
        (result.means()[1].estimate().mean(), result.means()[1].estimate().standard_error()),
        (7.0, None)
    );
}

#[test]
fn coordinates_that_sum_to_zero_get_no_controls() {
    let rows = Rows::independent(400, 1, |stream| {
        let free = [(); 10].map(|()| stream.normal());
        free.iter().map(|z| z - free.iter().sum::<f64>() / 10.0).map(|x| (x, -x)).unzip()
    });
    assert_plain(&rows.means().unwrap().means()[0], "depend on the others");
}

#[test]
fn heavy_tailed_states_lower_the_degree() {
    // Quartic controls have no mean under Student's t with two degrees of freedom.
    const RUNS: u64 = 60;
    let is_covered = |seed: &u64| {
        let rows = Rows::independent(4000, *seed, |stream| {
            let t = stream.normal() / stream.exponential().sqrt();
            (vec![t], vec![-3.0 * t / (2.0 + t * t)])
        });
        let result = AutoEstimator::new()
            .estimate(&rows.draws(), &TestFunctions::scalar(|x| x[0].tanh()))
            .unwrap();
        let estimate = result.means()[0].estimate();
        estimate.mean().abs() < 1.96 * estimate.standard_error().unwrap()
    };
    let coverage = (0..RUNS).filter(is_covered).count() as f64 / RUNS as f64;
    assert!(coverage > 0.91 - 3.0 * (0.91 * 0.09 / RUNS as f64).sqrt(), "{coverage}");
}

#[test]
fn one_wild_draw_is_no_reason_to_refuse() {
    let mut rows = Rows::normal(2, 4000, 1);
    rows.states[..2].fill(101.0);
    rows.scores[..2].fill(-100.0);
    rows.means().unwrap().means().iter().for_each(|mean| assert_holds(mean, 1.0));
}

#[test]
fn each_plain_average_gives_its_reason() {
    let draws = Rows::normal(1, 4000, 1).draws();
    for function in
        [TestFunctions::event(|x| x[0] > 4.1), TestFunctions::scalar(|x| (x[0] - 4.1).max(0.0))]
    {
        let rare = AutoEstimator::new().spreads(true).estimate(&draws, &function).unwrap();
        [rare.means(), rare.variances()].iter().for_each(|all| assert_plain(&all[0], "too seldom"));
    }
    assert_plain(&Rows::normal(12, 20, 1).means().unwrap().means()[0], "too few draws");
    let twice = Draws::builder(1)
        .chain_without_scores(&[1.0, 2.0, 4.0, 3.0])
        .chain_without_scores(&[1.0, 2.0, 4.0, 3.0]);
    let (twice, function) = (twice.build().unwrap(), TestFunctions::powers(1, 1));
    assert_plain(
        &AutoEstimator::new().max_degree(0).estimate(&twice, &function).unwrap().means()[0],
        "begins exactly as",
    );
    assert_eq!(
        AutoEstimator::new().estimate(&twice, &function).unwrap_err().kind(),
        ErrorKind::MissingScores
    );
}

#[test]
fn bad_settings_and_too_few_draws_are_refused() {
    let (rows, function) = (Rows::normal(1, 8, 1), TestFunctions::powers(1, 1));
    let kind = |estimator: AutoEstimator, length| {
        estimator.estimate(&rows.chains(&[length]), &function).unwrap_err().kind()
    };
    assert_eq!(kind(AutoEstimator::new(), 3), ErrorKind::TooFewDraws);
    assert_eq!(kind(AutoEstimator::new().max_degree(6), 8), ErrorKind::TooLarge);
    assert_eq!(kind(AutoEstimator::new().effort(f64::NAN), 8), ErrorKind::InvalidSetting);
}

#[test]
fn the_hazards_match_their_definitions() {
    let hazards = |rows: Rows| {
        let wave = TestFunctions::scalar(|x| (x[0] + 1.0).cos());
        let result =
            AutoEstimator::new().unbounded(true).max_degree(2).estimate(&rows.draws(), &wave);
        result.unwrap().error_terms()[0].unwrap().hazards
    };
    // In the lowest 63 of 4000 draws, e⁻ᵛ averages 9.3, against 1.56 in all. Each squared score has the
    // relative error √2, so the logarithm of the ratio has a standard error of about 0.1.
    let funnel = hazards(Rows::funnel_without_neck(4000, 1));
    lowvar_testing::assert_close(funnel.neck * 63f64.sqrt(), (9.3f64 / 1.56).ln(), 0.5);
    let normal = hazards(Rows::normal(5, 4000, 1));
    assert!(normal.neck * 63f64.sqrt() < 0.5 && normal.heaviness == 0.0);

    let student = hazards(Rows::independent(4000, 1, |stream| {
        let t = stream.normal() * (2.0 / stream.gamma(2.0)).sqrt();
        (vec![t], vec![-5.0 * t / (4.0 + t * t)])
    }));
    lowvar_testing::assert_close(student.heaviness, 1.0 / 4.0 - 1.0 / 7.0, 0.01);
}

#[test]
fn a_neck_that_the_chains_seldom_enter_is_named() {
    // The same draws are then reordered, so that each chain visits the neck only once.
    let mut rows = Rows::funnel_without_neck(4000, 1);
    let names_neck = |rows: &Rows| {
        let estimator = AutoEstimator::new().unbounded(true).max_degree(1).coordinate_names(["v"]);
        let result = estimator.estimate(&rows.draws(), &TestFunctions::scalar(|x| x[0])).unwrap();
        format!("{:?}", result.warnings()).contains("like a funnel where v is small")
    };
    assert!(!names_neck(&rows));
    let mut order: Vec<usize> = (0..4000).collect();
    let is_in_neck = |row: usize| rows.states[5 * row] < -2.0;
    order.sort_by_key(|&row| (row / 1000, !is_in_neck(row)));
    let reordered =
        |all: &[f64]| order.iter().flat_map(|row| all[5 * row..][..5].to_vec()).collect();
    (rows.states, rows.scores) = (reordered(&rows.states), reordered(&rows.scores));
    assert!(names_neck(&rows));
}
