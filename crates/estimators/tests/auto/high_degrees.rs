//! The soft, separate and large bases, and the elimination of latents, against exact answers.

use lowvar_estimators::Runner;

use super::*;

#[track_caller]
fn assert_found_by(result: &AutoEstimate, basis: &str, truth: f64) {
    assert!(result.method().to_string().contains(basis), "{}", result.method());
    assert_holds(result, truth);
}

/// x₁ ~ N(0, 1), and x₂ ~ N(sin 2x₁, 1).
fn wave(count: usize) -> Rows {
    Rows::independent(count, 1, |stream| {
        let first = stream.normal();
        let noise = stream.normal();
        let state = vec![first, (2.0 * first).sin() + noise];
        (state, vec![2.0 * (2.0 * first).cos() * noise - first, -noise])
    })
}

/// u ~ N(0, 0.5²), μ ~ N(0, 1), and 20 effects that are N(μ, exp 2u).
fn hierarchy() -> Rows {
    Rows::independent(2000, 1, |stream| {
        let level = 0.5 * stream.normal();
        let centre = stream.normal();
        let mut state = vec![level, centre];
        let mut score = vec![-4.0 * level, -centre];
        for _ in 0..20 {
            let own = stream.normal();
            state.push(centre + level.exp() * own);
            score.push(-own / level.exp());
            score[0] += own * own - 1.0;
            score[1] += own / level.exp();
        }
        (state, score)
    })
}

fn scale_and_effect() -> TestFunctions<'static> {
    TestFunctions::new(2, |x, out| out.copy_from_slice(&[x[0].exp(), x[5]]))
}

#[test]
fn a_soft_basis_follows_a_curved_posterior() {
    let result = wave(4000).means().unwrap();
    assert_found_by(&result.means()[1], "soft-", 0.0);
}

#[test]
fn a_separate_basis_fits_each_independent_coordinate() {
    let rows = Rows::independent(4000, 1, |stream| {
        (0..14).map(|_| stream.gamma(3.0)).map(|gamma| (gamma.ln(), 3.0 - gamma)).unzip()
    });
    for mean in rows.means().unwrap().means() {
        assert_found_by(mean, "separate-", DIGAMMA);
    }
}

#[test]
fn a_basis_just_over_the_usual_size_serves_a_quantity_that_gains_little() {
    // In 8 dimensions `full-3` has 360 controls. Its field x₂² e₁ is needed, and is no gradient.
    let rows = Rows::independent(1200, 1, |stream| {
        let mut state: Vec<f64> = (0..8).map(|_| stream.normal()).collect();
        let mut score: Vec<f64> = state.iter().map(|x| -x).collect();
        score[1] -= state[1] * score[0];
        state[0] += 0.5 * state[1] * state[1];
        (state, score)
    });
    let product = TestFunctions::scalar(|x| (x[0] - 0.5 * x[1] * x[1]) * x[2] * x[2]);
    let result = AutoEstimator::new().estimate(&rows.draws(), &product).unwrap();
    assert_found_by(&result.means()[0], "full-3", 0.0);
}

#[test]
fn elimination_serves_the_scale_and_the_effects_of_a_hierarchy_on_any_number_of_threads() {
    let draws = hierarchy().draws();
    let [one, three] = [1, 3].map(|threads| {
        let runner = Runner::with_threads(threads).unwrap();
        let estimator = AutoEstimator::new().spreads(true).runner(&runner);
        estimator.estimate(&draws, &scale_and_effect()).unwrap()
    });
    assert_found_by(&one.means()[0], "eliminated-", 0.125f64.exp());
    assert_found_by(&one.variances()[1], "eliminated-", 1.0 + 0.5f64.exp());
    assert_holds(&one.means()[1], 0.0);
    for (first, second) in one.variances().iter().zip(three.variances()) {
        assert_eq!(first.estimate(), second.estimate());
    }
}

#[test]
fn a_limit_on_the_degree_rules_them_out() {
    let result =
        AutoEstimator::new().max_degree(4).estimate(&hierarchy().draws(), &scale_and_effect());
    assert!(!result.unwrap().means()[0].method().to_string().contains("eliminated"));
}
