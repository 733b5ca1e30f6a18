"""Runs that are plain arrays, with their scores or a log density."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from lowvar._arrays import REAL_KINDS, SAMPLE_DIMS, dataset, precision_of
from lowvar._errors import LowvarError
from lowvar._options import ScoreOptions, check_options
from lowvar._sources.function import target_of_variables
from lowvar._target import Fit

OPTIONS = ("scores", "log_density", "lp", "diverging", "names", "sample_dims", "bounds")
ORDERS = [("chain", "draw"), ("draw", "chain"), ("draw",)]
# ArviZ's name for an array that has none.
DEFAULT_NAME = "x"
# A matrix with at most so many rows, and more columns, can only hold chains of one variable.
FEW_CHAINS = 32


def read(data: Any, options: ScoreOptions) -> Fit:
    check_options(options, "arrays", OPTIONS)
    return replace(_read(data, options), may_be_edited=True)


def _read(data: Any, options: ScoreOptions) -> Fit:
    scores = options.get("scores")
    names = options.get("names")
    if isinstance(data, pd.DataFrame):
        raise LowvarError(
            "a DataFrame does not say which chain a row is from; pass a dict of arrays with the "
            "shape (chains, draws), or save it as CSV for the command `lowvar estimate`"
        )
    if isinstance(data, Mapping):
        if names is not None or not (scores is None or isinstance(scores, Mapping)):
            raise LowvarError("the draws are a dict; give the scores as a dict too, and no names=")
        return read_variables(data, scores, options, as_argument=dict)

    values = numbers("the draws", data)
    order = options.get("sample_dims") or _order_of_array(values.shape)
    options = {**options, "sample_dims": order}
    if values.dtype.kind != "f":
        values = values.astype(float)
    if names is None:
        gradients = None if scores is None else {DEFAULT_NAME: scores}
        variables = {DEFAULT_NAME: values}
        return read_variables(variables, gradients, options, lambda own: own[DEFAULT_NAME])
    gradients = None if scores is None else named_columns(numbers("the scores", scores), names)
    return read_variables(named_columns(values, names), gradients, options, as_vector)


def read_variables(
    variables: Mapping[str, Any],
    scores: Mapping[str, Any] | None,
    options: ScoreOptions,
    as_argument: Callable[[dict[str, Any]], Any],
) -> Fit:
    """`as_argument` makes what the user's log density takes from one draw's variables."""
    given = {str(name): numbers(f"the draws of {name}", own) for name, own in variables.items()}
    if not given:
        raise LowvarError("the dict of draws is empty; give it an array for each variable")
    order = _checked_order(options.get("sample_dims"), list(given.values()))
    leading = next(iter(given.values())).shape[: len(order)]

    def arranged(what: str, array: Any, shape: tuple[int, ...] | None = None) -> NDArray[Any]:
        values = numbers(what, array)
        if values.shape[: len(order)] != leading or shape not in (None, values.shape):
            raise LowvarError(
                f"{what} have the shape {values.shape}, but should begin with {shape or leading}; "
                "lay them out like the draws"
            )
        if len(order) == 1:
            return values[np.newaxis]
        return values if order == SAMPLE_DIMS else np.swapaxes(values, 0, 1)

    posterior = dataset(
        {name: arranged(f"the draws of {name}", own) for name, own in given.items()}
    )
    gradients = None
    if scores is not None:
        for name in set(map(str, scores)) - set(given):
            raise LowvarError(f"there are scores of {name!r} but no draws; use the same names")
        gradients = {
            str(name): arranged(f"the scores of {name}", own, given[str(name)].shape)
            for name, own in scores.items()
        }
    lp = options.get("lp")
    if lp is not None:
        lp = arranged("the values of lp", lp, leading)
    diverging = options.get("diverging")
    if diverging is not None:
        diverging = arranged("the flags of diverging", diverging, leading).astype(bool)
    log_density = options.get("log_density")
    return Fit(
        posterior,
        diverging,
        precision_of(given.values()),
        lambda work: target_of_variables(posterior, gradients, log_density, as_argument, lp, work),
    )


def numbers(what: str, array: Any) -> NDArray[Any]:
    if isinstance(array, xr.DataArray) and set(SAMPLE_DIMS) <= set(array.dims):
        array = array.transpose(*SAMPLE_DIMS, ...)
    refusal = LowvarError(f"{what} are no array of real numbers; give chains of equal length")
    try:
        values = np.asarray(array)
    except ValueError as error:
        raise refusal from error
    if values.dtype.kind not in REAL_KINDS or values.ndim == 0 or np.ma.is_masked(array):
        raise refusal
    return values


def named_columns(values: NDArray[Any], names: Sequence[str]) -> dict[str, NDArray[Any]]:
    width = values.shape[-1] if values.ndim > 1 else 0
    if isinstance(names, str) or len(set(names)) != len(names) or len(names) != width:
        raise LowvarError(
            f"names is {names!r}, for an array of the shape {values.shape}; give a list with a "
            "different name for each entry of its last axis"
        )
    return {name: values[..., index] for index, name in enumerate(names)}


def as_vector(variables: dict[str, Any]) -> Any:
    """All variables in one vector of NumPy, or of JAX if that is tracing them."""
    parts = [own.reshape(-1) for own in variables.values()]
    library = np if isinstance(parts[0], np.ndarray) else parts[0].__array_namespace__()
    return library.concatenate(parts)


def _order_of_array(shape: tuple[int, ...]) -> tuple[str, ...] | None:
    """Only a matrix is ambiguous. It is (draws, d), unless it has few enough rows for chains."""
    if len(shape) != 2:
        return None
    rows, columns = shape
    if rows > columns:
        return ("draw",)
    if rows <= FEW_CHAINS:
        return SAMPLE_DIMS
    raise LowvarError(
        f"the draws have the shape {shape}, which may be (chains, draws) or (draws, d); pass "
        "sample_dims=('chain', 'draw') or sample_dims=('draw',)"
    )


def _checked_order(order: Sequence[str] | None, arrays: list[NDArray[Any]]) -> tuple[str, ...]:
    least_axes = min(own.ndim for own in arrays)
    if order is not None:
        order = (order,) if isinstance(order, str) else tuple(order)
        if order not in ORDERS or len(order) > least_axes:
            raise LowvarError(f"sample_dims is {order}; choose from {ORDERS}, to fit the arrays")
        return order
    if least_axes == 1:
        return ("draw",)
    chains, draws = arrays[0].shape[:2]
    # Read the wrong way round, a slow chain looks like independent draws and gets a tiny error.
    if chains > draws:
        raise LowvarError(
            f"the arrays would be {chains} chains of {draws} draws; if they begin with the draws, "
            "pass sample_dims=('draw', 'chain'), or ('draw',) for one chain; if not, pass "
            "sample_dims=('chain', 'draw')"
        )
    return SAMPLE_DIMS
