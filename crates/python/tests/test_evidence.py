"""Marginal likelihoods and Bayes factors, from arrays and from a log density."""

import json
import subprocess
import sys

import numpy as np
import pytest
from scipy import special

import lowvar
from checks import assert_evidence, log_gammas

SHAPES = np.array([3.0, 1.5])
X, SCORES = log_gammas(1, draws=1000)
TRUTH = special.gammaln(SHAPES).sum()


def log_density(x):
    return (SHAPES * x - np.exp(x)).sum(axis=-1)


def test_stored_draws_give_the_commands_number(tmp_path):
    result = lowvar.evidence(X, scores=SCORES, lp=log_density(X), offset=2.0)
    assert_evidence(result, TRUTH + 2.0)
    np.savez(tmp_path / "run.npz", draws=X, gradients=SCORES, log_densities=log_density(X))
    line = [sys.executable, "-m", "lowvar", "evidence", str(tmp_path / "run.npz"), "--offset", "2"]
    printed = subprocess.run([*line, "--format", "json"], capture_output=True, check=True).stdout
    assert json.loads(printed)["log_evidence"] == pytest.approx(result.log_evidence, abs=1e-9)
    assert lowvar.Evidence.from_json(result.to_json()) == result
    assert str(result).startswith("log evidence  2.57")


def test_a_log_density_is_bridged_within_its_bounds_and_at_a_wall():
    assert_evidence(lowvar.evidence(X, log_density=log_density), TRUTH)

    def of_gammas(draw):
        return 2 * np.log(draw["u"]) - draw["u"] if draw["u"] > 0 else -np.inf

    gammas = {"u": np.exp(X[..., 0]), "unused": X[..., 1]}
    assert_evidence(lowvar.evidence(gammas, log_density=of_gammas), np.log(2))

    def of_ordered(x):
        return -0.5 * x @ x if x[0] < x[1] else -np.inf

    ordered = np.sort(np.random.default_rng(1).normal(size=(4, 1000, 2)))
    result = lowvar.evidence(ordered, scores=-ordered, log_density=of_ordered)
    assert_evidence(result, np.log(np.pi), largest_error=0.03)


def test_what_cannot_be_trusted_is_refused():
    with pytest.raises(lowvar.ModelMismatchError, match="does not reproduce"):
        lowvar.evidence(X, log_density=log_density, lp=log_density(X) + 0.5)
    with pytest.raises(lowvar.ScoreError, match="lp=-lp"):
        lowvar.evidence(X, scores=SCORES, lp=-log_density(X))
    with pytest.raises(lowvar.ScoreError, match="pass lp="):
        lowvar.evidence(X, scores=SCORES)
    with pytest.raises(lowvar.ScoreError, match="Jacobian"):
        lowvar.evidence(X, scores=SCORES, lp=log_density(X) - X[..., 0])
    angles = np.random.default_rng(1).vonmises(1.0, 2.0, size=(4, 500, 1))
    with pytest.raises(lowvar.LowvarError, match="circular"):
        lowvar.evidence(angles, log_density=lambda x: 2 * np.cos(x[0] - 1.0))


def test_a_run_that_kept_its_scores_needs_no_model():
    assert_evidence(lowvar.evidence(lowvar.compute_scores(X, log_density=log_density)), TRUTH)


def test_a_bayes_factor_has_both_errors_and_all_warnings():
    first = lowvar.Evidence(-31.0, 3e-4, ["a doubt"], [])
    factor = lowvar.bayes_factor(first, lowvar.Evidence(-33.5, 4e-4, [], []))
    assert (factor.log_bayes_factor, factor.mcse) == pytest.approx((2.5, 5e-4))
    assert factor.warnings == ["the first run: a doubt"]
    assert "12.18" in str(factor)
    with pytest.raises(lowvar.LowvarError, match="two results"):
        lowvar.bayes_factor(first, -33.5)
