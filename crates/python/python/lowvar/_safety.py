"""From a sampler's target to scores that are safe to build controls on."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from lowvar import _native
from lowvar._arrays import Floats, Indices
from lowvar._errors import LowvarError, ScoreError
from lowvar._options import ScoreOptions
from lowvar._target import Fit, Scores, Target
from lowvar._work import Work

# A coordinate's kind, and its lower and upper bound.
Range = tuple[str, float, float]
FREE = "free"
WHOLE_LINE: Range = (FREE, -np.inf, np.inf)
# A message names at most so many coordinates.
MAX_NAMED = 5
# The search for walls takes about so many evaluations for each coordinate. It only scales the bar.
EVALUATIONS_OF_SEARCH = 80
# Stan's points pass through files, so that searching more coordinates takes longer than sampling.
# Its trajectories would have diverged at any wall that they came near.
MAX_SEARCHED_IN_STAN = 500

# The libraries begin their own warnings about coordinates with the same words.
LEFT_OUT = "no control uses the coordinates"
WHY_LEFT_OUT = {
    "circular": "are circular, and so gain little",
    "walled": "meet a hard wall or a step in the density, and so gain little; for more, express "
    "a constraint between variables by a transform",
    "rough": "have a log density that is not finite right beside some draws, and so gain little",
}


def checked_scores(fit: Fit, options: ScoreOptions, work: Work) -> Scores:
    work.begin("scores")
    return safe_scores(fit.find_scores(work), fit, options, work)


def safe_scores(
    target: Target | Scores, fit: Fit, options: ScoreOptions, work: Work, keeps_walled: bool = False
) -> Scores:
    """The coordinates that meet a wall are left out, unless the caller can deal with that."""
    if isinstance(target, Scores):
        return replace(target, is_unbounded=target.is_unbounded or bool(options.get("unbounded")))
    _check_finite(target)
    if target.log_density is not None and target.stored is not None:
        stored = target.stored
        _native.check_log_densities(target, stored.values, stored.are_exact, stored.remedy)

    ranges = [WHOLE_LINE] * len(target.coordinates)
    relative_bias = 0.0
    # A trajectory also diverges at a wall, so then the draws are tested for edges as well.
    diverged = fit.divergences is not None and bool(fit.divergences.any())
    is_too_large = target.is_unconstrained and not diverged and len(ranges) > MAX_SEARCHED_IN_STAN
    is_searched = target.log_density is not None and not (options.get("unbounded") or is_too_large)
    if is_searched:
        work.begin("walls")
        evaluations = EVALUATIONS_OF_SEARCH * len(ranges)
        ranges, relative_bias = _native.find_support(_reporting(target, work, evaluations))
    notes = target.notes + _notes_on_bounds(target.coordinates, ranges)
    for index in target.circular:
        ranges[index] = ("circular", -np.inf, np.inf)
    _declare_bounds(ranges, target, options.get("bounds") or {})

    has_walls = any(kind == "walled" for kind, _, _ in ranges)
    if keeps_walled:
        ranges = [WHOLE_LINE if own[0] == "walled" else own for own in ranges]

    scores = target.scores
    if scores is None:
        work.begin("finite differences")
        reporting = _reporting(target, work, 2 * target.positions.size)
        scores, bias_of_step = _native.central_differences(reporting, ranges)
        relative_bias = max(relative_bias, bias_of_step)
        for index in np.flatnonzero(~np.isfinite(scores).all(axis=0)).tolist():
            if ranges[index][0] == FREE:
                ranges[index] = ("rough", -np.inf, np.inf)
        notes.append("the scores are finite differences of the log density")

    if target.log_density is not None:
        # A dict of draws may hold variables that the log density never reads.
        for index in np.flatnonzero(~scores.any(axis=0)).tolist():
            if ranges[index] == WHOLE_LINE:
                ranges[index] = ("unused", -np.inf, np.inf)

    has_walls = has_walls or any(kind == "rough" for kind, _, _ in ranges)
    is_clear = is_searched and not fit.may_be_edited or target.is_unconstrained
    seems_unbounded = is_clear and not (diverged or has_walls)
    kept = [index for index, (kind, _, _) in enumerate(ranges) if kind == FREE]
    return Scores(
        coordinates=[target.coordinates[index] for index in kept],
        positions=target.positions[:, kept],
        scores=scores[:, kept],
        log_densities=target.log_densities,
        bounds=np.reshape([ranges[index][1:] for index in kept], (len(kept), 2)),
        precision=target.precision,
        is_unbounded=bool(options.get("unbounded")) or seems_unbounded,
        relative_bias=relative_bias,
        warnings=target.warnings + _warnings_on_left_out(target.coordinates, ranges),
        notes=notes,
    )


def listed(names: Iterable[str]) -> str:
    names = list(names)
    rest = f" and {len(names) - MAX_NAMED} more" if len(names) > MAX_NAMED else ""
    return ", ".join(names[:MAX_NAMED]) + rest


def _check_finite(target: Target) -> None:
    is_finite = np.isfinite(target.positions).all(axis=0)
    if not is_finite.all():
        names = listed(target.coordinates[index] for index in np.flatnonzero(~is_finite))
        raise ScoreError(
            f"some draws of {names} are not finite on the sampler's scale, as when they lie on a "
            "bound; check the run and the model, or use method='plain'"
        )


def _reporting(target: Target, work: Work, evaluations: int) -> Target:
    """The same target, whose log density fills the bar in so many evaluations."""
    done = 0

    def log_density(draws: Indices, points: Floats) -> Floats:
        nonlocal done
        assert target.log_density is not None
        work.report(done, evaluations)
        done += len(draws)
        return target.log_density(draws, points)

    return replace(target, log_density=log_density)


def _declare_bounds(ranges: list[Range], target: Target, bounds: Mapping[str, Any]) -> None:
    if not isinstance(bounds, Mapping):
        raise LowvarError("bounds is no dict; write it as in bounds={'rate': (0, None)}")
    for name, pair in bounds.items():
        lower, upper = _read_bounds(name, pair)
        is_named = [own == name or own.startswith(f"{name}[") for own in target.coordinates]
        if not any(is_named):
            raise LowvarError(
                f"bounds names {name!r}, which has no scores; choose from "
                f"{listed(target.coordinates)}"
            )
        for index in np.flatnonzero(is_named).tolist():
            values = target.positions[:, index]
            if values.min() <= lower or values.max() >= upper:
                raise LowvarError(
                    f"some draws of {target.coordinates[index]} lie on or outside the bounds "
                    f"{pair}; give the bounds of the draws as they are, on the scale of the scores"
                )
            kind, found_lower, found_upper = ranges[index]
            ranges[index] = (kind, max(lower, found_lower), min(upper, found_upper))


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


def _notes_on_bounds(coordinates: list[str], ranges: list[Range]) -> list[str]:
    pairs = zip(coordinates, ranges, strict=True)
    bounded = [name for name, own in pairs if own[0] == FREE and own != WHOLE_LINE]
    if not bounded:
        return []
    return [f"the model has hard bounds on {listed(bounded)}, which the controls allow for"]


def _warnings_on_left_out(coordinates: list[str], ranges: list[Range]) -> list[str]:
    messages = []
    for kind, reason in WHY_LEFT_OUT.items():
        names = [name for name, own in zip(coordinates, ranges, strict=True) if own[0] == kind]
        if names:
            messages.append(f"{LEFT_OUT} {listed(names)}, which {reason}")
    return messages
