"""NumPyro, in its default single precision."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lowvar
from checks import assert_evidence, assert_near
from models import (
    CONCENTRATIONS,
    COUNTS,
    ETA,
    assert_conjugate,
    assert_hard,
    assert_mixture,
    log_evidence_of_counts,
)

numpyro = pytest.importorskip("numpyro")
jax = pytest.importorskip("jax")
jnp = jax.numpy
dist = numpyro.distributions
infer = numpyro.infer


def run(kernel, *arguments, chains=4, fields=(), **options):
    mcmc = infer.MCMC(
        kernel,
        num_warmup=500,
        num_samples=1000,
        num_chains=chains,
        chain_method="vectorized" if chains > 1 else "sequential",
        progress_bar=False,
        **options,
    )
    mcmc.run(jax.random.key(1), *arguments, extra_fields=fields)
    return mcmc


def conjugate(counts):
    rate = numpyro.sample("rate", dist.Gamma(2, 1))
    numpyro.deterministic("wait", 1 / rate)
    numpyro.sample("w", dist.Dirichlet(CONCENTRATIONS))
    factor = numpyro.sample("L", dist.LKJCholesky(3, ETA))
    numpyro.deterministic("r", factor[1, 0])
    numpyro.sample("counts", dist.Poisson(rate), obs=counts)


@pytest.fixture(scope="module")
def counts():
    return COUNTS.copy()


@pytest.fixture(scope="module")
def mcmc(counts):
    return run(infer.NUTS(conjugate), counts)


def test_a_simplex_a_correlation_matrix_and_a_deterministic(mcmc):
    assert_conjugate(lowvar.summary(mcmc, ci_prob=0.95))


def test_data_that_changed_after_the_run_are_refused(mcmc, counts):
    counts[0] += 1
    try:
        with pytest.raises(lowvar.ModelMismatchError, match=r"mcmc\.run"):
            lowvar.summary(mcmc)
    finally:
        counts[0] -= 1


@pytest.mark.slow
def test_a_run_from_netcdf_needs_its_model(mcmc, tmp_path):
    arviz = pytest.importorskip("arviz")
    arviz.from_numpyro(mcmc).to_netcdf(tmp_path / "run.nc")
    table = lowvar.summary(tmp_path / "run.nc", model=conjugate, model_args=[COUNTS])
    pd.testing.assert_frame_equal(table, lowvar.summary(mcmc))
    with pytest.raises(lowvar.ModelMismatchError, match="model_args="):
        lowvar.summary(tmp_path / "run.nc", model=conjugate)


@pytest.mark.slow
def test_double_precision_may_be_turned_on_afterwards(mcmc):
    expected = lowvar.summary(mcmc)
    with jax.enable_x64():
        pd.testing.assert_frame_equal(lowvar.summary(mcmc), expected)


@pytest.mark.slow
@pytest.mark.parametrize("is_unwrapped", [False, True])
def test_an_angle_and_a_wall(is_unwrapped):
    def hard():
        numpyro.sample("angle", dist.VonMises(1.0, 3.0))
        cut = numpyro.sample("cut", dist.Normal(2.5, 1))
        numpyro.factor("wall", jnp.where(cut > 0, 0.0, -jnp.inf))
        numpyro.sample("free", dist.Gamma(3, 1))

    reparam = numpyro.handlers.reparam(hard, {"angle": infer.reparam.CircularReparam()})
    with pytest.warns(lowvar.LowvarWarning) as raised:
        table = lowvar.summary(run(infer.NUTS(reparam if is_unwrapped else hard)), ci_prob=0.95)
    assert_hard(table)
    assert any("divergence" in str(own.message) for own in raised)
    assert any("are circular" in str(own.message) for own in raised) == is_unwrapped


def mixture():
    k = numpyro.sample("k", dist.Bernoulli(0.3))
    numpyro.sample("x", dist.Normal(k, 1.0))


@pytest.mark.slow
def test_a_discrete_variable_is_given():
    kernel = infer.DiscreteHMCGibbs(infer.NUTS(mixture))
    assert_mixture(lowvar.summary(run(kernel, chains=1)))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_a_discrete_variable_that_was_summed_out():
    pytest.importorskip("funsor")
    table = lowvar.summary(run(infer.NUTS(mixture), chains=1))
    assert_near(table, "x", "mean", 0.3)
    assert table.loc["x", "gain"] > 100


@pytest.mark.slow
def test_a_bound_that_depends_on_another_site_in_double_precision_and_thinned():
    def nested():
        top = numpyro.sample("top", dist.Gamma(4, 1))
        numpyro.sample("below", dist.Uniform(0, top))

    with jax.enable_x64():
        mcmc = run(infer.NUTS(nested), thinning=3)
    table = lowvar.summary(mcmc)
    assert_near(table, "below", "mean", 2.0)
    assert table.loc["below", "gain"] > 100


@pytest.mark.slow
def test_a_scan_over_latent_sites():
    from numpyro.contrib.control_flow import scan

    def walk():
        def step(previous, _):
            return numpyro.sample("x", dist.Normal(previous + 1, 1.0)), None

        scan(step, jnp.zeros(()), None, length=3)

    table = lowvar.summary(run(infer.NUTS(walk), chains=1))
    assert_near(table, "x[2]", "mean", 3.0)
    assert table.loc["x[2]", "gain"] > 1e4


@pytest.mark.slow
def test_a_kernel_with_a_potential_and_no_model():
    kernel = infer.NUTS(potential_fn=lambda z: jnp.sum(jnp.exp(z["u"]) - 3 * z["u"]))
    mcmc = infer.MCMC(kernel, num_warmup=300, num_samples=1000, progress_bar=False)
    mcmc.run(jax.random.key(1), init_params={"u": jnp.zeros(2)})
    table = lowvar.summary(mcmc)
    assert_near(table, "u[1]", "mean", stats.loggamma(3.0).mean())
    assert np.all(table["gain"] > 100)


def test_a_sampler_that_has_not_run_is_refused():
    with pytest.raises(lowvar.LowvarError, match=r"mcmc\.run"):
        lowvar.summary(infer.MCMC(infer.NUTS(mixture), num_warmup=1, num_samples=1))


def test_the_evidence_has_all_constants_and_jacobians():
    mcmc = run(infer.NUTS(conjugate), COUNTS)
    assert_evidence(lowvar.evidence(mcmc), log_evidence_of_counts())
