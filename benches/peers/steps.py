"""Samplers in BlackJAX and JAX, in double precision, with the settings of `contestant/steps.rs`.

They keep a running sum and no draws. The batch width, the generator, the memory layout and the
source of the gradient are each chosen for speed.
"""

import math
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import blackjax
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import erfc, log_ndtr

from timing import Run, Work, fastest

jax.config.update("jax_enable_x64", True)

PRIOR_VARIANCE = 100.0
GENERATORS = ("threefry2x32", "rbg")
Batch = Callable[[Array], Array]


def timed(batch: Batch, width: int, generator: str, chains: int, steps: int) -> Work:
    """Runs a compiled batch of `width` chains as often as it takes to have `chains`."""
    compiled, calls = jax.jit(batch), math.ceil(chains / width)

    def work(seed: int) -> Run:
        keys = list(jax.random.split(jax.random.key(seed, impl=generator), calls))
        started = time.perf_counter()
        values = np.concatenate([compiled(key) for key in keys])
        seconds = (time.perf_counter() - started) / (values.size * steps)
        return Run(seconds, [values.mean()], [values.std(ddof=1) / math.sqrt(values.size)])

    return work


def averaged(step: Callable[[Array, Any], tuple[Any, Array]], start: Any, steps: int) -> Batch:
    """The mean square of what `step` gives beside each state."""

    def batch(key: Array) -> Array:
        def advance(carry: tuple[Any, Array], key: Array) -> tuple[tuple[Any, Array], None]:
            state, first = step(key, carry[0])
            return (state, carry[1] + first**2), None

        total = jnp.zeros(jax.eval_shape(step, key, start)[1].shape)
        return jax.lax.scan(advance, (start, total), jax.random.split(key, steps))[0][1] / steps

    return batch


def log_likelihood(is_probit: bool, gradient: str) -> Callable[[Array], Array]:
    """Of the margins. By hand, the value and the slope share their costly function."""
    if gradient == "automatic":
        return log_ndtr if is_probit else jax.nn.log_sigmoid

    def both(margins: Array) -> tuple[Array, Array]:
        if is_probit:
            chances = 0.5 * erfc(-margins / math.sqrt(2))
            return jnp.log(chances), jnp.exp(-0.5 * margins**2) / math.sqrt(math.tau) / chances
        odds = jnp.exp(-jnp.abs(margins))
        slopes = jnp.where(margins < 0, 1.0, odds) / (1 + odds)
        return jnp.minimum(margins, 0) - jnp.log1p(odds), slopes

    function = jax.custom_vjp(lambda margins: both(margins)[0])
    function.defvjp(both, lambda slopes, weights: (slopes * weights,))
    return function


def regression(name: str, folder: Path, width: int, generator: str, gradient: str) -> Work:
    start = jnp.asarray(np.fromfile(folder / "start.f64"))
    design = jnp.asarray(np.fromfile(folder / "design.f64").reshape(-1, start.size))
    sizes = {"logistic": (2e-4, 32, 50), "probit": (5e-5, 32, 50)}.get(name, (0.05, 128, 1000))
    terms = log_likelihood(name == "probit", gradient)

    def log_density(x: Array) -> Array:
        return terms(design @ x).sum() - 0.5 * x @ x / PRIOR_VARIANCE

    return mala(log_density, start, sizes, width, generator)


def hierarchy(folder: Path, width: int, generator: str, intercepts: str) -> Work:
    """`Hierarchy` of `contestant/models.rs`. Intercepts are picked by index, or by a matrix."""
    start, design, signs, groups = (
        jnp.asarray(np.fromfile(folder / f"{name}.f64"))
        for name in ("start", "design", "signs", "groups")
    )
    design, groups = design.reshape(signs.size, -1), groups.astype(jnp.int32)
    slopes = design.shape[1]
    membership = jax.nn.one_hot(groups, start.size - slopes - 2)

    def log_density(x: Array) -> Array:
        effects = x[slopes] + jnp.exp(x[slopes + 1]) * x[slopes + 2 :]
        picked = effects[groups] if intercepts == "index" else membership @ effects
        return jax.nn.log_sigmoid(signs * (design @ x[:slopes] + picked)).sum() - 0.5 * x @ x

    return mala(log_density, start, (1e-3, 64, 200), width, generator)


