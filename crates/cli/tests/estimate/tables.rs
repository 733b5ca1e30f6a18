//! Columns of a table that describe its draws, as they reach the results.

use super::*;

#[test]
fn flags_of_warm_up_and_divergence_reach_the_results() {
    let flags = |_, row: usize, _| format!(",{},{}", row < 100, row % 150 == 7);
    let outcome = of_table(&log_gammas(&[500], ",warmup,diverging", flags), "");
    let results = outcome.json();
    assert!(
        results["draws"] == 400 && results["warmup_rows"] == 100 && results["divergences"] == 3
    );
    outcome.assert_warns("3 of the draws ended in a divergence");
    outcome.assert_holds("x", DIGAMMA);
}

#[test]
fn the_log_density_is_named_by_a_flag() {
    let text = log_gammas(&[500], ",logp", |_, _, x| format!(",{:?}", 3.0 * x - x.exp()));
    of_table(&text, "--log-density logp").assert_holds("logp", 3.0 * DIGAMMA - 3.0);
    of_table(&text, "--log-density logprob").assert_refused("the nearest are \"logp\"");
}
