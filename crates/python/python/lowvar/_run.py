"""A run in the form that the compiled module takes."""

from dataclasses import dataclass

import numpy as np

from lowvar._arrays import Flags, Floats, floats, side_by_side
from lowvar._quantities import Quantities
from lowvar._target import Fit, Scores


@dataclass(frozen=True)
class Arrays:
    """A run as the compiled module takes it. Each array begins with the chain and the draw."""

    coordinates: list[str]
    positions: Floats
    scores: Floats | None
    quantities: list[str]
    values: Floats
    log_densities: Floats | None
    divergences: Flags | None
    precision: str
    auxiliary_quantities: int
    bounds: dict[str, list[float]]
    is_unbounded: bool
    is_from_stan: bool
    relative_bias: float


def as_arrays(
    fit: Fit, scores: Scores, quantities: Quantities, is_from_stan: bool = False
) -> Arrays:
    def by_chain(values: Floats) -> Floats:
        return floats(values.reshape(*fit.shape, *values.shape[1:]))

    return Arrays(
        coordinates=scores.coordinates,
        positions=by_chain(scores.positions),
        scores=by_chain(scores.scores) if scores.coordinates else None,
        quantities=[*quantities.names, *quantities.operands],
        values=side_by_side([*quantities.values, *quantities.operands.values()], fit.shape),
        log_densities=None if scores.log_densities is None else by_chain(scores.log_densities),
        divergences=None if fit.divergences is None else np.ascontiguousarray(fit.divergences),
        precision=scores.precision,
        auxiliary_quantities=len(quantities.operands),
        bounds=dict(zip(scores.coordinates, scores.bounds.tolist(), strict=True)),
        is_unbounded=scores.is_unbounded,
        is_from_stan=is_from_stan,
        relative_bias=scores.relative_bias,
    )
