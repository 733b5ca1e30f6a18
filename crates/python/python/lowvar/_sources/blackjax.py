"""The states that a BlackJAX sampler went through."""

from typing import Any

from lowvar._options import ScoreOptions, check_options
from lowvar._sources import arrays
from lowvar._target import Fit

OPTIONS = ("log_density", "diverging", "sample_dims", "bounds")


def are_states(data: Any) -> bool:
    """Whether these are states, or a pair of states and infos as `jax.lax.scan` collects them."""
    is_pair = type(data) in (tuple, list) and len(data) == 2
    return hasattr(data[0] if is_pair else data, "position")


def read(data: Any, options: ScoreOptions) -> Fit:
    check_options(options, "BlackJAX's states", OPTIONS)
    states, infos = (data, None) if hasattr(data, "position") else data
    options = {**options, "lp": getattr(states, "logdensity", None)}
    if options.get("diverging") is None:
        options["diverging"] = getattr(infos, "is_divergent", None)
    return read_pytree(states.position, getattr(states, "logdensity_grad", None), options)


def read_pytree(positions: Any, scores: Any, options: ScoreOptions) -> Fit:
    """Positions of any structure that JAX knows. Their leading axes are those of `lp`."""
    import jax

    if options.get("sample_dims") is None and getattr(options.get("lp"), "ndim", None) == 1:
        options = {**options, "sample_dims": ("draw",)}
    leaves, structure = jax.tree.flatten_with_path(positions)
    paths = [jax.tree_util.keystr(path, simple=True, separator=".") for path, _ in leaves]
    names = [path or arrays.DEFAULT_NAME for path in paths]

    def by_name(tree: Any) -> dict[str, Any]:
        return dict(zip(names, jax.tree.leaves(tree), strict=True))

    return arrays.read_variables(
        by_name(positions),
        None if scores is None else by_name(scores),
        options,
        as_argument=lambda variables: jax.tree.unflatten(structure, variables.values()),
    )
