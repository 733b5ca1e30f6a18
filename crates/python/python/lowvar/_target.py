"""What each sampler's module makes of a run."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from lowvar._arrays import Flags, Floats, Indices
from lowvar._work import Work

# It takes the index of the draw that each point was moved from, and the points. That draw supplies
# the discrete variables.
LogDensity = Callable[[Indices, Floats], Floats]


@dataclass(frozen=True)
class StoredDensities:
    """The log densities that the sampler stored, with NaN where it stored none."""

    values: Floats
    # What to do if the model does not reproduce them, in the sampler's own terms.
    remedy: str
    # Whether the very same function computed them, so that not even a constant may differ.
    are_exact: bool = False


@dataclass(frozen=True)
class Target:
    """The posterior on the sampler's own scale. Each array has one draw after another."""

    coordinates: list[str]
    positions: Floats
    precision: str
    # Without scores there must be a `log_density`, from which they are then approximated.
    scores: Floats | None = None
    log_densities: Floats | None = None
    log_density: LogDensity | None = None
    stored: StoredDensities | None = None
    # Whether the sampler has moved every parameter with declared constraints to the whole line.
    is_unconstrained: bool = False
    # The model's variables that have no scores, and that the log density holds fixed.
    discrete: list[str] = field(default_factory=list)
    # The coordinates that are known to be circular.
    circular: list[int] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Scores:
    """All that the controls are built on, after the checks. Its arrays are as in a `Target`."""

    coordinates: list[str]
    positions: Floats
    scores: Floats
    log_densities: Floats | None
    # A row for each coordinate, with its lower and upper bound.
    bounds: Floats
    precision: str
    is_unbounded: bool
    # A bias that the controls may have, as a share of each quantity's standard deviation.
    relative_bias: float
    warnings: list[str]
    notes: list[str]


@dataclass(frozen=True)
class Fit:
    """A finished run. Its scores can take long, so they are found only when they are needed."""

    posterior: xr.Dataset
    divergences: Flags | None
    precision: str
    find_scores: Callable[[Work], Target | Scores]
    # Whether the draws passed through a user's hands, and may have an edge that the model has not.
    may_be_edited: bool = False
    # All groups of a run that came as a tree.
    groups: dict[str, xr.Dataset] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    @property
    def shape(self) -> tuple[int, int]:
        return self.posterior.sizes["chain"], self.posterior.sizes["draw"]


@contextmanager
def quietly() -> Iterator[None]:
    """A model may overflow or complain far from its draws, where its user never asked it to go."""
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


def point_by_point(function: Callable[[int, Floats], Any]) -> LogDensity:
    """The log density of a function of one point, for which an exception is a rejection.

    The function must have been tried at the draws, so that this hides no mistake in it.
    """

    def at(draw: int, point: Floats) -> float:
        try:
            return float(function(draw, point))
        except Exception:
            return np.nan

    def log_density(draws: Indices, points: Floats) -> Floats:
        with quietly():
            return np.array([at(*pair) for pair in zip(draws.tolist(), points, strict=True)])

    return log_density
