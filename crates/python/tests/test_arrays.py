"""Plain arrays, with their scores or a log density."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lowvar
from checks import (
    assert_matches,
    assert_near,
    assert_same_numbers,
    command,
    log_gammas,
    mean_of_wrapped_angle,
)

X, SCORES = log_gammas(1)


def test_means_sds_and_intervals_are_exact_within_their_errors():
    table = lowvar.summary(X, scores=SCORES, ci_prob=0.95)
    assert list(table.index) == ["x[0]", "x[1]"]
    assert_matches(table, "x[0]", stats.loggamma(3.0), least_gain=100)
    assert_matches(table, "x[1]", stats.loggamma(1.5), least_gain=100)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_the_numbers_are_those_of_the_command(tmp_path, dtype):
    x = X.astype(dtype)
    scores = SCORES.astype(dtype)
    np.savez(tmp_path / "run.npz", draws=x, gradients=scores)
    expected = command(tmp_path / "run.npz", "--prob", "x[1]-x[2]>0.3")["quantities"]
    derived = {"event": lambda p: p.x[..., 0] - p.x[..., 1] > 0.3}
    table = lowvar.summary(x, scores=scores, ci_prob=0.95, derived=derived)
    for label, quantity in zip(["x[0]", "x[1]"], expected, strict=False):
        assert_same_numbers(table.loc[label], quantity)
    assert table.loc["event", "mean"] == pytest.approx(expected[2]["mean"], rel=1e-9)


def test_every_layout_gives_the_same_table():
    expected = lowvar.summary(X, scores=SCORES).to_numpy()

    def named(array):
        return {"a": array[..., 0], "b": array[..., 1]}

    swapped = {"scores": SCORES.swapaxes(0, 1), "sample_dims": ("draw", "chain")}
    tables = [
        lowvar.summary(named(X), scores=named(SCORES)),
        lowvar.summary(X, scores=SCORES, names=["a", "b"]),
        lowvar.summary(X.swapaxes(0, 1), **swapped),
        lowvar.summary(np.asfortranarray(X), scores=SCORES.astype(">f8")),
        lowvar.summary(X.tolist(), scores=SCORES.tolist()),
        lowvar.summary(X, scores=SCORES, threads=1),
    ]
    for table in tables:
        np.testing.assert_array_equal(table.to_numpy(), expected)
    assert list(tables[1].index) == ["a", "b"]


def test_a_matrix_is_one_chain_or_a_few_chains_of_one_variable():
    one_chain = lowvar.summary(X[0], scores=SCORES[0])
    pd.testing.assert_frame_equal(one_chain, lowvar.summary(X[:1], scores=SCORES[:1]))
    one_variable = lowvar.summary(X[..., 0], scores=SCORES[..., 0])
    assert list(one_variable.index) == ["x"]
    assert_near(one_variable, "x", "mean", stats.loggamma(3.0).mean())


def test_variables_without_scores_are_only_reported():
    draws = {"u": X[..., 0], "rate": np.exp(X[..., 0]), "count": (X[..., 1] > 0).astype(int)}
    table = lowvar.summary(draws, scores={"u": SCORES[..., 0]})
    assert_near(table, "rate", "mean", 3.0)
    assert_near(table, "count", "mean", stats.gamma(1.5).sf(1.0))


def test_declared_bounds_let_draws_stay_on_their_own_scale():
    rate = np.exp(X[..., 1])
    table = lowvar.summary(
        {"rate": rate}, scores={"rate": 0.5 / rate - 1}, bounds={"rate": (0, None)}, ci_prob=0.95
    )
    assert_matches(table, "rate", stats.gamma(1.5), least_gain=1e4)


def test_a_numpy_log_density_is_differenced():
    table = lowvar.summary(X, log_density=lambda x: x @ [3.0, 1.5] - np.exp(x).sum(), ci_prob=0.95)
    assert_matches(table, "x[1]", stats.loggamma(1.5), least_gain=100)
    assert any("finite differences" in note for note in table.attrs["notes"])


def test_a_variable_that_the_log_density_never_reads_is_only_reported():
    draws = {"u": X[..., 0], "rate": np.exp(X[..., 0])}
    table = lowvar.summary(draws, log_density=lambda draw: 3 * draw["u"] - np.exp(draw["u"]))
    assert_near(table, "rate", "mean", 3.0)
    assert (table["gain"] > 100).all()


def test_a_step_in_a_tail_gives_no_false_precision():
    generator = np.random.default_rng(5)
    x = generator.normal(size=5000)
    x = x[(x < 3) | (generator.exponential(size=5000) > 5)][:4000].reshape(4, 1000)
    with pytest.warns(lowvar.LowvarWarning, match="a step in the density"):
        table = lowvar.summary(x, log_density=lambda x: -x * x / 2 - 5 * (x > 3))
    lost = 1 - np.exp(-5)
    assert_near(table, "x", "mean", -lost * stats.norm.pdf(3) / (1 - lost * stats.norm.sf(3)))


def test_a_bound_that_few_draws_come_near_is_found_from_the_density():
    truth = stats.truncnorm(-3.0, np.inf, loc=3.0)
    x = truth.rvs((4, 100), random_state=2)
    table = lowvar.summary(
        x, log_density=lambda x: -0.5 * (x - 3) ** 2 if x > 0 else -np.inf, ci_prob=0.95
    )
    assert_matches(table, "x", truth)
    assert any("hard bounds on x" in note for note in table.attrs["notes"])


def test_an_exception_beyond_the_draws_is_a_wall():
    import math

    rate = np.exp(X[..., 1])
    table = lowvar.summary(rate, log_density=lambda x: 0.5 * math.log(x) - x, ci_prob=0.95)
    assert_matches(table, "x", stats.gamma(1.5), least_gain=1e4)


def test_a_slanted_wall_and_an_angle_are_left_out_and_the_rest_still_gains():
    generator = np.random.default_rng(3)
    pairs = generator.normal([0.0, 3.0], size=(3000, 2))
    pairs = pairs[pairs[:, 0] < pairs[:, 1]][:2000].reshape(4, 500, 2)
    draws = {"pair": pairs, "angle": generator.vonmises(1.0, 3.0, (4, 500)), "u": X[..., 0]}

    def log_density(draw):
        low, high = draw["pair"]
        rest = 3 * np.cos(draw["angle"] - 1) + 3 * draw["u"] - np.exp(draw["u"])
        return rest - 0.5 * (low**2 + (high - 3) ** 2) if low < high else -np.inf

    with pytest.warns(lowvar.LowvarWarning) as raised:
        table = lowvar.summary(draws, log_density=log_density, ci_prob=0.95)
    messages = " ".join(str(own.message) for own in raised)
    assert "angle, which are circular" in messages
    assert "pair[0], pair[1], which meet a hard wall" in messages
    gap = stats.truncnorm(-3 / np.sqrt(2), np.inf, loc=3.0, scale=np.sqrt(2))
    assert_near(table, "pair[0]", "mean", (3 - gap.mean()) / 2)
    assert_near(table, "angle", "mean", mean_of_wrapped_angle(1.0, 3.0))
    assert_matches(table, "u", stats.loggamma(3.0), least_gain=100)


def test_a_run_with_no_usable_coordinate_gets_plain_averages():
    angles = np.random.default_rng(4).vonmises(1.0, 3.0, (4, 500))
    with pytest.warns(lowvar.LowvarWarning, match="circular"):
        table = lowvar.summary(angles, log_density=lambda angle: 3 * np.cos(angle - 1), effort=2)
    assert table.loc["x", "mean"] == pytest.approx(angles.mean())


def test_a_log_density_that_is_not_the_stored_one_is_refused():
    lp = (X * [3.0, 1.5] - np.exp(X)).sum(axis=-1)
    lowvar.summary(X, log_density=lambda x: x @ [3.0, 1.5] - np.exp(x).sum() + 7, lp=lp)
    with pytest.raises(lowvar.ModelMismatchError, match="does not reproduce"):
        lowvar.summary(X, log_density=lambda x: x @ [3.001, 1.5] - np.exp(x).sum(), lp=lp)


def test_a_mistake_in_the_log_density_is_not_hidden():
    with pytest.raises(KeyError, match="typo"):
        lowvar.summary({"u": X[..., 0]}, log_density=lambda draw: draw["typo"])


def test_divergences_warn_at_the_callers_line():
    diverging = np.zeros(X.shape[:2], dtype=bool)
    diverging[1, 7] = True
    with pytest.warns(lowvar.LowvarWarning, match="1 of the draws ended in a divergence") as raised:
        table = lowvar.summary(X, scores=SCORES, diverging=diverging)
    assert raised[0].filename == __file__
    assert table.attrs["warnings"] == [str(own.message) for own in raised]


def with_nan(array):
    array = array.copy()
    array[2, 5, 1] = np.nan
    return array


@pytest.mark.parametrize(
    ("draws", "options", "error", "message"),
    [
        (X, {}, lowvar.ScoreError, "pass scores= or log_density="),
        (X, {"scores": -SCORES}, lowvar.ScoreError, "so pass -scores"),
        (X, {"scores": np.roll(SCORES, 1, axis=1)}, lowvar.ScoreError, "do not pair"),
        (X, {"scores": SCORES[:, :-1]}, lowvar.LowvarError, r"shape \(4, 499, 2\)"),
        (X, {"scores": with_nan(SCORES)}, lowvar.LowvarError, r"score of .x\[1\]"),
        (with_nan(X), {"scores": SCORES}, lowvar.ScoreError, r"x\[1\] are not finite"),
        (X.swapaxes(0, 1), {"scores": SCORES.swapaxes(0, 1)}, lowvar.LowvarError, "sample_dims"),
        (np.zeros((40, 50)), {}, lowvar.LowvarError, "may be"),
        (X[:, :0], {"sample_dims": ("chain", "draw")}, lowvar.LowvarError, "no draws"),
        ([[1.0, 2.0], [3.0]], {}, lowvar.LowvarError, "equal length"),
        (X + 0j, {}, lowvar.LowvarError, "real numbers"),
        ({}, {}, lowvar.LowvarError, "empty"),
        ({"a": X}, {"scores": {"b": SCORES}}, lowvar.LowvarError, "scores of 'b' but no draws"),
        ({"a": X}, {"scores": SCORES}, lowvar.LowvarError, "as a dict too"),
        (X, {"scores": SCORES, "names": ["a"]}, lowvar.LowvarError, "name for each"),
        (X, {"scores": SCORES, "bounds": {"x": (0, None)}}, lowvar.LowvarError, "outside"),
        (X, {"scores": SCORES, "bounds": {"y": (0, 1)}}, lowvar.LowvarError, "choose from x"),
        (X, {"scores": SCORES, "bounds": {"x": 0}}, lowvar.LowvarError, "lower and a higher"),
        (X, {"scores": SCORES, "stan_data": {}}, lowvar.LowvarError, "no meaning for arrays"),
        (X, {"score": SCORES}, TypeError, "unexpected keyword argument 'score'"),
        (X, {"log_density": lambda x: x}, lowvar.LowvarError, "return one number"),
        (pd.DataFrame(X[0]), {}, lowvar.LowvarError, "which chain"),
        (None, {}, lowvar.LowvarError, "NoneType is no run"),
    ],
)
def test_bad_input_is_refused_with_its_remedy(draws, options, error, message):
    with pytest.raises(error, match=message):
        lowvar.summary(draws, **options)
