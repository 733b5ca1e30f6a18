"""The CPU time that the scores take, beside the sampler's own, for each kind of run.

The model is a logistic regression of 400 simulated outcomes on three predictors, with an effect for
each of 20 groups: 25 parameters. emcee gets it without the groups. Each source runs in a process of
its own with empty caches, so both times include all the compiling that a new model needs.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import lowvar

GROUPS = 20
CHAINS = 4
DRAWS = 1000
WALKERS = 32
STEPS = 5000

GENERATOR = np.random.default_rng(1)
GROUP = np.arange(400) % GROUPS
X = GENERATOR.normal(size=(len(GROUP), 3))
TRUE_LOG_ODDS = GENERATOR.normal(0.3, 1.0, GROUPS)[GROUP] + X @ [0.8, -0.4, 0.1]
Y = (GENERATOR.logistic(size=len(GROUP)) < TRUE_LOG_ODDS).astype(int)

# Each source does its imports, and returns what samples. That gives the run and its keywords.
Sampler = Callable[[], tuple[Any, dict[str, Any]]]


def with_pymc(nuts_sampler: str) -> Sampler:
    import pymc as pm

    def sample() -> tuple[Any, dict[str, Any]]:
        with pm.Model() as model:
            effects = pm.Normal("mu", 0, 2) + pm.HalfNormal("tau", 2) * pm.Normal("z", shape=GROUPS)
            log_odds = effects[GROUP] + X @ pm.Normal("beta", 0, 2, shape=3)
            pm.Bernoulli("y", logit_p=log_odds, observed=Y)
            settings = {"nuts_sampler": nuts_sampler, "progressbar": False, "random_seed": 1}
            return pm.sample(DRAWS, chains=CHAINS, cores=1, **settings), {"model": model}

    return sample


def with_numpyro() -> Sampler:
    import jax
    import numpyro
    from numpyro import distributions, infer

    def model() -> None:
        mu = numpyro.sample("mu", distributions.Normal(0, 2))
        tau = numpyro.sample("tau", distributions.HalfNormal(2))
        beta = numpyro.sample("beta", distributions.Normal(0, 2).expand([3]))
        z = numpyro.sample("z", distributions.Normal().expand([GROUPS]))
        numpyro.sample("y", distributions.BernoulliLogits(mu + tau * z[GROUP] + X @ beta), obs=Y)

    def sample() -> tuple[Any, dict[str, Any]]:
        sizes = {"num_warmup": DRAWS, "num_samples": DRAWS, "num_chains": CHAINS}
        mcmc = infer.MCMC(infer.NUTS(model), progress_bar=False, chain_method="vectorized", **sizes)
        mcmc.run(jax.random.key(1))
        jax.block_until_ready(mcmc.get_samples())
        return mcmc, {}

    return sample


def with_blackjax() -> Sampler:
    import blackjax
    import jax
    from jax import numpy as jnp

    def log_density(position: Any) -> Any:
        mu, log_tau, beta, z = position[0], position[1], position[2:5], position[5:]
        tau = jnp.exp(log_tau)
        log_odds = mu + tau * z[GROUP] + X @ beta
        prior = log_tau - (mu**2 + tau**2 + beta @ beta) / 8 - z @ z / 2
        return prior + jnp.sum(Y * log_odds - jax.nn.softplus(log_odds))

    def chain(key: Any) -> Any:
        first, second = jax.random.split(key)
        warm_up = blackjax.window_adaptation(blackjax.nuts, log_density)
        (start, tuned), _ = warm_up.run(first, jnp.zeros(5 + GROUPS))
        nuts = blackjax.nuts(log_density, **tuned)

        def step(state: Any, key: Any) -> Any:
            state, _ = nuts.step(key, state)
            return state, state

        return jax.lax.scan(step, start, jax.random.split(second, DRAWS))[1]

    def sample() -> tuple[Any, dict[str, Any]]:
        states = jax.jit(jax.vmap(chain))(jax.random.split(jax.random.key(1), CHAINS))
        return jax.block_until_ready(states), {"log_density": log_density}

    return sample


def with_cmdstanpy() -> Sampler:
    import cmdstanpy

    # The scores need no compiler, so compiling is left out of the sampler's time too.
    source = shutil.copy(Path(__file__).with_name("hierarchy.stan"), ".")
    model = cmdstanpy.CmdStanModel(stan_file=source)
    data = {"N": len(Y), "J": GROUPS, "x": X, "group": GROUP + 1, "y": Y}

    def sample() -> tuple[Any, dict[str, Any]]:
        fit = model.sample(data, chains=CHAINS, seed=1, show_progress=False)
        return fit, {"model": model, "stan_data": data}

    return sample


def with_emcee() -> Sampler:
    import emcee

    def log_prob(theta: Any) -> Any:
        log_odds = theta[0] + X @ theta[1:]
        return np.sum(Y * log_odds - np.logaddexp(0, log_odds)) - theta @ theta / 8

    def sample() -> tuple[Any, dict[str, Any]]:
        sampler = emcee.EnsembleSampler(WALKERS, 4, log_prob)
        sampler.run_mcmc(1e-3 * GENERATOR.normal(size=(WALKERS, 4)), STEPS)
        return sampler, {}

    return sample


SOURCES: dict[str, Callable[[], Sampler]] = {
    "PyMC": lambda: with_pymc("pymc"),
    "nutpie": lambda: with_pymc("nutpie"),
    "NumPyro": with_numpyro,
    "BlackJAX": with_blackjax,
    "CmdStanPy": with_cmdstanpy,
    "emcee": with_emcee,
}


def timed(task: Callable[[], Any]) -> tuple[Any, float]:
    """The result, and the CPU seconds of this process and of those that it started."""

    def now() -> float:
        times = os.times()
        return time.process_time() + times.children_user + times.children_system

    start = now()
    return task(), now() - start


def measure(name: str) -> None:
    warnings.simplefilter("ignore")
    compute_scores = lowvar.compute_scores
    (run, options), sampling = timed(SOURCES[name]())
    _, scoring = timed(lambda: compute_scores(run, progress=False, **options))
    print(f"| {name} | {sampling:.1f} | {scoring:.1f} |")


def main() -> None:
    print("| Source | Sampler, s | Scores and checks, s |")
    print("|---|---|---|", flush=True)
    for name in SOURCES:
        with tempfile.TemporaryDirectory() as folder:
            caches = {"PYTENSOR_FLAGS": f"base_compiledir={folder}", "OMP_NUM_THREADS": "1"}
            line = [sys.executable, str(Path(__file__).resolve()), name]
            subprocess.run(line, cwd=folder, env=os.environ | caches, check=True)


if __name__ == "__main__":
    if len(sys.argv) > 1:
        measure(sys.argv[1])
    else:
        main()
