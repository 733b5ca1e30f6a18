"""BlackJAX's states, and log densities that JAX can differentiate."""

import numpy as np
import pytest
from scipy import stats

import lowvar
from checks import assert_matches, assert_near, log_gammas, mean_of_wrapped_angle

blackjax = pytest.importorskip("blackjax")
jax = pytest.importorskip("jax")
jnp = jax.numpy

SHAPES = np.array([3.0, 1.5])


def log_density(position):
    return jnp.sum(SHAPES * position["u"] - jnp.exp(position["u"])) - 0.5 * (position["z"] - 1) ** 2


def sample(algorithm, start, draws=1000):
    """The states and the infos of four chains."""

    def step(state, key):
        state, info = algorithm.step(key, state)
        return state, (state, info)

    def chain(key):
        kept = jax.lax.scan(step, algorithm.init(start), jax.random.split(key, 100 + draws))[1]
        return jax.tree.map(lambda array: array[100:], kept)

    return jax.jit(jax.vmap(chain))(jax.random.split(jax.random.key(1), 4))


START = {"u": jnp.zeros(2), "z": jnp.zeros(())}


@pytest.fixture(scope="module")
def nuts():
    return sample(blackjax.nuts(log_density, 0.3, jnp.ones(3)), START)


def test_states_hold_their_scores(nuts):
    table = lowvar.summary(nuts[0], ci_prob=0.95)
    assert list(table.index) == ["u[0]", "u[1]", "z"]
    assert_matches(table, "u[1]", stats.loggamma(1.5), least_gain=100)
    assert_matches(table, "z", stats.norm(1), least_gain=1e4)


def test_one_chain_and_draws_first(nuts):
    states = nuts[0]
    table = lowvar.summary(jax.tree.map(lambda array: array[0], states))
    assert_near(table, "u[0]", "mean", stats.loggamma(3.0).mean())
    swapped = jax.tree.map(lambda array: array.swapaxes(0, 1), states)
    with pytest.raises(lowvar.LowvarError, match="1000 chains of 4 draws"):
        lowvar.summary(swapped)
    assert lowvar.summary(swapped, sample_dims=("draw", "chain")).equals(lowvar.summary(states))


def test_infos_give_the_divergences(nuts):
    states, infos = nuts
    infos = infos._replace(is_divergent=infos.is_divergent.at[0, :3].set(True))
    with pytest.warns(lowvar.LowvarWarning, match="3 of the draws ended in a divergence"):
        lowvar.summary((states, infos))


def test_a_changed_density_is_refused(nuts):
    lowvar.summary(nuts, log_density=log_density)
    with pytest.raises(lowvar.ModelMismatchError):
        lowvar.summary(nuts, log_density=lambda own: log_density(own) + 0.02 * own["z"])


def test_a_random_walk_gets_its_scores_and_its_wall_from_the_density():
    def walled(x):
        return jnp.where(x[0] > 0, -0.5 * (x[0] - 2.5) ** 2, -jnp.inf) + 3 * jnp.cos(x[1] - 1)

    walk = blackjax.additive_step_random_walk.normal_random_walk(walled, jnp.array([1.5, 1.0]))
    states, _ = sample(walk, jnp.ones(2), draws=4000)
    wrapped = states.position.at[..., 1].set(
        (states.position[..., 1] + np.pi) % (2 * np.pi) - np.pi
    )
    with pytest.warns(lowvar.LowvarWarning, match=r"x\[1\], which are circular"):
        table = lowvar.summary(states._replace(position=wrapped), log_density=walled, ci_prob=0.95)
    assert_matches(table, "x[0]", stats.truncnorm(-2.5, np.inf, loc=2.5), least_gain=10)
    assert_near(table, "x[1]", "mean", mean_of_wrapped_angle(1.0, 3.0))
    assert not any("finite differences" in note for note in table.attrs["notes"])


@pytest.mark.parametrize("names", [None, ["a", "b"]])
def test_numpy_draws_with_a_jax_density(names):
    x, _ = log_gammas(2)
    table = lowvar.summary(x, names=names, log_density=lambda x: jnp.sum(SHAPES * x - jnp.exp(x)))
    assert_near(table, table.index[1], "mean", stats.loggamma(1.5).mean())
    assert not any("finite differences" in note for note in table.attrs["notes"])


def test_a_density_that_takes_only_jaxs_arrays():
    x, _ = log_gammas(2)
    table = lowvar.summary(x, log_density=lambda x: jnp.sum(SHAPES * x.at[0].add(1) - jnp.exp(x)))
    assert_near(table, "x[1]", "mean", stats.loggamma(1.5).mean())


def test_a_density_that_jax_cannot_trace_is_differenced_in_its_own_precision():
    x, _ = log_gammas(2)
    table = lowvar.summary(x, log_density=lambda x: jnp.sum(SHAPES * x - np.exp(x)))
    assert_near(table, "x[1]", "mean", stats.loggamma(1.5).mean())
    assert table.loc["x[1]", "gain"] > 100
    assert any("finite differences" in note for note in table.attrs["notes"])
