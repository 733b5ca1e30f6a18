"""The results as a DataFrame, which prints only the digits that its standard errors bear out."""

import html
import math
import textwrap
from typing import Any

import numpy as np
import pandas as pd

from lowvar import _native
from lowvar._estimation import Results, Settings

ERROR_PREFIX = "mcse_"
PLAIN_COLUMNS = ["ess_bulk", "ess_tail", "r_hat"]
LEGEND = (
    "ess_bulk, ess_tail and r_hat judge the chains, so they are those of the plain draws. All else "
    "has control variates: a plain mean would need a run `gain` times as long."
)
# A gain or an effective size from here on prints only as being above it.
HUGE = {"gain": 1e6, "ess_mean": 1e9}
TEXT_WIDTH = 100


class SummaryFrame(pd.DataFrame):
    """Its values keep all their digits. Whatever is made from it is a plain DataFrame."""

    def __repr__(self) -> str:
        width = max(pd.get_option("display.width") or 0, TEXT_WIDTH)
        text = _as_text(self).to_string(max_rows=_max_rows(), line_width=width)
        remarks = [textwrap.fill(own, TEXT_WIDTH, subsequent_indent="  ") for own in _remarks(self)]
        return "\n".join([text, "", *remarks])

    def _repr_html_(self) -> str:
        table = _as_text(self).to_html(max_rows=_max_rows())
        remarks = "<br>".join(html.escape(remark) for remark in _remarks(self))
        return f"{table}\n<p><small>{remarks}</small></p>"


def interval_name(settings: Settings) -> str:
    return f"{settings.ci_kind}{100 * settings.ci_prob:.10g}"


def as_frame(results: Results, settings: Settings, kind: str) -> SummaryFrame:
    records = [_record(row, settings, kind) for row in results.rows.values()]
    frame = SummaryFrame(pd.DataFrame(records, index=list(results.rows), dtype=float))
    frame.attrs = {"warnings": results.warnings, "notes": results.notes}
    return frame


def _record(row: dict[str, Any], settings: Settings, kind: str) -> dict[str, float | None]:
    """ArviZ's columns in its order, and then ours."""
    interval = interval_name(settings)
    usual = {
        "mean": {"value": row["mean"], "mcse": row["mcse"]},
        "sd": {"value": row["sd"], "mcse": row["sd_mcse"]},
        f"{interval}_lb": row["interval"]["lower"],
        f"{interval}_ub": row["interval"]["upper"],
    }
    quantiles = {f"q{100 * own['p']:.10g}": own for own in row.get("quantiles", [])}
    further = {"median": row["median"], **quantiles}
    values = {name: own["value"] for name, own in usual.items()}
    further_values = {name: own["value"] for name, own in further.items()}
    errors = {ERROR_PREFIX + name: own["mcse"] for name, own in usual.items()}
    further_errors = {ERROR_PREFIX + name: own["mcse"] for name, own in further.items()}
    plain = dict(zip(PLAIN_COLUMNS, [row["ess_bulk"], row["ess_tail"], row["rhat"]], strict=True))
    gains = {"ess_mean": row["ess"], "gain": row["vrf"]}
    if kind == "stats":
        return values | further_values
    if kind == "diagnostics":
        return plain | errors | further_errors | gains
    return values | plain | errors | further_values | further_errors | gains


def _max_rows() -> int | None:
    return pd.get_option("display.max_rows") or None


def _remarks(frame: pd.DataFrame) -> list[str]:
    notes = [f"Note: {_native.printable(note)}." for note in frame.attrs.get("notes", [])]
    return [LEGEND, *notes] if "gain" in frame.columns else notes


def _as_text(frame: pd.DataFrame) -> pd.DataFrame:
    records = frame.to_dict("records")
    cells = [[_cell(column, record) for column in record] for record in records]
    index = [_native.printable(str(label)) for label in frame.index]
    return pd.DataFrame(cells, index=index, columns=frame.columns)


def _cell(column: Any, record: dict[Any, Any]) -> str:
    value = record[column]
    if not isinstance(value, float) or not math.isfinite(value):
        return "-" if pd.isna(value) is True else _native.printable(str(value))
    if column in HUGE:
        rounded = np.format_float_positional(value, 2, unique=False, fractional=False, trim="-")
        return rounded if value < HUGE[column] else f">1e{math.log10(HUGE[column]):.0f}"
    if column == "r_hat":
        return f"{value:.2f}"
    if column in PLAIN_COLUMNS:
        return f"{value:.0f}"
    if str(column).startswith(ERROR_PREFIX):
        return f"{value:.1e}"
    error = _positive(record.get(f"{ERROR_PREFIX}{column}"))
    return _native.rounded_to_error(value, error, _positive(record.get("sd")))


def _positive(value: Any) -> float | None:
    return value if isinstance(value, float) and 0 < value < math.inf else None
