"""NumPyro's runs and models."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import jax
import numpy as np
import xarray as xr
from numpyro import handlers
from numpyro.infer import HMCECS, init_to_value
from numpyro.infer.util import initialize_model, unconstrain_fn

from lowvar._arrays import Floats, Layout, dataset, floats, one_after_another, precision_of
from lowvar._errors import LowvarError, ModelMismatchError
from lowvar._options import ScoreOptions, check_options
from lowvar._sources.blackjax import read_pytree
from lowvar._sources.jax import differentiate, in_batches, in_precision
from lowvar._target import Fit, StoredDensities, Target, quietly
from lowvar._work import Work

REMEDY = "restore the arrays and variables that the model used in mcmc.run, or run it again"
REMEDY_IF_CONVERTED = "pass the model= that was sampled, with its model_args= and model_kwargs="
UNCHECKED = (
    "the run has no log density, so the model could not be checked against it; run with "
    "extra_fields=['potential_energy'] to have that"
)


@dataclass(frozen=True)
class Model:
    function: Callable[..., Any]
    args: Sequence[Any]
    kwargs: Mapping[str, Any]

    def __call__(self, given: dict[str, Any]) -> Any:
        args = [_anew(own) for own in self.args]
        kwargs = {name: _anew(own) for name, own in self.kwargs.items()}
        return handlers.condition(self.function, given)(*args, **kwargs)


def _anew(argument: Any) -> Any:
    """JAX 0.10 remembers an array's contents by its identity, and would miss a change."""
    return argument.view() if isinstance(argument, np.ndarray) else argument


def read(mcmc: Any, options: ScoreOptions) -> Fit:
    check_options(options, "NumPyro's MCMC", ())
    if mcmc.last_state is None:
        raise LowvarError("this MCMC has not run; call mcmc.run first")
    if isinstance(mcmc.sampler, HMCECS):
        raise LowvarError(
            "HMCECS samples an approximation from subsamples, whose scores the model does not "
            "give; pass mcmc.get_samples(group_by_chain=True) with method='plain'"
        )
    samples = mcmc.get_samples(group_by_chain=True)
    fields = mcmc.get_extra_fields(group_by_chain=True)
    diverging = fields.get("diverging", fields.get("hmc_state.diverging"))
    shape = jax.tree.leaves(samples)[0].shape[:2]

    # By default only the last state of each chain has its potential.
    state = getattr(mcmc.last_state, "hmc_state", mcmc.last_state)
    lp = np.full(shape, np.nan)
    if "potential_energy" in fields:
        lp[:] = -np.asarray(fields["potential_energy"])
    elif hasattr(state, "potential_energy"):
        lp[:, -1] = -np.asarray(state.potential_energy)

    function = getattr(mcmc.sampler, "model", None)
    if function is None:
        potential = mcmc.sampler._potential_fn
        own: ScoreOptions = {"log_density": lambda z: -potential(z), "lp": lp}
        own |= {"diverging": diverging, "sample_dims": ("chain", "draw")}
        return read_pytree(samples, None, own)

    posterior = dataset({name: np.asarray(values) for name, values in samples.items()})
    model = Model(function, mcmc._args, mcmc._kwargs)
    stored = None if np.isnan(lp).all() else StoredDensities(lp.ravel(), REMEDY, are_exact=True)
    return Fit(
        posterior,
        None if diverging is None else np.asarray(diverging, dtype=bool),
        precision_of(posterior.values()),
        lambda work: _target(model, posterior, stored, REMEDY, work, sampled=state.z),
    )


def target(posterior: xr.Dataset, lp: Floats | None, options: ScoreOptions, work: Work) -> Target:
    """For what `arviz.from_numpyro` made of a run."""
    arguments = options.get("model_args") or ()
    model = Model(options["model"], arguments, options.get("model_kwargs") or {})
    stored = None if lp is None else StoredDensities(lp.ravel(), REMEDY_IF_CONVERTED)
    return _target(model, posterior, stored, REMEDY_IF_CONVERTED, work, sampled=list(posterior))


def _target(
    model: Model,
    posterior: xr.Dataset,
    stored: StoredDensities | None,
    remedy: str,
    work: Work,
    sampled: Collection[Any],
) -> Target:
    """The scores are along the continuous sites among `sampled`, given all other latent sites."""
    precision = precision_of(posterior.values())
    draws = {str(name): one_after_another(own) for name, own in posterior.data_vars.items()}
    # A seed serves only the discrete sites that the sampler summed out.
    seeded = handlers.seed(model, 0)
    try:
        # The sampler has already shown whatever the model warns of.
        with in_precision(precision), quietly():
            first = {name: jax.numpy.asarray(values[0]) for name, values in draws.items()}
            is_discrete = _latent_sites(seeded, first)
            for name in set(is_discrete) - set(draws):
                if not is_discrete[name]:
                    raise ModelMismatchError(f"the run has no draws of the site {name!r}; {remedy}")
            latent = {name: draws[name] for name in is_discrete if name in draws}
            is_free = {name: name in sampled and not is_discrete[name] for name in latent}
            free = {name: values for name, values in latent.items() if is_free[name]}
            given = {name: values for name, values in latent.items() if not is_free[name]}
            potential = initialize_model(
                jax.random.key(0),
                model,
                init_strategy=init_to_value(values={name: first[name] for name in free}),
                dynamic_args=True,
                model_args=({name: first[name] for name in given},),
                validate_grad=False,
            ).potential_fn
    except LowvarError:
        raise
    except (TypeError, ValueError, RuntimeError) as error:
        raise ModelMismatchError(f"the model fails on the first draw: {error}; {remedy}") from error

    def unconstrained(values: dict[str, Any], given_values: dict[str, Any]) -> Any:
        return unconstrain_fn(handlers.seed(model, 0), (given_values,), {}, values)

    def function(position: Any, given_values: dict[str, Any]) -> Any:
        return -potential(given_values)(layout.split(position))

    layout = Layout(in_batches(unconstrained, precision)(free, given) if free else {}, given)
    values, scores, log_density = differentiate(function, layout, precision, work)
    return Target(
        coordinates=layout.names(posterior),
        positions=floats(layout.positions),
        precision=precision,
        scores=scores,
        log_densities=values,
        log_density=log_density,
        stored=stored,
        discrete=list(given),
        notes=[UNCHECKED] if stored is None else [],
    )


def _latent_sites(model: Callable[..., Any], draw: dict[str, Any]) -> dict[str, bool]:
    """For each latent site, whether it is discrete."""

    def value_of(site: dict[str, Any]) -> Any:
        is_latent = site["type"] == "sample" and not site["is_observed"]
        return draw.get(site["name"]) if is_latent else None

    trace = handlers.trace(handlers.substitute(model, substitute_fn=value_of)).get_trace({})
    sites = [site for site in trace.values() if site["type"] == "sample"]
    return {own["name"]: own["fn"].support.is_discrete for own in sites if not own["is_observed"]}
