"""Named variables as the columns of one array, with the labels that ArviZ gives them."""

import itertools
import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from lowvar._errors import LowvarError

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Indices = NDArray[np.int64]

SAMPLE_DIMS = ("chain", "draw")
# NumPy's kinds of data that are real numbers: booleans, integers and floating point.
REAL_KINDS = "biuf"


def floats(values: Any) -> Floats:
    return np.ascontiguousarray(values, dtype=np.float64)


def side_by_side(arrays: Iterable[NDArray[Any]], leading: tuple[int, ...]) -> Floats:
    """One array with the `leading` axes, whose last axis runs through all elements of them all."""
    flat = [np.reshape(own, (*leading, math.prod(own.shape[len(leading) :]))) for own in arrays]
    return floats(np.concatenate([np.empty((*leading, 0)), *flat], axis=-1))


def labels(name: str, axes: Iterable[Iterable[Any]]) -> list[str]:
    """The labels of a variable's elements, such as `b[Ulm, slope]`, with the last axis fastest."""
    elements = itertools.product(*axes)
    return [f"{name}[{', '.join(map(str, own))}]" if own else name for own in elements]


def labels_of(name: str, variable: xr.DataArray) -> list[str]:
    own_dims = [dim for dim in variable.dims if dim not in SAMPLE_DIMS]
    return labels(name, [variable[dim].values for dim in own_dims])


def dataset(variables: Mapping[str, NDArray[Any]]) -> xr.Dataset:
    """Arrays that begin with the chain and the draw, with ArviZ's names for their other axes."""
    data = {}
    for name, values in variables.items():
        if name in SAMPLE_DIMS:
            raise LowvarError(f"a variable is called {name!r}, as an axis is; rename it")
        own_dims = [f"{name}_dim_{axis}" for axis in range(values.ndim - len(SAMPLE_DIMS))]
        data[name] = xr.DataArray(values, dims=[*SAMPLE_DIMS, *own_dims])
    result = xr.Dataset(data)
    return result.assign_coords({dim: np.arange(size) for dim, size in result.sizes.items()})


def at_draws_of(posterior: xr.Dataset, group: xr.Dataset) -> xr.Dataset:
    """Another group at the posterior's chains and draws. It raises KeyError if it lacks any."""
    for dim in SAMPLE_DIMS:
        if not np.array_equal(group[dim], posterior[dim]):
            # Runs that were joined may repeat a label, which then says nothing.
            if not group.get_index(dim).is_unique:
                raise KeyError(dim)
            group = group.sel({dim: posterior[dim].values})
    return group.transpose(*SAMPLE_DIMS, ...)


def one_after_another(values: Any) -> NDArray[Any]:
    """An array that begins with the chain and the draw, with those two axes made into one."""
    chains, draws, *shape = np.shape(values)
    return np.reshape(np.asarray(values), (chains * draws, *shape))


def precision_of(arrays: Iterable[Any]) -> str:
    """`single` if some variable has 32 bits or fewer, and else `double`."""
    is_single = any(own.dtype.kind == "f" and own.dtype.itemsize <= 4 for own in arrays)
    return "single" if is_single else "double"


class Layout:
    """How continuous variables lie in one vector of coordinates.

    Each array has one draw after another along its first axis. The `given` variables, such as
    discrete ones, are no coordinates: the scores are conditional on them.
    """

    def __init__(
        self, continuous: Mapping[str, NDArray[Any]], given: Mapping[str, NDArray[Any]]
    ) -> None:
        if not any(values.size for values in continuous.values()):
            raise LowvarError(
                "the run has no continuous variable, and so no gradients; use method='plain'"
            )
        count = len(next(iter(continuous.values())))
        self.shapes = {name: values.shape[1:] for name, values in continuous.items()}
        self.positions = side_by_side(continuous.values(), (count,))
        self.given = dict(given)

    def split(self, position: Any) -> dict[str, Any]:
        """The continuous variables in a vector of NumPy or of JAX."""
        variables = {}
        start = 0
        for name, shape in self.shapes.items():
            end = start + math.prod(shape)
            variables[name] = position[start:end].reshape(shape)
            start = end
        return variables

    def given_at(self, draws: Any) -> dict[str, Any]:
        return {name: values[draws] for name, values in self.given.items()}

    def names(self, posterior: xr.Dataset) -> list[str]:
        """The variables' own labels, or plain indices where a transform has changed the shape."""
        names = []
        for name, shape in self.shapes.items():
            if name in posterior and posterior[name].shape[len(SAMPLE_DIMS) :] == shape:
                names += labels_of(name, posterior[name])
            else:
                names += labels(name, map(range, shape))
        return names
