"""Choosing variables and their elements, with ArviZ's keywords."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from lowvar._arrays import REAL_KINDS, SAMPLE_DIMS
from lowvar._errors import LowvarError

# A refusal offers at most so many names.
MAX_OFFERED = 20


def select(
    posterior: xr.Dataset,
    var_names: str | Sequence[str] | None,
    filter_vars: str | None,
    coords: Mapping[str, Any] | None,
) -> dict[str, xr.DataArray]:
    names = _chosen_names([str(name) for name in posterior.data_vars], var_names, filter_vars)
    selected = _at_coordinates(posterior, coords or {})
    for name in names:
        if selected[name].dtype.kind not in REAL_KINDS:
            raise LowvarError(
                f"the variable {name!r} holds no real numbers; leave it out with "
                f"var_names={'~' + name!r}"
            )
    return {name: selected[name] for name in names}


def _chosen_names(
    known: list[str], var_names: str | Sequence[str] | None, filter_vars: str | None
) -> list[str]:
    if filter_vars not in (None, "like", "regex"):
        raise LowvarError(f"filter_vars is {filter_vars!r}; choose from None, 'like' and 'regex'")
    if var_names is None:
        return known
    patterns = [var_names] if isinstance(var_names, str) else [str(own) for own in var_names]
    negations = [own for own in patterns if own.startswith("~") and own not in known]
    wanted = [own for own in patterns if own not in negations]
    included = [name for own in wanted for name in _matches(own, known, filter_vars)]
    excluded = {name for own in negations for name in _matches(own[1:], known, filter_vars)}
    candidates = known if negations and not wanted else list(dict.fromkeys(included))
    return [name for name in candidates if name not in excluded]


def _matches(pattern: str, known: list[str], filter_vars: str | None) -> list[str]:
    if filter_vars is None:
        found = [name for name in known if name == pattern]
    else:
        try:
            expression = re.compile(pattern if filter_vars == "regex" else re.escape(pattern))
        except re.error as error:
            raise LowvarError(f"{pattern!r} is no regular expression: {error}; mend it") from None
        found = [name for name in known if expression.search(name)]
    if not found:
        offered = ", ".join(known[:MAX_OFFERED]) + (", …" if len(known) > MAX_OFFERED else "")
        raise LowvarError(
            f"no variable matches {pattern!r}; choose from {offered}; coords= picks elements"
        )
    return found


def _at_coordinates(posterior: xr.Dataset, coords: Mapping[str, Any]) -> xr.Dataset:
    for dim, wanted in coords.items():
        if dim in SAMPLE_DIMS:
            raise LowvarError(f"coords selects by {dim}; select that on the run itself, with .sel")
        # A single value is put in a list, so that it stays in the labels.
        is_single = not isinstance(wanted, slice | list) and np.ndim(wanted) == 0
        try:
            posterior = posterior.sel({dim: [wanted] if is_single else wanted})
        except (KeyError, ValueError) as error:
            dims = [str(own) for own in posterior.dims if own not in SAMPLE_DIMS]
            known = posterior[dim].values[:MAX_OFFERED].tolist() if dim in dims else dims
            raise LowvarError(
                f"coords has {dim!r}: {wanted!r}, which the run has not; choose from {known}"
            ) from error
    return posterior