def mala(
    log_density: Callable[[Array], Array],
    start: Array,
    sizes: tuple[float, int, int],
    width: int,
    generator: str,
) -> Work:
    """The sizes are that of a step, and the numbers of chains and steps."""
    size, chains, steps = sizes
    sampler = blackjax.mala(log_density, size)

    def step(key: Array, states: Any) -> tuple[Any, Array]:
        states = jax.vmap(sampler.step)(jax.random.split(key, width), states)[0]
        return states, states.position[:, 0]

    states = jax.vmap(sampler.init)(jnp.tile(start, (width, 1)))
    return timed(averaged(step, states, steps), width, generator, chains, steps)


def mixture_drift(x: Array) -> Array:
    """The score of 0.4 N((-1, 0.5), 0.5 I) + 0.6 N((1.5, 0.5), I), for a row of each coordinate."""
    first, second = x - jnp.array([[-1.0], [0.5]]), x - jnp.array([[1.5], [0.5]])
    gap = first[0] ** 2 + first[1] ** 2 - 0.5 * (second[0] ** 2 + second[1] ** 2)
    share = 1 / (1 + 0.75 * jnp.exp(gap))
    return -2 * share * first - (1 - share) * second


def ring_drift(x: Array) -> Array:
    return -(x + 0.5 * jnp.sin(jnp.roll(x, -1, axis=0)))


def euler(name: str, width: int, generator: str) -> Work:
    dim, drift, variance = (2, mixture_drift, 0.2) if name == "mixture" else (5, ring_drift, 0.1)

    def step(key: Array, x: Array) -> tuple[Array, Array]:
        x = x + 0.1 * drift(x) + math.sqrt(variance) * jax.random.normal(key, x.shape)
        return x, x[0]

    return timed(averaged(step, jnp.zeros((dim, width)), 4000), width, generator, 1024, 4000)


def double_well_paths(width: int, generator: str, layout: str) -> Work:
    dim, points, steps = 5, 128, 64

    def batch(key: Array) -> Array:
        inner_key, noise_key = jax.random.split(key)
        axis, shape = (1, (dim, points, width)) if layout == "paths" else (2, (dim, width, points))
        inner = jax.random.normal(inner_key, shape)

        def advance(x: Array, inputs: tuple[Array, Array]) -> tuple[Array, None]:
            now, noise = inputs
            y = jnp.expand_dims(x, axis) + jnp.sqrt(1 - now) * inner
            square = sum(y[j] ** 2 for j in range(dim))
            weights = jax.nn.softmax(square * (1 - 0.25 * square), axis=axis - 1)
            drift = (weights * (2 - square) * y).sum(axis=axis)
            return x + drift / steps + noise / math.sqrt(steps), None

        inputs = (jnp.arange(steps) / steps, jax.random.normal(noise_key, (steps, dim, width)))
        return jax.lax.scan(advance, jnp.zeros((dim, width)), inputs)[0][0] ** 2

    return timed(batch, width, generator, 1024, steps)


def prepare(name: str, folder: Path) -> tuple[Work, str]:
    if name == "drift":
        layouts = ("points", "paths")
        return fastest(
            folder / name,
            double_well_paths,
            width=(32, 4, 256),
            layout=layouts,
            generator=GENERATORS,
        )
    if name == "hierarchy":
        return fastest(
            folder / name,
            partial(hierarchy, folder),
            intercepts=("index", "matrix"),
            width=(8, 1, 32, 64),
            generator=GENERATORS,
        )
    if name in ("mixture", "ring"):
        return fastest(
            folder / name, partial(euler, name), width=(256, 32, 2048), generator=GENERATORS
        )
    return fastest(
        folder / name,
        partial(regression, name, folder),
        gradient=("automatic",) if name == "autodiff" else ("by-hand", "automatic"),
        width=(32, 8, 128, 512) if name in ("banknotes", "autodiff") else (8, 1, 32),
        generator=GENERATORS,
    )
