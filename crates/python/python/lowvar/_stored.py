"""Scores that are computed once, and kept with their run."""

from typing import Any, Unpack

import xarray as xr

from lowvar._arrays import SAMPLE_DIMS
from lowvar._errors import warn_caller
from lowvar._options import ScoreOptions
from lowvar._safety import checked_scores
from lowvar._sources import read_fit, scored
from lowvar._work import Work


def compute_scores(
    data: Any,
    *,
    threads: int | None = None,
    progress: bool = True,
    **options: Unpack[ScoreOptions],
) -> xr.DataTree:
    """Finds and checks the scores of a finished run, and returns the run with them.

    The *score* is the gradient of the log density on the sampler's unconstrained scale. `summary`
    and `plot_posterior` take the same arguments and find it themselves. Call this first to pay for
    that only once, or to keep the run without its model.

    Parameters
    ----------
    data
        The run. Each kind takes the keywords beside it.

        - A `DataTree`, an `InferenceData` or the path of a netCDF file: `model` and what that
          needs, or `log_density`, or `scores`. It needs nothing if it came from this function.
        - NumPyro's `MCMC`: nothing.
        - A `CmdStanMCMC`: `model` and `stan_data`, unless it has diagnostic files.
        - An emcee sampler: `discard`, `thin` and `names`. A backend needs `log_density`.
        - BlackJAX's states, or `(states, infos)`: `log_density` and `sample_dims`.
        - An array or a dict of arrays: `scores` or `log_density`, and `lp`, `diverging`, `names`
          and `sample_dims`.
    model
        A `pymc.Model`, by default that of the open `with` block; a NumPyro model function; or a
        `CmdStanModel`.
    stan_data
        What was given to `CmdStanModel.sample` as `data`.
    model_args, model_kwargs
        What a NumPyro model function was run with.
    scores
        The gradient of the log density at each draw, laid out like the draws. In a dict, variables
        without scores are only reported.
    log_density
        A function of one draw. JAX differentiates it if it returns a JAX array. Otherwise it is
        evaluated twice for each coordinate of each draw.
    lp, diverging
        The sampler's log density and divergence flag at each draw.
    names
        Names for the last axis of an array, or for emcee's parameters.
    sample_dims
        The leading axes of arrays: `("chain", "draw")`, `("draw", "chain")` or `("draw",)`.
    discard, thin
        As in emcee's `get_chain`. By default the first half is discarded, and the rest is thinned
        by up to twice the number of parameters.
    bounds
        The support of variables that are on their own scale, as in `{"rate": (0, None)}`. It is
        needed only where there is no model or `log_density` to find it from.
    unbounded
        Promises that there is no other bound, wall or angle, so that none is looked for.
    threads
        By default, all cores. It changes no result.
    progress
        Whether to show a bar on work that lasts over two seconds.

    Returns
    -------
    xarray.DataTree
        The run's groups, and the group `scores`. It survives `to_netcdf`, and selecting draws.

    Raises
    ------
    ModelMismatchError
        If the model or its data do not reproduce the log density that the sampler stored.
    ScoreError
        If there is nothing to find the scores from.
    LowvarError
        If the run or a keyword is malformed.

    Examples
    --------
    >>> import numpy as np, lowvar
    >>> draws = {"rate": np.random.default_rng(1).exponential(size=(4, 250))}
    >>> def log_density(draw):
    ...     return -draw["rate"] if draw["rate"] > 0 else -np.inf
    >>> run = lowvar.compute_scores(draws, log_density=log_density)
    >>> print(f"{lowvar.summary(run).loc['rate', 'mean']:.6f}")
    1.000000
    """
    with Work(threads, progress) as work:
        fit = read_fit(data, options)
        scores = checked_scores(fit, options, work)
    warn_caller(scores.warnings)
    groups = dict(fit.groups) or {"posterior": fit.posterior}
    if fit.divergences is not None and "sample_stats" not in groups:
        sample_coords = {dim: fit.posterior[dim] for dim in SAMPLE_DIMS}
        flags = {"diverging": (SAMPLE_DIMS, fit.divergences)}
        groups["sample_stats"] = xr.Dataset(flags, sample_coords)
    groups[scored.GROUP] = scored.as_group(scores, fit)
    return xr.DataTree.from_dict(groups)
