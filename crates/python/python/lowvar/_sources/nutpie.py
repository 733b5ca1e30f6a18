"""The gradients that nutpie stores if it is asked to."""

import xarray as xr

from lowvar._arrays import Floats, floats, labels, one_after_another
from lowvar._target import Target

UNSEARCHED = (
    "without the model, circular variables and hard walls cannot be looked for, and either would "
    "bias the results; pass model=, or unbounded=True if there are none"
)


def has_gradients(statistics: xr.Dataset) -> bool:
    """Some versions store NaN in the place of what they were not asked for."""
    names = ("gradient", "unconstrained_draw")
    return all(name in statistics and statistics[name].notnull().any() for name in names)


def target(statistics: xr.Dataset, lp: Floats | None, precision: str, is_unbounded: bool) -> Target:
    positions = floats(one_after_another(statistics["unconstrained_draw"]))
    return Target(
        coordinates=labels("unconstrained_draw", [range(positions.shape[1])]),
        positions=positions,
        precision=precision,
        scores=floats(one_after_another(statistics["gradient"])),
        log_densities=None if lp is None else lp.ravel(),
        warnings=[] if is_unbounded else [UNSEARCHED],
    )
