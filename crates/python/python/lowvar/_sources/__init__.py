"""Which module reads which kind of run.

A sampler's module is imported only once one of that sampler's objects has been seen, so no sampler
need be installed but the user's own.
"""

import os
from collections.abc import Mapping
from typing import Any

import xarray as xr

from lowvar._errors import LowvarError
from lowvar._options import ScoreOptions
from lowvar._sources import arrays, blackjax, tree
from lowvar._sources.kinds import is_instance
from lowvar._target import Fit


def read_fit(data: Any, options: ScoreOptions) -> Fit:
    fit = _read(data, options)
    if 0 in fit.shape:
        raise LowvarError("the run has no draws; let the sampler finish, or keep more of them")
    return fit


def _read(data: Any, options: ScoreOptions) -> Fit:
    is_tree = isinstance(data, xr.DataTree | xr.Dataset | str | os.PathLike)
    if is_tree or is_instance(data, "arviz", "InferenceData"):
        return tree.read(data, options)
    if is_instance(data, "numpyro", "MCMC"):
        from lowvar._sources import numpyro

        return numpyro.read(data, options)
    if is_instance(data, "cmdstanpy"):
        from lowvar._sources import cmdstanpy

        return cmdstanpy.read(data, options)
    if is_instance(data, "emcee", "EnsembleSampler") or is_instance(data, "emcee", "Backend"):
        from lowvar._sources import emcee

        return emcee.read(data, options)
    if blackjax.are_states(data):
        return blackjax.read(data, options)
    if isinstance(data, Mapping | list | tuple) or hasattr(data, "__array__"):
        return arrays.read(data, options)
    raise LowvarError(
        f"a {type(data).__name__} is no run that lowvar knows; pass what pymc.sample or "
        "nutpie.sample returned, NumPyro's MCMC, a CmdStanMCMC, an emcee sampler, BlackJAX's "
        "states, a netCDF file, or arrays"
    )
