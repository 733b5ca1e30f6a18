"""The rows and columns of the table, derived quantities and events."""

import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import lowvar
from checks import assert_near, log_gammas

SHAPES = (3.0, 1.5, 5.0)
X, GRADIENTS = log_gammas(5, SHAPES)
ARMS = {"arm": ["A", "B, b", "C"]}
DIMS = ("chain", "draw", "arm")
POSTERIOR = xr.Dataset({"a": (DIMS, X), "total": (DIMS[:2], np.exp(X).sum(axis=-1))}, ARMS)
SCORES = xr.Dataset({"a": (DIMS, GRADIENTS)}, ARMS)


def summary(*arguments, **options):
    return lowvar.summary(POSTERIOR, *arguments, scores=SCORES, **options)


def test_columns_begin_as_arvizs_do():
    table = summary(ci_prob=0.9, quantiles=[0.025])
    assert isinstance(table, pd.DataFrame)
    assert list(table.index) == ["a[A]", "a[B, b]", "a[C]", "total"]
    expected = (
        "mean sd eti90_lb eti90_ub ess_bulk ess_tail r_hat mcse_mean mcse_sd mcse_eti90_lb "
        "mcse_eti90_ub median q2.5 mcse_median mcse_q2.5 ess_mean gain"
    )
    assert list(table.columns) == expected.split()
    assert_near(table, "a[C]", "q2.5", stats.loggamma(5.0).ppf(0.025))
    stats_only = summary("total", ci_prob=0.9, kind="stats")
    assert list(stats_only.columns) == ["mean", "sd", "eti90_lb", "eti90_ub", "median"]


def test_the_highest_density_interval_has_equal_densities_at_its_ends():
    row = summary("a", ci_prob=0.9, ci_kind="hdi").loc["a[B, b]"]
    truth = stats.loggamma(1.5)
    assert truth.cdf(row["hdi90_ub"]) - truth.cdf(row["hdi90_lb"]) == pytest.approx(0.9, abs=0.005)
    assert truth.pdf(row["hdi90_ub"]) == pytest.approx(truth.pdf(row["hdi90_lb"]), rel=0.05)


def test_plain_results_and_labels_are_arvizs():
    arviz = pytest.importorskip("arviz")
    posterior = POSTERIOR.assign_coords(chain=range(4), draw=range(500))
    theirs = arviz.summary(posterior, round_to="none")
    ours = lowvar.summary(posterior, method="plain")
    assert list(ours.index) == list(theirs.index)
    for column, tolerance in {"mean": 1e-12, "sd": 1e-3, "r_hat": 1e-3, "ess_bulk": 0.02}.items():
        np.testing.assert_allclose(ours[column], theirs[column], rtol=tolerance)
    with arviz.rc_context({"stats.ci_prob": 0.5}):
        assert "eti50_lb" in lowvar.summary(posterior, method="plain")


@pytest.mark.parametrize(
    ("options", "labels"),
    [
        ({"var_names": ["total", "a"], "coords": {"arm": "C"}}, ["total", "a[C]"]),
        ({"var_names": "~a"}, ["total"]),
        ({"var_names": "ot", "filter_vars": "like"}, ["total"]),
        ({"var_names": "^a", "filter_vars": "regex", "coords": {"arm": ["C"]}}, ["a[C]"]),
        ({"var_names": [], "derived": {"double": lambda p: 2 * p.total}}, ["double"]),
    ],
)
def test_variables_are_chosen_as_in_arviz(options, labels):
    assert list(summary(**options).index) == labels


def test_derived_quantities_keep_their_coordinates():
    derived = {"share": lambda p: np.exp(p.a) / p.total, "raw": lambda p: p.total.values / 2}
    table = summary([], derived=derived)
    assert list(table.index) == ["share[A]", "share[B, b]", "share[C]", "raw"]
    assert_near(table, "share[B, b]", "mean", 1.5 / sum(SHAPES))
    assert_near(table, "raw", "mean", sum(SHAPES) / 2)


def test_comparisons_and_ranges_gain_far_more_than_an_indicator_can():
    first = stats.loggamma(3.0)
    events = {
        "A>C": (lambda p: p.a.sel(arm="A") > p.a.sel(arm="C"), stats.beta(3, 5).sf(0.5)),
        "inside": (
            lambda p: (p.total > 7) & (p.total <= 11),
            np.ptp(stats.gamma(9.5).cdf([7, 11])),
        ),
        "small": (lambda p: abs(p.a[..., 0]) < 0.5, np.ptp(first.cdf([-0.5, 0.5]))),
        "not": (lambda p: ~(-0.25 >= p.a.isel(arm=0)), first.sf(-0.25)),
    }
    table = summary([], derived={name: function for name, (function, _) in events.items()})
    for name, (_, probability) in events.items():
        assert_near(table, name, "mean", probability)
        assert table.loc[name, "gain"] > 50, name
    assert table["sd"].isna().all()


