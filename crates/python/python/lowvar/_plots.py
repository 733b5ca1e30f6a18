"""Figures with matplotlib."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, Unpack

import numpy as np
import pandas as pd

from lowvar import _native
from lowvar._arrays import Floats, side_by_side
from lowvar._errors import LowvarError, warn_caller
from lowvar._estimation import Settings, checked_settings, estimate
from lowvar._options import ScoreOptions
from lowvar._quantities import Derived, collect
from lowvar._selection import select
from lowvar._sources import read_fit
from lowvar._work import Work

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MAX_PANELS = 200
DENSITY_POINTS = 200
BINS = 40
# The axis reaches this share of the width of the central draws beyond them. A heavy tail would
# otherwise squeeze the rest into one bin.
TAIL_REACH = 0.5
CENTRAL_DRAWS = [0.025, 0.975]
# A caption's digits go down to about this share of the interval's width.
CAPTION_RESOLUTION = 1e-3
# Sizes in inches.
PANEL_SIZE = (3.2, 2.4)
FOREST_WIDTH = 6.0
FOREST_ROW_HEIGHT = 0.3
FOREST_MARGIN = 1.0
INTERVAL_KINDS = {"eti": "equal-tailed", "hdi": "highest-density"}


def plot_posterior(
    data: Any,
    var_names: str | Sequence[str] | None = None,
    *,
    filter_vars: Literal["like", "regex"] | None = None,
    coords: Mapping[str, Any] | None = None,
    derived: Derived | None = None,
    ci_prob: float | None = None,
    ci_kind: Literal["eti", "hdi"] | None = None,
    method: Literal["auto", "plain"] = "auto",
    degree: int | None = None,
    effort: float | None = None,
    threads: int | None = None,
    progress: bool = True,
    **options: Unpack[ScoreOptions],
) -> "Figure":
    """Draws each marginal density over the histogram of its draws, with its median and interval.

    A discrete quantity and an event get a bar for each value. The arguments, warnings and
    exceptions are those of `summary`. It takes at most 200 rows.

    Returns
    -------
    matplotlib.figure.Figure
        It has one `Axes` for each row.

    Examples
    --------
    >>> import numpy as np, lowvar
    >>> x = np.log(np.random.default_rng(1).exponential(size=(4, 250, 2)))
    >>> len(lowvar.plot_posterior(x, scores=1 - np.exp(x)).axes)
    2
    """
    pyplot = _pyplot()
    settings = checked_settings(ci_prob, ci_kind, (), method, degree, effort, DENSITY_POINTS)
    with Work(threads, progress) as work:
        fit = read_fit(data, options)
        variables = select(fit.posterior, var_names, filter_vars, coords)
        quantities = collect(variables, derived, fit.posterior)
        count = len(quantities.rows)
        if count > MAX_PANELS:
            raise LowvarError(
                f"there would be {count} panels; choose at most {MAX_PANELS} with var_names and "
                "coords, or use plot_forest"
            )
        results = estimate(fit, quantities, settings, options, work)
    warn_caller(results.warnings)

    values = side_by_side(quantities.values, fit.shape)
    draws = {name: values[..., index].ravel() for index, name in enumerate(quantities.names)}
    columns = min(math.ceil(math.sqrt(count)), 4)
    lines = math.ceil(count / columns)
    size = (PANEL_SIZE[0] * columns, PANEL_SIZE[1] * lines + FOREST_ROW_HEIGHT)
    figure: Figure = pyplot.figure(figsize=size, layout="constrained")
    for index, (label, row) in enumerate(results.rows.items()):
        axes = figure.add_subplot(lines, columns, index + 1)
        caption = _draw_panel(axes, row, draws.get(label), settings)
        axes.set_title(f"{_native.printable(label)}\n{caption}", size="medium", parse_math=False)
        axes.spines[["top", "right"]].set_visible(False)
    keys: dict[str, Any] = {}
    for axes in figure.axes:
        handles, texts = axes.get_legend_handles_labels()
        keys.update(zip(texts, handles, strict=True))
    place: Any = "outside lower center"
    figure.legend(keys.values(), keys, loc=place, ncols=columns, frameon=False)
    return figure


def plot_forest(table: pd.DataFrame, *, ax: "Axes | None" = None) -> "Axes":
    """Draws the mean and the interval of each row of a `summary`, or of some rows of one.

    Examples
    --------
    >>> import numpy as np, lowvar
    >>> x = np.log(np.random.default_rng(1).exponential(size=(4, 250, 2)))
    >>> axes = lowvar.plot_forest(lowvar.summary(x, scores=1 - np.exp(x), ci_prob=0.95))
    >>> axes.get_xlabel()
    'mean and 95% equal-tailed interval'
    """
    columns = table.columns if isinstance(table, pd.DataFrame) else []
    matches = [re.fullmatch(r"((eti|hdi)([\d.]+))_lb", str(column)) for column in columns]
    match = next(filter(None, matches), None)
    if match is None or "mean" not in columns or f"{match[1]}_ub" not in columns:
        raise LowvarError("this is no table with a mean and an interval; pass one from summary")
    interval, kind, percent = match.groups()
    if ax is None:
        height = FOREST_MARGIN + FOREST_ROW_HEIGHT * len(table)
        ax = _pyplot().figure(figsize=(FOREST_WIDTH, height), layout="constrained").add_subplot()
    assert ax is not None
    places = np.arange(len(table))
    ax.hlines(places, table[f"{interval}_lb"], table[f"{interval}_ub"], color="C0", linewidth=2)
    ax.plot(table["mean"], places, "o", color="C0", markerfacecolor="white")
    labels = [_native.printable(str(label)) for label in table.index]
    ax.set_yticks(places, labels, parse_math=False)
    ax.set_ylim(len(table) - 0.5, -0.5)
    ax.set_xlabel(f"mean and {percent}% {INTERVAL_KINDS[kind]} interval")
    return ax


def _pyplot() -> Any:
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError("plots need matplotlib; run `pip install matplotlib`") from error
    return pyplot


def _draw_panel(axes: "Axes", row: dict[str, Any], draws: Floats | None, settings: Settings) -> str:
    """Returns the caption. An event has no `draws`."""
    if row["mean"] is None:
        axes.set_axis_off()
        return "not finite"
    if draws is None:
        axes.bar(["false", "true"], [1 - row["mean"], row["mean"]], color="C0")
        axes.set(ylim=(0, 1), ylabel="probability")
        return _native.rounded_to_error(row["mean"], row["mcse"], CAPTION_RESOLUTION * 100)

    statistics = [row["median"], row["interval"]["lower"], row["interval"]["upper"]]
    median, lower, upper = (own["value"] for own in statistics)
    _draw_distribution(axes, row["density"], draws, [lower, upper])
    key = f"median and {100 * settings.ci_prob:.10g}% {INTERVAL_KINDS[settings.ci_kind]} interval"
    style: dict[str, Any] = {"color": "black", "clip_on": False, "zorder": 3}
    axes.plot([lower, upper], [0, 0], linewidth=3, solid_capstyle="butt", label=key, **style)
    axes.plot(median, 0, "o", markerfacecolor="white", **style)
    # All three get the digits of the least precise.
    error = max(CAPTION_RESOLUTION * (upper - lower), *(own["mcse"] or 0 for own in statistics))
    texts = [_native.rounded_to_error(own, error, None) for own in (median, lower, upper)]
    return "{} [{}, {}]".format(*texts)


def _draw_distribution(
    axes: "Axes", density: dict[str, Any] | None, draws: Floats, interval: list[float]
) -> None:
    style: dict[str, Any] = {"color": "0.85", "label": "draws"}
    values, counts = np.unique(draws, return_counts=True)
    if density is None and len(values) <= BINS:
        gap = np.diff(values).min() if len(values) > 1 else 1.0
        axes.bar(values, counts / len(draws), width=0.7 * gap, **style)
        axes.set_ylabel("probability")
        return
    low, high = np.quantile(draws, CENTRAL_DRAWS)
    reach = TAIL_REACH * (high - low) or np.inf
    start = min(max(values[0], low - reach), interval[0])
    end = max(min(values[-1], high + reach), interval[1])
    counts, edges = np.histogram(draws, BINS, (start, end))
    axes.stairs(counts / len(draws) / np.diff(edges), edges, fill=True, **style)
    if density is not None:
        heights = np.array(density["values"], dtype=float)
        axes.plot(density["points"], heights, color="C0", label="posterior density")
    axes.set(xlim=(start, end), ylim=(0, None), ylabel="density")
