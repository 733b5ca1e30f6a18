"""Weighted draws, and the user's own controls."""

import numpy as np
import pytest
from scipy import stats

import lowvar
from checks import assert_matches, assert_near, log_gammas

X, SCORES = (own[..., 0] for own in log_gammas(1, draws=1000))


@pytest.mark.parametrize("log_weights", ["lw", X, lambda p: p.x - p.x.max()])
def test_weights_are_a_variable_an_array_or_a_function(log_weights):
    draws = {"x": X, "lw": X}
    table = lowvar.summary(draws, scores={"x": SCORES + 1}, log_weights=log_weights, ci_prob=0.95)
    assert_matches(table, "x", stats.loggamma(4.0), least_gain=1000)
    assert ("lw" in table.index) != isinstance(log_weights, str)


def test_weights_follow_the_order_of_the_draws_axes():
    options = {"scores": (SCORES + 1).T, "sample_dims": ("draw", "chain")}
    table = lowvar.summary(X.T, log_weights=X.T, **options)
    assert_near(table, "x", "mean", stats.loggamma(4.0).mean())
    with pytest.raises(lowvar.LowvarError, match="like the draws"):
        lowvar.summary(X.T, log_weights=X, **options)


def test_the_samplers_scores_do_not_pass_in_silence():
    with pytest.warns(lowvar.LowvarWarning, match="scores_of="):
        table = lowvar.summary(X, scores=SCORES, log_weights=X)
    assert_near(table, "x", "mean", stats.loggamma(4.0).mean())
    declared = lowvar.summary(X, scores=SCORES, log_weights=X, scores_of="sampler")
    assert declared.loc["x", "mean"] == table.loc["x", "mean"]


def test_own_controls_need_no_scores():
    table = lowvar.summary({"x": X, "c": np.exp(X) - 3}, controls=["c"])
    assert list(table.index) == ["x"]
    assert_near(table, "x", "mean", stats.loggamma(3.0).mean())
    assert table.loc["x", "gain"] > 4
    with pytest.warns(lowvar.LowvarWarning) as caught:
        lowvar.summary({"x": X}, controls={"wrong": lambda p: np.exp(p.x) - 2})
    assert any("mean zero" in str(own.message) for own in caught)
    with pytest.raises(lowvar.LowvarError, match="other draws"):
        lowvar.summary({"x": X}, controls={"centred": lambda p: p.x - p.x.mean()})


def test_a_gibbs_sampler_gains_from_the_means_of_its_conditionals():
    generator = np.random.default_rng(1)
    draws = np.ones((4, 1000, 2))
    for step in range(1, 1000):
        noise = np.sqrt(0.19) * generator.normal(size=(2, 4))
        draws[:, step, 0] = 0.1 + 0.9 * draws[:, step - 1, 1] + noise[0]
        draws[:, step, 1] = 0.1 + 0.9 * draws[:, step, 0] + noise[1]
    table = lowvar.summary({"b": draws}, next_means={"b": 0.1 + 0.9 * draws[..., ::-1]})
    assert table["mean"].tolist() == pytest.approx([1.0, 1.0], abs=1e-8)
