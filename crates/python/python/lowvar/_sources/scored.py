"""The group of a tree in which `compute_scores` keeps its result."""

import json

import numpy as np
import xarray as xr

from lowvar._arrays import SAMPLE_DIMS, Floats, at_draws_of, floats, one_after_another
from lowvar._errors import LowvarError
from lowvar._target import Fit, Scores

GROUP = "scores"
FORMAT_VERSION = 1
COORDINATE = "unconstrained_coordinate"


def as_group(scores: Scores, fit: Fit) -> xr.Dataset:
    def by_chain(values: Floats) -> tuple[tuple[str, ...], Floats]:
        dims = (*SAMPLE_DIMS, COORDINATE)[: 1 + values.ndim]
        return dims, values.reshape(*fit.shape, *values.shape[1:])

    variables = {
        "position": by_chain(scores.positions),
        "score": by_chain(scores.scores),
        "lower_bound": ((COORDINATE,), scores.bounds[:, 0]),
        "upper_bound": ((COORDINATE,), scores.bounds[:, 1]),
    }
    if scores.log_densities is not None:
        variables["log_density"] = by_chain(scores.log_densities)
    coords = {dim: fit.posterior[dim].values for dim in SAMPLE_DIMS}
    coords[COORDINATE] = np.array(scores.coordinates, dtype=str)
    # netCDF has no booleans among its attributes, and gives a list of one text back as a text.
    attributes = {
        "format_version": FORMAT_VERSION,
        "precision": scores.precision,
        "is_unbounded": int(scores.is_unbounded),
        "relative_bias": scores.relative_bias,
        "warnings": json.dumps(scores.warnings),
        "notes": json.dumps(list(dict.fromkeys(fit.notes + scores.notes))),
    }
    return xr.Dataset(variables, coords, attributes)


def from_group(group: xr.Dataset, posterior: xr.Dataset) -> Scores:
    """The scores of the draws that the posterior has now, which may be fewer than it had."""
    version = group.attrs.get("format_version")
    if version is not None and version != FORMAT_VERSION:
        raise LowvarError(f"the stored scores have the format {version}; upgrade lowvar")
    try:
        group = at_draws_of(posterior, group)
        has_densities = "log_density" in group
        return Scores(
            coordinates=[str(name) for name in group[COORDINATE].values],
            positions=floats(one_after_another(group["position"])),
            scores=floats(one_after_another(group["score"])),
            log_densities=floats(group["log_density"]).ravel() if has_densities else None,
            bounds=floats(np.stack([group["lower_bound"], group["upper_bound"]], axis=1)),
            precision=str(group.attrs["precision"]),
            is_unbounded=bool(group.attrs["is_unbounded"]),
            relative_bias=float(group.attrs["relative_bias"]),
            warnings=json.loads(group.attrs["warnings"]),
            notes=json.loads(group.attrs["notes"]),
        )
    except (KeyError, ValueError) as error:
        raise LowvarError(
            f"the group {GROUP!r} is incomplete, or not of these draws ({error}); call "
            "compute_scores again, with the model"
        ) from error
