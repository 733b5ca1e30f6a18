"""Finding out what a user's boolean function compares.

The mean of a series of booleans seldom gains over 10. But if the event is `a - b > 0.3`, its
probability follows from the distribution of `a - b`, which gains hundreds. So the function is
called once more, on arrays that remember the last comparisons that were made of them.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.lib.mixins import NDArrayOperatorsMixin

from lowvar._target import quietly

COMPARISONS = {"less": "<", "less_equal": "<=", "greater": ">", "greater_equal": ">="}
CONNECTIVES = {"bitwise_and": "&", "logical_and": "&", "bitwise_or": "|", "logical_or": "|"}
NEGATIONS = ("invert", "logical_not")
# A range has two ends, and each compares two things. No longer event gains from being traced.
MAX_OPERANDS = 4


@dataclass(frozen=True)
class Formula:
    """An expression as the command takes it, with `{}` in the place of each operand."""

    template: str
    operands: tuple[Any, ...]
    is_condition: bool


class Traced(NDArrayOperatorsMixin):
    """An array that xarray treats as any other, with the formula that it came from, if any."""

    def __init__(self, values: Any, formula: Formula | None = None) -> None:
        self.values = values
        self.formula = formula

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **keywords: Any) -> Any:
        values = getattr(ufunc, method)(*_unwrapped(inputs), **keywords)
        is_plain_call = method == "__call__" and not keywords
        return Traced(values, _formula(ufunc.__name__, inputs) if is_plain_call else None)

    def __array_function__(self, function: Any, _: Any, arguments: Any, keywords: Any) -> Any:
        return _wrapping(function)(*arguments, **keywords)

    def __array__(self, dtype: Any = None, copy: Any = None) -> Any:
        return np.asarray(self.values, dtype)

    def __getitem__(self, key: Any) -> Any:
        return Traced(self.values[key])

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        attribute = getattr(self.values, name)
        return _wrapping(attribute) if callable(attribute) else attribute


def trace_condition(
    function: Callable[[xr.Dataset], Any], posterior: xr.Dataset, result: xr.DataArray
) -> tuple[str, list[xr.DataArray]] | None:
    """The template and the operands of the comparisons that give this `result`, if they show.

    The operands have the result's shape. Without them the event is estimated as an indicator.
    """
    try:
        with quietly():
            wrapped = {name: Traced(own.values.copy()) for name, own in posterior.data_vars.items()}
            traced = function(posterior.copy(data=wrapped))
    except Exception:
        # The function works on ordinary arrays, so it does something that these cannot follow.
        return None
    data = traced.data if isinstance(traced, xr.DataArray) else None
    if not isinstance(data, Traced) or data.formula is None:
        return None
    operands = [np.broadcast_to(own, traced.shape) for own in data.formula.operands]
    is_same = traced.dims == result.dims and np.array_equal(data.values, result.values)
    if not is_same or len(operands) > MAX_OPERANDS or not np.isfinite(operands).all():
        return None
    return data.formula.template, [result.copy(data=own) for own in operands]


def _formula(operation: str, inputs: tuple[Any, ...]) -> Formula | None:
    parts = [_formula_of(own) for own in inputs]
    templates = [part.template for part in parts if part is not None]
    if len(templates) < len(parts):
        return None
    operands = tuple(operand for part in parts if part for operand in part.operands)
    are_conditions = [part.is_condition for part in parts if part]
    if operation in COMPARISONS and not any(are_conditions):
        return Formula(COMPARISONS[operation].join(templates), operands, is_condition=True)
    if operation == "absolute" and templates == ["{}"]:
        return Formula("abs({})", operands, is_condition=False)
    if operation in CONNECTIVES and all(are_conditions):
        return Formula(f"({CONNECTIVES[operation].join(templates)})", operands, is_condition=True)
    if operation in NEGATIONS and all(are_conditions):
        return Formula(f"(!{templates[0]})", operands, is_condition=True)
    return None


def _formula_of(value: Any) -> Formula | None:
    if isinstance(value, Traced) and value.formula is not None:
        return value.formula
    values = np.asarray(value)
    return Formula("{}", (values,), is_condition=False) if values.dtype.kind in "iuf" else None


def _unwrapped(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return type(value)(_unwrapped(own) for own in value)
    return value.values if isinstance(value, Traced) else value


def _wrapping(function: Callable[..., Any]) -> Callable[..., Any]:
    def wrapped(*arguments: Any, **keywords: Any) -> Any:
        keywords = {name: _unwrapped(value) for name, value in keywords.items()}
        result = function(*_unwrapped(arguments), **keywords)
        return Traced(result) if isinstance(result, np.ndarray) else result

    return wrapped
