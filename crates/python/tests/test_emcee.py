"""emcee, on a Gamma rate with its bound and a skewed coordinate."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lowvar
from checks import assert_matches, assert_near

emcee = pytest.importorskip("emcee")

WALKERS = 16
RATE = stats.gamma(1.5)
U = stats.loggamma(3.0)


def log_prob(theta, shape=1.5):
    rate, u = theta
    return (shape - 1) * np.log(rate) - rate + 3 * u - np.exp(u) if 0 < rate < 50 else -np.inf


def run(function, seed=1, steps=1600, **options):
    sampler = emcee.EnsembleSampler(WALKERS, 2, function, **options)
    generator = np.random.RandomState(seed)
    # As is usual, the walkers start in a tiny ball.
    start = [4.0, -1.0] + 1e-4 * generator.normal(size=(WALKERS, 2))
    sampler.run_mcmc(emcee.State(start, random_state=generator.get_state()), steps)
    return sampler


@pytest.fixture(scope="module")
def sampler():
    return run(log_prob)


# These runs are short, which is rightly warned of.
@pytest.mark.filterwarnings("ignore:.*longer chains")
class TestOneRun:
    def test_it_needs_nothing_but_the_sampler(self, sampler):
        table = lowvar.summary(sampler, ci_prob=0.95)
        assert_matches(table, "var_0", RATE, least_gain=1e3)
        assert_matches(table, "var_1", U, least_gain=100)
        assert "discard=800 and thin=4" in table.attrs["notes"][0]

    def test_the_draws_are_those_of_get_chain(self, sampler):
        table = lowvar.summary(sampler, names=["rate", "u"], discard=300, thin=7, method="plain")
        chain = sampler.get_chain(discard=300, thin=7, flat=True)
        np.testing.assert_allclose(table.loc[["rate", "u"], "mean"], chain.mean(axis=0))

    def test_a_backend_and_a_converted_run_need_the_function(self, sampler):
        arviz = pytest.importorskip("arviz")
        expected = lowvar.summary(sampler)
        for saved in [sampler.backend, arviz.from_emcee(sampler)]:
            table = lowvar.summary(saved, log_density=log_prob)
            pd.testing.assert_frame_equal(table, expected)
            pd.testing.assert_frame_equal(
                lowvar.summary(lowvar.compute_scores(saved, log_density=log_prob)), expected
            )
            with pytest.raises(lowvar.ScoreError, match="log_density="):
                lowvar.summary(saved)

    @pytest.mark.parametrize(
        ("function", "options", "label"),
        [
            (lambda theta: (log_prob(theta), theta[0] ** 2), {}, "var_0"),
            (lambda rows: np.array([log_prob(own) for own in rows]), {"vectorize": True}, "var_0"),
            (lambda p: log_prob([p["r"], p["u"]]), {"parameter_names": {"u": 1, "r": 0}}, "r"),
        ],
        ids=["blobs", "vectorised", "named"],
    )
    def test_every_form_of_function(self, function, options, label):
        table = lowvar.summary(run(function, steps=600, **options))
        assert_near(table, label, "mean", RATE.mean())
        assert table.loc[label, "gain"] > 1e3


def test_arguments_that_changed_after_the_run_are_refused():
    shape = np.array(1.5)
    sampler = run(log_prob, steps=200, args=[shape])
    shape += 0.01
    with pytest.raises(lowvar.ModelMismatchError, match="with the data that it had then"):
        lowvar.summary(sampler)


def test_a_flat_chain_is_warned_of(sampler):
    with pytest.warns(lowvar.LowvarWarning) as raised:
        lowvar.summary(sampler.get_chain(discard=800, thin=15, flat=True), log_density=log_prob)
    assert any(f"{WALKERS} chains or walkers" in str(own.message) for own in raised)


def test_a_sampler_that_has_not_run_or_keeps_nothing_is_refused(sampler):
    with pytest.raises(lowvar.LowvarError, match="run_mcmc"):
        lowvar.summary(emcee.EnsembleSampler(WALKERS, 2, log_prob))
    with pytest.raises(lowvar.LowvarError, match="discard is 1600"):
        lowvar.summary(sampler, discard=1600)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::lowvar.LowvarWarning")
def test_walkers_as_chains_give_honest_errors():
    """Walkers interact, so this is measured. The event gains little, and has little allowance."""
    runs = 100
    derived = {"both": lambda p: (p.var_0 > 1) & (p.var_1 < 1)}
    truths = {"var_1": U.mean(), "both": RATE.sf(1) * U.cdf(1)}
    tables = [lowvar.summary(run(log_prob, seed), derived=derived) for seed in range(runs)]
    for label, truth in truths.items():
        rows = [table.loc[label] for table in tables]
        coverage = np.mean([abs(row["mean"] - truth) < 1.96 * row["mcse_mean"] for row in rows])
        print(f"{label}: coverage {coverage}")
        assert coverage > 0.95 - 3 * np.sqrt(0.95 * 0.05 / runs)
