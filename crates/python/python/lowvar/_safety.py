"""From a sampler's target to scores that are safe to build controls on."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lowvar import _native
from lowvar._arrays import Floats, Indices, floats
from lowvar._errors import LowvarError
from lowvar._options import ScoreOptions
from lowvar._target import Fit, Scores, Target
from lowvar._work import Work

# A message names at most so many coordinates.
MAX_NAMED = 5


@dataclass(frozen=True)
class Circumstances:
    """What the checks need to know besides the target."""

    bounds: list[tuple[float, float]]
    is_unbounded: bool
    has_divergences: bool
    may_be_edited: bool
    keeps_walled: bool


def checked_scores(fit: Fit, options: ScoreOptions, work: Work) -> Scores:
    work.begin("scores")
    return safe_scores(fit.find_scores(work), fit, options, work)


def safe_scores(
    target: Target | Scores, fit: Fit, options: ScoreOptions, work: Work, keeps_walled: bool = False
) -> Scores:
    """The coordinates that meet a wall are left out, unless the caller can deal with that."""
    if isinstance(target, Scores):
        return replace(target, is_unbounded=target.is_unbounded or bool(options.get("unbounded")))
    circumstances = Circumstances(
        bounds=_declared_bounds(target.coordinates, options.get("bounds") or {}),
        is_unbounded=bool(options.get("unbounded")),
        has_divergences=fit.divergences is not None and bool(fit.divergences.any()),
        may_be_edited=fit.may_be_edited,
        keeps_walled=keeps_walled,
    )
    progress = _Progress(target, work)
    reporting = replace(
        target,
        positions=floats(target.positions),
        scores=None if target.scores is None else floats(target.scores),
        log_density=None if target.log_density is None else progress.log_density,
    )
    safe = _native.safe_scores(reporting, circumstances, progress.begin)
    kept = safe["kept"]
    return Scores(
        coordinates=[target.coordinates[index] for index in kept],
        positions=target.positions[:, kept],
        scores=safe["scores"].reshape(len(target.positions), len(kept)),
        log_densities=target.log_densities,
        bounds=np.reshape(safe["bounds"], (len(kept), 2)),
        precision=target.precision,
        is_unbounded=safe["is_unbounded"],
        relative_bias=safe["relative_bias"],
        warnings=target.warnings + safe["warnings"],
        notes=target.notes + safe["notes"],
    )


def listed(names: Iterable[str]) -> str:
    names = list(names)
    rest = f" and {len(names) - MAX_NAMED} more" if len(names) > MAX_NAMED else ""
    return ", ".join(names[:MAX_NAMED]) + rest


@dataclass
class _Progress:
    """A target's log density, which fills the bar of each stage."""

    target: Target
    work: Work
    done: int = 0
    total: int = 0

    def begin(self, stage: str, evaluations: int) -> None:
        self.work.begin(stage)
        self.done = 0
        self.total = evaluations

    def log_density(self, draws: Indices, points: Floats) -> Floats:
        assert self.target.log_density is not None
        self.work.report(self.done, self.total)
        self.done += len(draws)
        return self.target.log_density(draws, points)


def _declared_bounds(coordinates: list[str], given: Mapping[str, Any]) -> list[tuple[float, float]]:
    if not isinstance(given, Mapping):
        raise LowvarError("bounds is no dict; write it as in bounds={'rate': (0, None)}")
    bounds = [(-np.inf, np.inf)] * len(coordinates)
    for name, pair in given.items():
        lower, upper = _read_bounds(name, pair)
        is_named = [own == name or own.startswith(f"{name}[") for own in coordinates]
        if not any(is_named):
            raise LowvarError(
                f"bounds names {name!r}, which has no scores; choose from {listed(coordinates)}"
            )
        for index in np.flatnonzero(is_named).tolist():
            bounds[index] = (max(lower, bounds[index][0]), min(upper, bounds[index][1]))
    return bounds


def _read_bounds(name: str, pair: Any) -> tuple[float, float]:
    refusal = LowvarError(
        f"the bounds of {name!r} are {pair!r}; give a lower and a higher number, or None for either"
    )
    try:
        lower, upper = pair
        lower = -np.inf if lower is None else float(lower)
        upper = np.inf if upper is None else float(upper)
    except (TypeError, ValueError):
        raise refusal from None
    if not lower < upper:
        raise refusal
    return lower, upper
