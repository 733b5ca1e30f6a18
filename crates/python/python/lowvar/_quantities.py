"""The columns and the events that a table is about."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from lowvar._arrays import REAL_KINDS, SAMPLE_DIMS, Floats, dataset, floats, labels_of, side_by_side
from lowvar._conditions import trace_condition
from lowvar._errors import LowvarError
from lowvar._target import quietly

Function = Callable[[xr.Dataset], Any]
Derived = Mapping[str, Function]

# A product of matrices may round differently for fewer draws, by up to this share of its size.
LAST_DIGITS = 1e-9


@dataclass
class Roles:
    """Expressions in the columns, as the command takes them."""

    # The label and the expression of each event.
    events: list[tuple[str, str]] = field(default_factory=list)
    log_weights: str | None = None
    scores_of: str | None = None
    controls: list[str] = field(default_factory=list)
    next_means: list[tuple[str, str]] = field(default_factory=list)


@dataclass
class Quantities:
    """Each array has the shape (chains, draws, columns), or (chains, draws) for one column."""

    # The labels of all rows, in the table's order.
    rows: list[str] = field(default_factory=list)
    names: list[str] = field(default_factory=list)
    values: list[Floats] = field(default_factory=list)
    roles: Roles = field(default_factory=Roles)
    # The columns that get no rows, and that only the roles use.
    operands: dict[str, Floats] = field(default_factory=dict)

    def add_variable(self, name: str, variable: xr.DataArray) -> None:
        labels = labels_of(name, variable)
        self.rows += labels
        self.names += labels
        self.values.append(_columns(variable))

    def add_event(
        self, name: str, event: xr.DataArray, condition: tuple[str, list[xr.DataArray]] | None
    ) -> None:
        template, operands = condition or ("", [])
        indicators = _columns(event)
        operand_columns = [_columns(own) for own in operands]
        for index, label in enumerate(labels_of(name, event)):
            sides = [own[..., index] for own in operand_columns]
            if any(np.ptp(side) > 0 for side in sides):
                expression = template.format(*self._operand_texts(sides))
            else:
                expression = f"{self._add_operand(indicators[..., index])}!=0"
            self.rows.append(label)
            self.roles.events.append((label, expression))

    def add_operands(self, name: str, variable: xr.DataArray) -> list[str]:
        """Gives each element a column without a row, and returns the names of those."""
        columns = np.moveaxis(_columns(variable), -1, 0)
        labels = labels_of(name, variable)
        self.operands.update(zip(labels, columns, strict=True))
        return labels

    def _operand_texts(self, sides: list[Floats]) -> list[str]:
        """Constants become numbers. Equal series get one name, as the two ends of a range need."""
        texts: list[str] = []
        for index, side in enumerate(sides):
            first = next(own for own in range(index + 1) if np.array_equal(sides[own], side))
            if first < index:
                texts.append(texts[first])
            elif np.ptp(side) == 0:
                texts.append(repr(float(side.flat[0])))
            else:
                texts.append(self._add_operand(side))
        return texts

    def _add_operand(self, values: Floats) -> str:
        name = f"operand {len(self.operands) + 1} of the events"
        self.operands[name] = values
        return f"`{name}`"


def collect(
    variables: Mapping[str, xr.DataArray], derived: Derived | None, posterior: xr.Dataset
) -> Quantities:
    """The variables, and then what the functions in `derived` make of the whole `posterior`."""
    quantities = Quantities()
    for name, variable in variables.items():
        quantities.add_variable(name, variable)
    if derived is not None:
        _add_derived(quantities, derived, posterior)
    if not quantities.rows:
        raise LowvarError("there is nothing to summarise; choose some variable with var_names")
    ((label, count),) = Counter(quantities.rows).most_common(1)
    if count > 1:
        raise LowvarError(f"two rows would be called {label!r}; give each its own name or label")
    return quantities


def _add_derived(quantities: Quantities, derived: Derived, posterior: xr.Dataset) -> None:
    if not isinstance(derived, Mapping) or not all(map(callable, derived.values())):
        raise LowvarError(
            "derived is no dict of functions; write it as in derived={'ratio': lambda p: p.a / p.b}"
        )
    posterior = widened(posterior)
    for name, function in derived.items():
        result = evaluate(name, function, posterior)
        check_is_of_single_draws(name, function, posterior, result)
        if result.dtype.kind == "b":
            quantities.add_event(str(name), result, trace_condition(function, posterior, result))
        else:
            quantities.add_variable(str(name), result)


def widened(posterior: xr.Dataset) -> xr.Dataset:
    """Arithmetic in single precision would add rounding errors to those of the draws."""
    real = {name: own.astype(float) for name, own in posterior.items() if own.dtype.kind == "f"}
    return posterior.assign(real)


def check_is_of_single_draws(
    name: str, function: Function, posterior: xr.Dataset, result: xr.DataArray
) -> None:
    """A value such as `x - x.mean()` has a Monte Carlo error that no standard error would show."""
    part = {"chain": slice(0, 1), "draw": slice(0, posterior.sizes["draw"] // 2 + 1)}
    try:
        with quietly():
            of_part = evaluate(name, function, posterior.isel(part))
    except Exception:
        # It uses arrays of its own that fit only the whole run.
        return
    if _are_equal(of_part, result.isel(part)):
        return
    # A function that draws random numbers differs from itself too, and is welcome.
    if _are_equal(evaluate(name, function, posterior), result):
        raise LowvarError(
            f"the function {name!r} gives a draw another value when the other draws are left out; "
            "take no mean or quantile over chain or draw in it, and seed any generator outside it"
        )


def _are_equal(first: xr.DataArray, second: xr.DataArray) -> bool:
    if first.shape != second.shape:
        return False
    values = floats(second)
    size = np.abs(values[np.isfinite(values)]).max(initial=0.0)
    return np.allclose(floats(first), values, rtol=0, atol=LAST_DIGITS * size, equal_nan=True)


def evaluate(name: str, function: Function, posterior: xr.Dataset) -> xr.DataArray:
    # A function may change its argument in place.
    result = function(posterior.copy(deep=True))
    shape = tuple(posterior.sizes[dim] for dim in SAMPLE_DIMS)
    if isinstance(result, np.ndarray) and result.shape[: len(shape)] == shape:
        result = dataset({"value": result})["value"]
    elif not isinstance(result, xr.DataArray) or not _has_same_draws(result, posterior):
        raise LowvarError(
            f"the function {name!r} gives no value for each draw; return one array that keeps the "
            "dimensions chain and draw, and take no mean over them"
        )
    if result.dtype.kind not in REAL_KINDS:
        raise LowvarError(
            f"the function {name!r} gives no real numbers; return numbers or booleans"
        )
    assert isinstance(result, xr.DataArray)
    return result


def _has_same_draws(result: xr.DataArray, posterior: xr.Dataset) -> bool:
    return all(
        dim in result.dims and np.array_equal(result[dim], posterior[dim]) for dim in SAMPLE_DIMS
    )


def _columns(variable: xr.DataArray) -> Floats:
    values = variable.transpose(*SAMPLE_DIMS, ...).values
    return side_by_side([values], values.shape[: len(SAMPLE_DIMS)])
