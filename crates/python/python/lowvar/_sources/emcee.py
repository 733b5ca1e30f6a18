"""emcee's samplers and backends. Each walker counts as a chain."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from lowvar._arrays import SAMPLE_DIMS, dataset, precision_of
from lowvar._errors import LowvarError, NoScoresError
from lowvar._options import ScoreOptions, check_options
from lowvar._sources.arrays import as_vector, named_columns
from lowvar._sources.function import target_of_variables
from lowvar._target import Fit, Target
from lowvar._work import Work, check_count

OPTIONS = ("log_density", "discard", "thin", "bounds")
# Thinning leaves each walker at least so many steps.
LEAST_KEPT_STEPS = 100


def read(sampler: Any, options: ScoreOptions) -> Fit:
    check_options(options, "emcee", (*OPTIONS, "names"))
    if not getattr(sampler, "initialized", True) or sampler.iteration == 0:
        raise LowvarError("the sampler has stored no steps; call run_mcmc first")
    chain = np.swapaxes(sampler.get_chain(), 0, 1)
    names = options.get("names")
    places = getattr(sampler, "parameter_names", None)
    if names is None and places:
        variables = {name: chain[..., place] for name, place in places.items()}
        order = np.argsort(np.hstack(list(places.values())))
    else:
        # These are the names that ArviZ gives.
        default_names = [f"var_{index}" for index in range(chain.shape[-1])]
        variables = named_columns(chain, default_names if names is None else names)
        order = np.arange(chain.shape[-1])

    log_density = options.get("log_density") or _log_density_of(sampler)
    lp = sampler.get_log_prob().T
    return _thinned(dataset(variables), lp, log_density, lambda own: as_vector(own)[order], options)


def read_converted(posterior: xr.Dataset, lp: Any, options: ScoreOptions) -> Fit:
    """What `arviz.from_emcee` made of a sampler."""
    check_options(options, "a run of emcee", OPTIONS)
    if options.get("discard") is None and posterior["draw"][0] > 0:
        # Its user has discarded the first steps already.
        options = {**options, "discard": 0}
    return _thinned(posterior, lp, options.get("log_density"), as_vector, options)


def _log_density_of(sampler: Any) -> Callable[[Any], Any] | None:
    """The sampler would call its function through a pool, which may have been closed."""
    wrapper = getattr(sampler, "log_prob_fn", None)
    if wrapper is None:
        return None

    def log_density(position: Any) -> Any:
        if sampler.params_are_named:
            position = {name: position[place] for name, place in sampler.parameter_names.items()}
        if sampler.vectorize:
            return wrapper.f(position[np.newaxis], *wrapper.args, **wrapper.kwargs)[0]
        return wrapper.f(position, *wrapper.args, **wrapper.kwargs)

    return log_density


def _thinned(
    posterior: xr.Dataset,
    lp: Any,
    log_density: Callable[[Any], Any] | None,
    as_argument: Callable[[dict[str, Any]], Any],
    options: ScoreOptions,
) -> Fit:
    steps = posterior.sizes["draw"]
    discard = options.get("discard")
    if discard is None:
        discard = steps // 2
    check_count("discard", discard, least=0, most=steps - 1)
    thin = options.get("thin")
    if thin is None:
        # A score takes two evaluations for each parameter, so this costs no more than sampling did.
        # The autocorrelation time is several times as long, so it loses next to nothing.
        dim = sum(own.isel(dict.fromkeys(SAMPLE_DIMS, 0)).size for own in posterior.values())
        thin = max(1, min(2 * dim, (steps - discard) // LEAST_KEPT_STEPS))
    check_count("thin", thin, least=1)
    kept = slice(discard + thin - 1, None, thin)
    posterior = posterior.isel(draw=kept)

    def without_blobs(position: Any) -> Any:
        assert log_density is not None
        result = log_density(position)
        return result[0] if isinstance(result, tuple | list) or np.ndim(result) > 0 else result

    def find_scores(work: Work) -> Target:
        if log_density is None:
            raise NoScoresError(
                "a saved run of emcee has no log_prob_fn; pass it as log_density=, with its "
                "arguments bound, or use method='plain'"
            )
        stored = None if lp is None else np.asarray(lp)[:, kept]
        return target_of_variables(posterior, None, without_blobs, as_argument, stored, work)

    fit = Fit(posterior, None, precision_of(posterior.values()), find_scores)
    if options.get("discard") is None or options.get("thin") is None:
        return replace(fit, notes=[f"this is emcee's chain with discard={discard} and thin={thin}"])
    return fit