def test_an_array_of_events_has_a_threshold_for_each_element():
    thresholds = xr.DataArray([1.0, 0.0, 1.5], ARMS)
    table = summary([], derived={"high": lambda p: thresholds < p.a})
    for label, shape, threshold in zip(table.index, SHAPES, thresholds.values, strict=True):
        assert_near(table, label, "mean", stats.loggamma(shape).sf(threshold))
    assert (table["gain"] > 50).all()


def test_any_other_boolean_is_the_mean_of_its_indicator():
    both = stats.loggamma(3.0).sf(1.0) * stats.loggamma(1.5).cdf(0.0)
    derived = {
        "both": lambda p: (p.a[..., 0] > 1) & (p.a[..., 1] < 0),
        "largest": lambda p: p.a.isel(arm=[0, 2]).argmax("arm") == 0,
        "numpy": lambda p: np.asarray(p.a)[..., 0] > 1,
    }
    table = summary([], derived=derived)
    assert_near(table, "both", "mean", both)
    assert_near(table, "largest", "mean", stats.beta(3, 5).sf(0.5))
    assert_near(table, "numpy", "mean", stats.loggamma(3.0).sf(1.0))


def test_an_event_that_was_never_seen_and_a_value_that_is_not_finite_warn_by_name():
    derived = {"never": lambda p: p.total > 1000, "root": lambda p: p.total.where(p.total > 5)}
    with pytest.warns(lowvar.LowvarWarning) as raised:
        table = summary("total", derived=derived)
    assert sorted(str(own.message).split(":")[0] for own in raised) == ["never", "root"]
    assert np.isnan(table.loc["root", "mean"])
    assert_near(table, "total", "mean", sum(SHAPES))


def test_a_function_that_changes_its_argument_harms_no_other_row():
    def shifted(posterior):
        total = posterior.total
        total -= 1
        return total

    table = summary("total", derived={"shifted": shifted, "double": lambda p: 2 * p.total})
    for label, truth in {"total": 9.5, "shifted": 8.5, "double": 19.0}.items():
        assert_near(table, label, "mean", truth)


def test_a_function_may_draw_random_numbers():
    generator = np.random.default_rng(1)
    table = summary([], derived={"new": lambda p: generator.poisson(p.total)})
    assert_near(table, "new", "mean", sum(SHAPES))


def test_only_the_printed_form_is_rounded():
    table = summary()
    value = table.loc["a[A]", "mean"]
    printed = repr(table).splitlines()[1].split()[1]
    assert value != float(printed)
    assert abs(value - float(printed)) < 10 * max(table.loc["a[A]", "mcse_mean"], 1e-4)
    assert "of the plain draws" in " ".join(repr(table).split())
    assert summary(round_to=2).loc["a[A]", "mean"] == round(value, 2)
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(table)), table)
    assert len(pd.concat([table, table])) == 8


def test_names_stay_text_in_a_terminal_and_in_html():
    table = lowvar.summary({"<b>\x1b[2J": X[..., 0]}, method="plain")
    assert "\x1b" not in repr(table)
    assert "<b>" not in table._repr_html_()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"var_names": "b"}, "no variable matches 'b'; choose from a, total"),
        ({"var_names": []}, "nothing to summarise"),
        ({"var_names": "(", "filter_vars": "regex"}, "no regular expression"),
        ({"coords": {"arm": "D"}}, "choose from .'A'"),
        ({"coords": {"chain": [0]}}, "on the run itself"),
        ({"derived": {"total": lambda p: p.total}}, "two rows would be called 'total'"),
        ({"derived": {"m": lambda p: p.total.mean()}}, "no value for each draw"),
        ({"derived": {"m": lambda p: p.total - p.total.mean()}}, "other draws are left out"),
        ({"derived": {"m": lambda p: p.total > p.total.median()}}, "other draws are left out"),
        ({"derived": {"m": "a>0"}}, "dict of functions"),
        ({"ci_prob": 95}, "ci_prob is 95"),
        ({"ci_kind": "hpd"}, "'eti' or 'hdi'"),
        ({"quantiles": [0.5, 2]}, "quantiles has 2"),
        ({"method": "best"}, "choose from 'auto'"),
        ({"degree": -1}, "whole number"),
        ({"threads": 0}, "whole number"),
        ({"kind": "wide"}, "choose from 'all'"),
    ],
)
def test_a_malformed_request_is_refused_with_its_remedy(options, message):
    with pytest.raises(lowvar.LowvarError, match=message):
        summary(**options)
