"""From a run and its quantities to the results that the libraries give."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import numpy as np

from lowvar import _native
from lowvar._arrays import floats
from lowvar._errors import LowvarError, NoScoresError
from lowvar._options import ScoreOptions
from lowvar._quantities import Quantities
from lowvar._run import as_arrays
from lowvar._safety import checked_scores
from lowvar._target import Fit, Scores, quietly
from lowvar._work import Work, check_count

# ArviZ 1's defaults, which hold where ArviZ is not installed.
DEFAULT_INTERVAL = {"stats.ci_prob": 0.89, "stats.ci_kind": "eti"}
ONLY_OWN_CONTROLS = "the run has nothing to find scores from, so only the given controls were used"


@dataclass(frozen=True)
class Settings:
    ci_prob: float
    ci_kind: str
    quantiles: list[float]
    method: str
    degree: int | None
    effort: float | None
    density_points: int | None


@dataclass(frozen=True)
class Results:
    # For each label, in the table's order, the fields of the command's JSON.
    rows: dict[str, dict[str, Any]]
    warnings: list[str]
    notes: list[str]


def checked_settings(
    ci_prob: float | None,
    ci_kind: str | None,
    quantiles: Sequence[float],
    method: str,
    degree: int | None,
    effort: float | None,
    density_points: int | None = None,
) -> Settings:
    if ci_prob is None:
        ci_prob = _arviz_default("stats.ci_prob")
    if ci_kind is None:
        ci_kind = _arviz_default("stats.ci_kind")
    if ci_kind not in ("eti", "hdi"):
        raise LowvarError(f"ci_kind is {ci_kind!r}; choose 'eti' or 'hdi'")
    if degree is not None:
        check_count("degree", degree, least=1)
    probabilities = list(dict.fromkeys(floats(quantiles).ravel().tolist()))
    settings = Settings(ci_prob, ci_kind, probabilities, method, degree, effort, density_points)
    _native.check_request(settings)
    return settings


def estimate(
    fit: Fit, quantities: Quantities, settings: Settings, options: ScoreOptions, work: Work
) -> Results:
    has_own_controls = bool(quantities.roles.controls or quantities.roles.next_means)
    try:
        is_plain = settings.method == "plain"
        scores = _no_scores(fit) if is_plain else checked_scores(fit, options, work)
    except NoScoresError:
        if not has_own_controls:
            raise
        scores = replace(_no_scores(fit), notes=[ONLY_OWN_CONTROLS])
    if not scores.coordinates and not has_own_controls:
        # The warnings say why no coordinate is left.
        settings = replace(settings, method="plain", degree=None, effort=None)

    arrays = as_arrays(fit, scores, quantities)
    work.begin("estimates")
    document = json.loads(_native.summarise(arrays, quantities.roles, settings, work))
    by_label = {row["name"]: row for row in document["quantities"]}
    return Results(
        rows={label: by_label[label] for label in quantities.rows},
        warnings=scores.warnings + document["warnings"],
        notes=list(dict.fromkeys(fit.notes + scores.notes + document["notes"])),
    )


def _no_scores(fit: Fit) -> Scores:
    empty = np.empty((fit.shape[0] * fit.shape[1], 0))
    return Scores(
        coordinates=[],
        positions=empty,
        scores=empty,
        log_densities=None,
        bounds=np.empty((0, 2)),
        precision=fit.precision,
        is_unbounded=False,
        relative_bias=0.0,
        warnings=[],
        notes=[],
    )


def _arviz_default(key: str) -> Any:
    """A value of ArviZ's `rcParams`. ArviZ 1 keeps them in `arviz_base`."""
    for package in ("arviz_base", "arviz"):
        if find_spec(package) is not None:
            with quietly():
                parameters = import_module(package).rcParams
            return parameters[key] if key in parameters else DEFAULT_INTERVAL[key]
    return DEFAULT_INTERVAL[key]
