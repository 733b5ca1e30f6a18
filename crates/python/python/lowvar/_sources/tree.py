"""Runs in ArviZ's form: a `DataTree`, an `InferenceData`, a `Dataset` or a netCDF file."""

import os
import sys
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from lowvar import _native
from lowvar._arrays import REAL_KINDS, SAMPLE_DIMS, Flags, Floats, at_draws_of, floats, precision_of
from lowvar._errors import LowvarError, NoScoresError
from lowvar._options import ScoreOptions, check_options
from lowvar._sources import arrays, nutpie, scored
from lowvar._sources.function import target_of_variables
from lowvar._sources.kinds import is_instance
from lowvar._target import Fit, Scores, Target
from lowvar._work import Work

# What to pass beside a run that this library made.
REMEDIES = {
    "pymc": "pass model=, or call this inside `with model:`",
    "nutpie": "pass the pymc.Model as model=, or call this inside `with model:`",
    "numpyro": "pass model=, with its model_args= and model_kwargs=",
    "cmdstanpy": "pass the CmdStanModel as model=, and its data as stan_data=",
}
GENERAL_REMEDY = "pass model=, log_density= or scores=, or for PyMC call this inside `with model:`"
# nutpie calls the log density `logp`.
LOG_DENSITY_NAMES = ("lp", "logp")

Groups = dict[str, xr.Dataset]


def read(data: Any, options: ScoreOptions) -> Fit:
    groups = _groups(data)
    posterior = groups["posterior"] = _checked_posterior(groups)
    statistics = _statistics(groups)
    lp = _log_densities(statistics)
    library = _library(groups)
    if library == "emcee" and (scored.GROUP not in groups or options.get("log_density")):
        from lowvar._sources import emcee

        fit = emcee.read_converted(posterior, lp, options)
        return replace(fit, groups=groups | {"posterior": fit.posterior})

    precision = precision_of(posterior.values())
    if library == "cmdstanpy":
        real = [own for own in posterior.values() if own.dtype.kind in REAL_KINDS]
        precision = _native.stan_precision(floats(np.concatenate([np.ravel(own) for own in real])))
    find_scores = _source_of_scores(groups, statistics, lp, precision, options)
    return Fit(posterior, _divergences(statistics), precision, find_scores, groups=groups)


def _source_of_scores(
    groups: Groups, statistics: xr.Dataset, lp: Floats | None, precision: str, options: ScoreOptions
) -> Callable[[Work], Target | Scores]:
    """What the caller passed comes first, then what is stored, and then an open `with` block."""
    posterior = groups["posterior"]
    model = options.get("model")
    if model is None and (options.get("scores") is not None or options.get("log_density")):
        check_options(options, "draws with their own scores", ("scores", "log_density", "bounds"))
        scores = _checked_scores(options.get("scores"), posterior)
        log_density = options.get("log_density")
        return lambda work: target_of_variables(posterior, scores, log_density, dict, lp, work)
    if model is None and scored.GROUP in groups:
        check_options(options, "a run that has its scores", ())
        return lambda _: scored.from_group(groups[scored.GROUP], posterior)
    if model is None and "pymc" in sys.modules:
        model = sys.modules["pymc"].Model.get_context(error_if_none=False)

    if is_instance(model, "pymc"):
        from lowvar._sources import pymc

        check_options(options, "a PyMC model", ("model",))
        return lambda work: pymc.target(model, groups, lp, work)
    if is_instance(model, "cmdstanpy"):
        from lowvar._sources import cmdstanpy

        check_options(options, "a Stan model", cmdstanpy.OPTIONS)
        return lambda work: cmdstanpy.target(posterior, lp, options, work)
    if callable(model):
        from lowvar._sources import numpyro

        check_options(options, "a NumPyro model", ("model", "model_args", "model_kwargs"))
        return lambda work: numpyro.target(posterior, lp, options, work)
    if model is not None:
        raise LowvarError(
            f"model is a {type(model).__name__}; pass a pymc.Model (for nutpie, the one that was "
            "compiled), a NumPyro model function or a CmdStanModel"
        )
    check_options(options, "a run without its model", ())
    if nutpie.has_gradients(statistics):
        return lambda _: nutpie.target(statistics, lp, precision, bool(options.get("unbounded")))

    def refuse(_: Work) -> Target:
        remedy = REMEDIES.get(_library(groups), GENERAL_REMEDY)
        raise NoScoresError(
            f"the run holds no gradients, so they must come from its model; {remedy}"
        )

    return refuse


