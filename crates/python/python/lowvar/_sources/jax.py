"""Scores by JAX's automatic differentiation."""

from collections.abc import Callable, Sequence
from typing import Any

import jax
import numpy as np

from lowvar._arrays import Floats, Indices, Layout, floats
from lowvar._target import LogDensity, quietly
from lowvar._work import Work

# All calls have so many points, so that JAX compiles once. A large model's memory grows with it.
BATCH = 32


def in_precision(precision: str) -> Any:
    """A context for the run's own precision. In any other, a model's integers may change type."""
    return jax.enable_x64(precision == "double")


def in_batches(function: Callable[..., Any], precision: str) -> Callable[..., Any]:
    """The function over the first axis of its arguments, which may be dicts of arrays."""
    compiled = jax.jit(jax.vmap(function))

    def mapped(*arguments: Any, each: Callable[[Sequence[int]], Any] = iter) -> Any:
        count = len(jax.tree.leaves(arguments)[0])
        results = []
        with in_precision(precision):
            for start in each(range(0, count, BATCH)):
                rows = np.minimum(np.arange(start, start + BATCH), count - 1)
                batch = jax.tree.map(lambda array, rows=rows: array[rows], arguments)
                results.append(jax.device_get(compiled(*batch)))
        return jax.tree.map(lambda *parts: np.concatenate(parts)[:count], *results)

    return mapped


def differentiate(
    function: Callable[[Any, dict[str, Any]], Any], layout: Layout, precision: str, work: Work
) -> tuple[Floats, Floats, LogDensity]:
    """The values and gradients at the draws, of a function of a position and given variables.

    The third result evaluates it elsewhere.
    """
    scalar = jax.value_and_grad(lambda position, given: function(position, given).reshape(()))
    mapped = in_batches(scalar, precision)
    values, scores = mapped(layout.positions, layout.given, each=work.each)

    def log_density(draws: Indices, points: Floats) -> Floats:
        with quietly():
            return floats(mapped(points, layout.given_at(draws))[0])

    return floats(values), floats(scores), log_density
