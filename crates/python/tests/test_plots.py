"""The figures show the numbers of the table."""

import io

import numpy as np
import pytest
from matplotlib import pyplot
from scipy import stats

import lowvar
from checks import log_gammas

X, SCORES = log_gammas(7)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def test_a_panel_has_the_exact_density_and_the_tables_interval():
    figure = lowvar.plot_posterior(X, scores=SCORES, ci_prob=0.9)
    density, interval, _ = figure.axes[1].lines
    points, heights = density.get_data()
    np.testing.assert_allclose(heights, stats.loggamma(1.5).pdf(points), atol=0.01)
    row = lowvar.summary(X, scores=SCORES, ci_prob=0.9).loc["x[1]"]
    np.testing.assert_allclose(interval.get_xdata(), row[["eti90_lb", "eti90_ub"]])


def test_events_constants_counts_and_odd_names_are_drawn():
    derived = {
        "event": lambda p: p.x[..., 0] > 1,
        "constant": lambda p: 0 * p.x[..., 0] + 2,
        "count": lambda p: np.floor(np.exp(p.x[..., 1])),
        r"$\nonsense$": lambda p: p.x[..., 0],
    }
    figure = lowvar.plot_posterior(X, [], scores=SCORES, derived=derived)
    figure.savefig(io.BytesIO(), format="png")
    for axes in figure.axes[:3]:
        assert sum(bar.get_height() for bar in axes.patches) == pytest.approx(1.0)


def test_a_forest_has_a_line_for_each_row():
    table = lowvar.summary(X, scores=SCORES, ci_prob=0.9, ci_kind="hdi")
    axes = lowvar.plot_forest(table)
    ends = [segment[:, 0] for segment in axes.collections[0].get_segments()]
    np.testing.assert_array_equal(ends, table[["hdi90_lb", "hdi90_ub"]])
    assert [label.get_text() for label in axes.get_yticklabels()] == ["x[0]", "x[1]"]
    with pytest.raises(lowvar.LowvarError, match="from summary"):
        lowvar.plot_forest(table[["mean"]])


def test_too_many_panels_are_refused_before_any_work():
    with pytest.raises(lowvar.LowvarError, match="201 panels"):
        lowvar.plot_posterior(np.zeros((4, 10, 201)))