def _groups(data: Any) -> Groups:
    if isinstance(data, xr.Dataset):
        return {"posterior": data}
    if isinstance(data, xr.DataTree):
        if not data.children:
            return {"posterior": data.to_dataset()}
        return {node.relative_to(data): node.to_dataset() for node in data.subtree}
    if not isinstance(data, str | os.PathLike):
        return {name: data[name] for name in data.groups()}
    # A missing file is the system's error, and no fault of its format.
    os.stat(data)
    try:
        with xr.open_datatree(data) as opened:
            return _groups(opened.load())
    except (OSError, ValueError, ImportError) as error:
        reason = str(error).partition("\n")[0]
        raise LowvarError(
            f"cannot read {os.fspath(data)!r} as netCDF ({reason}); install h5netcdf and h5py if "
            "they are missing, and give CSV files to the command `lowvar estimate`"
        ) from error


def _library(groups: Groups) -> str:
    """The name of the sampler, which some write into every group and some into one."""
    names = [group.attrs.get("inference_library") for group in groups.values()]
    return str(next(filter(None, names), ""))


def _checked_posterior(groups: Groups) -> xr.Dataset:
    posterior = groups.get("posterior")
    if posterior is None or not posterior.data_vars:
        raise LowvarError(f"the run has no posterior among its groups {list(groups)}; sample first")
    for name, variable in posterior.items():
        if not set(SAMPLE_DIMS) <= set(variable.dims):
            raise LowvarError(
                f"the variable {name!r} lacks the dimension chain or draw; pass the run as it was "
                "sampled, and select one chain with a list, as in .sel(chain=[0])"
            )
    if "log_marginal_likelihood" in groups.get("sample_stats", ()):
        raise LowvarError(
            "these are the particles of an SMC run, whose errors a chain's do not describe; sample "
            "with pm.sample"
        )
    return posterior.transpose(*SAMPLE_DIMS, ...)


def _statistics(groups: Groups) -> xr.Dataset:
    """The sampler's statistics at the posterior's draws, which may have been selected alone."""
    statistics = groups.get("sample_stats")
    if statistics is None:
        return xr.Dataset()
    try:
        return at_draws_of(groups["posterior"], statistics)
    except KeyError as error:
        raise LowvarError(
            "sample_stats does not have the posterior's chains and draws; select the same in both"
        ) from error


def _log_densities(statistics: xr.Dataset) -> Floats | None:
    """Where PyMC has several steps of NUTS, a third axis has each one's. The last is the draw's."""
    for name in LOG_DENSITY_NAMES:
        if name in statistics:
            values = floats(statistics[name])
            return values if values.ndim == len(SAMPLE_DIMS) else floats(values[..., -1])
    return None


def _divergences(statistics: xr.Dataset) -> Flags | None:
    if "diverging" not in statistics:
        return None
    flags = statistics["diverging"].values
    return np.asarray(flags.reshape(*flags.shape[: len(SAMPLE_DIMS)], -1).any(axis=-1))


def _checked_scores(scores: Any, posterior: xr.Dataset) -> dict[str, Any] | None:
    if scores is None:
        return None
    if not isinstance(scores, Mapping):
        raise LowvarError("the draws have names; give the scores as a dict or a Dataset too")
    checked = {
        str(name): arrays.numbers(f"the scores of {name}", own) for name, own in scores.items()
    }
    for name, values in checked.items():
        if name not in posterior or posterior[name].shape != values.shape:
            raise LowvarError(f"the scores of {name!r} fit no variable; give its name and shape")
    return checked
