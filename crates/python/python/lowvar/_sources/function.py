"""The target of draws that are already on the sampler's scale, and of a user's own log density."""

import sys
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from lowvar._arrays import Floats, Layout, floats, one_after_another, precision_of, side_by_side
from lowvar._errors import LowvarError, ModelMismatchError, NoScoresError
from lowvar._target import StoredDensities, Target, point_by_point
from lowvar._work import Work

REMEDY = "pass the log density that was sampled, with the data that it had then"


def target_of_variables(
    posterior: xr.Dataset,
    scores: Mapping[str, NDArray[Any]] | None,
    log_density: Callable[[Any], Any] | None,
    as_argument: Callable[[dict[str, Any]], Any],
    lp: NDArray[Any] | None,
    work: Work,
) -> Target:
    """`as_argument` makes what `log_density` takes from one draw's variables."""
    if scores is None and log_density is None:
        raise NoScoresError(
            "control variates need the gradient of the log density at each draw; pass scores= or "
            "log_density=, or use method='plain'"
        )
    variables = {str(name): one_after_another(own) for name, own in posterior.data_vars.items()}
    is_real = {name: own.dtype.kind == "f" for name, own in variables.items()}
    continuous = [
        name for name in variables if (is_real[name] if scores is None else name in scores)
    ]
    given = {name: own for name, own in variables.items() if name not in continuous}
    layout = Layout({name: variables[name] for name in continuous}, given)
    gradients = [] if scores is None else [one_after_another(scores[name]) for name in continuous]
    stored = None if lp is None else floats(lp).ravel()
    target = Target(
        coordinates=layout.names(posterior),
        positions=layout.positions,
        precision=precision_of([*variables.values(), *gradients]),
        scores=side_by_side(gradients, (len(layout.positions),)) if gradients else None,
        log_densities=stored,
    )
    if _fits_single(target.positions):
        target = replace(target, precision="single")
    if log_density is None:
        return target

    def function(position: Any, given_values: dict[str, Any]) -> Any:
        values = layout.split(position) | given_values
        return log_density(as_argument({name: values[name] for name in variables}))

    target = _with_function(target, function, layout, work)
    assert target.log_densities is not None
    if not np.isfinite(target.log_densities).all():
        raise ModelMismatchError(f"the log density is not finite at some of the draws; {REMEDY}")
    return replace(target, stored=None if stored is None else StoredDensities(stored, REMEDY))


def _with_function(
    target: Target, function: Callable[[Any, dict[str, Any]], Any], layout: Layout, work: Work
) -> Target:
    first = _first_value(function, layout)
    if np.size(first) != 1:
        raise LowvarError(
            f"log_density returned the shape {np.shape(first)} for one draw; return one number"
        )
    jax = sys.modules.get("jax")
    if jax is not None and isinstance(first, jax.Array):
        from lowvar._sources.jax import differentiate

        is_single = target.precision == "single" or precision_of([first]) == "single"
        target = replace(target, precision="single" if is_single else "double")
        try:
            values, scores, log_density = differentiate(function, layout, target.precision, work)
        except jax.errors.JAXTypeError:
            # It mixes in NumPy, so it is treated as any other function, which a note then says.
            pass
        else:
            scores = scores if target.scores is None else target.scores
            return replace(target, scores=scores, log_densities=values, log_density=log_density)

    def at(draw: int, point: Floats) -> float:
        # A function may change its argument.
        return float(np.asarray(function(point.copy(), layout.given_at(draw))).item())

    draws = range(len(layout.positions))
    values = floats([at(draw, layout.positions[draw]) for draw in work.each(draws)])
    precision = "single" if _fits_single(values) else target.precision
    return replace(
        target, precision=precision, log_densities=values, log_density=point_by_point(at)
    )


def _first_value(function: Callable[[Any, dict[str, Any]], Any], layout: Layout) -> Any:
    """Nothing says whether a function is written for NumPy or for JAX, until it is called."""
    arguments = (layout.positions[0].copy(), layout.given_at(0))
    try:
        return function(*arguments)
    except (AttributeError, TypeError):
        # It may use what only JAX's arrays have, such as `at`.
        jax = sys.modules.get("jax")
        if jax is None:
            raise
        return function(*jax.tree.map(jax.numpy.asarray, arguments))


def _fits_single(values: Floats) -> bool:
    """Numbers that were widened from 32 bits are easily taken for exact ones."""
    with np.errstate(over="ignore"):
        return bool(np.ptp(values) > 0) and np.array_equal(values.astype(np.float32), values)
