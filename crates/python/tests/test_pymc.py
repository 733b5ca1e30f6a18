"""PyMC's models, with its own sampler and with nutpie."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lowvar
from checks import assert_evidence, assert_near, assert_same_numbers, command
from models import (
    CONCENTRATIONS,
    COUNTS,
    ETA,
    assert_conjugate,
    assert_hard,
    assert_mixture,
    log_evidence_of_counts,
)

pytestmark = pytest.mark.slow
pm = pytest.importorskip("pymc")
nutpie = pytest.importorskip("nutpie")
arviz = pytest.importorskip("arviz")


def sample(model, **options):
    options = {"nuts_sampler": "pymc", "chains": 4, "cores": 1, **options}
    return pm.sample(model=model, random_seed=1, progressbar=False, **options)


@pytest.fixture(scope="module")
def model():
    with pm.Model(coords={"town": ["Ulm", "Bonn, West", "Kiel"]}) as model:
        rate = pm.Gamma("rate", alpha=2, beta=1)
        pm.Deterministic("wait", 1 / rate)
        pm.Dirichlet("w", CONCENTRATIONS, dims="town")
        scales = pm.Gamma.dist(4, 4, shape=3)
        _, correlations, _ = pm.LKJCholeskyCov("covariance", n=3, eta=ETA, sd_dist=scales)
        pm.Deterministic("r", correlations[1, 0])
        pm.Poisson("counts", rate, observed=pm.Data("data", COUNTS))
    return model


@pytest.fixture(scope="module")
def compiled(model):
    return nutpie.compile_pymc_model(model)


@pytest.fixture(scope="module", params=["pymc", "nutpie"])
def trace(request, model, compiled):
    if request.param == "pymc":
        return sample(model)
    return nutpie.sample(compiled, chains=4, seed=1, progress_bar=False)


def test_a_simplex_a_correlation_matrix_a_deterministic_and_named_coordinates(model, trace):
    table = lowvar.summary(trace, model=model, ci_prob=0.95)
    assert_conjugate(table, second_weight="w[Bonn, West]")
    assert list(table.index) == list(arviz.summary(trace, kind="stats").index)


def test_a_with_block_a_file_and_stored_scores_give_the_same_table(model, trace, tmp_path):
    expected = lowvar.summary(trace, "rate", model=model)
    trace.to_netcdf(tmp_path / "run.nc")
    with model:
        tables = [lowvar.summary(arviz.from_netcdf(tmp_path / "run.nc"), "rate")]
        lowvar.compute_scores(tmp_path / "run.nc").to_netcdf(tmp_path / "scored.nc")
    tables.append(lowvar.summary(arviz.from_netcdf(tmp_path / "scored.nc"), "rate"))
    for table in tables:
        pd.testing.assert_frame_equal(table, expected)
    with pytest.raises(lowvar.ScoreError, match="with model:"):
        lowvar.summary(trace)


@pytest.mark.parametrize("counts", [[3, 1, 4, 3], [3, 1]], ids=["value", "length"])
def test_data_that_changed_after_the_run_are_refused(model, trace, counts):
    pm.set_data({"data": counts}, model=model)
    try:
        with pytest.raises(lowvar.ModelMismatchError, match=r"with pm\.set_data"):
            lowvar.summary(trace, model=model)
    finally:
        pm.set_data({"data": COUNTS}, model=model)


def test_another_model_is_refused(trace):
    with pm.Model():
        pm.Normal("other")
        with pytest.raises(lowvar.ModelMismatchError, match="no draws of other"):
            lowvar.summary(trace)


def test_scores_are_those_that_nutpie_stores_and_numbers_those_of_the_command(
    model, compiled, tmp_path
):
    options = {"store_gradient": True, "store_unconstrained": True, "progress_bar": False}
    trace = nutpie.sample(compiled, chains=4, seed=2, **options)
    statistics = trace.sample_stats
    ours = lowvar.compute_scores(trace, model=model)["scores"]
    # nutpie has its own order of the variables.
    for own, theirs in [("position", "unconstrained_draw"), ("score", "gradient")]:
        np.testing.assert_allclose(np.sort(ours[own]), np.sort(statistics[theirs]), atol=1e-8)

    with pytest.warns(lowvar.LowvarWarning, match="without the model"):
        lowvar.compute_scores(trace)
    table = lowvar.summary(trace, "wait", ci_prob=0.95, unbounded=True)
    arrays = {"draws": "unconstrained_draw", "gradients": "gradient", "log_densities": "logp"}
    arrays = {name: statistics[own] for name, own in arrays.items()}
    np.savez(tmp_path / "run.npz", values=trace.posterior["wait"].values[..., None], **arrays)
    expected = command(tmp_path / "run.npz", "--vars", "f", "--unbounded")["quantities"][0]
    assert_same_numbers(table.loc["wait"], expected)


@pytest.mark.parametrize("sampler", ["pymc", "nutpie"])
def test_an_angle_and_a_wall(sampler):
    with pm.Model() as model:
        pm.VonMises("angle", mu=1, kappa=3)
        cut = pm.Normal("cut", 2.5, 1)
        pm.Potential("wall", pm.math.switch(cut > 0, 0, -np.inf))
        pm.Gamma("free", alpha=3, beta=1)
    with pytest.warns(lowvar.LowvarWarning) as raised:
        table = lowvar.summary(sample(model, nuts_sampler=sampler), model=model, ci_prob=0.95)
    assert_hard(table)
    messages = " ".join(str(own.message) for own in raised)
    assert "angle, which are circular" in messages
    assert "divergence" in messages


def test_a_discrete_variable_is_given_and_the_data_are_still_compared():
    with pm.Model() as model:
        pm.Normal("x", pm.Bernoulli("k", 0.3), pm.Data("scale", 1.0))
        trace = sample(model)
        assert_mixture(lowvar.summary(trace))
        pm.set_data({"scale": 1.01})
        with pytest.raises(lowvar.ModelMismatchError, match="restore scale"):
            lowvar.summary(trace)


def test_a_dependent_bound_an_order_and_a_zero_sum():
    with pm.Model() as model:
        top = pm.Gamma("top", alpha=4, beta=1)
        pm.Uniform("below", 0, top)
        ordered = pm.distributions.transforms.ordered
        pm.Normal("pair", shape=2, transform=ordered, initval=[-1, 1])
        pm.ZeroSumNormal("contrast", shape=3)
        table = lowvar.summary(sample(model, target_accept=0.95))
    assert_near(table, "below", "mean", 2.0)
    assert_near(table, "pair[1]", "mean", 1 / np.sqrt(np.pi))
    assert_near(table, "contrast[2]", "sd", np.sqrt(2 / 3))
    assert (table["gain"] > 10).all()


def test_two_steps_of_nuts():
    with pm.Model() as model:
        first = pm.Normal("first", 1, 1)
        second = pm.Normal("second", first, 2)
        table = lowvar.summary(sample(model, step=[pm.NUTS([first]), pm.NUTS([second])]))
    assert_near(table, "second", "sd", np.sqrt(5))
    assert (table["gain"] > 1e4).all()


def test_a_likelihood_without_a_gradient_is_differenced():
    from pytensor import tensor
    from pytensor.graph import Op

    class BlackBox(Op):
        itypes = [tensor.dscalar]
        otypes = [tensor.dscalar]

        def perform(self, node, inputs, outputs):
            outputs[0][0] = np.asarray(3 * inputs[0] - np.exp(inputs[0]))

    with pm.Model() as model:
        pm.Potential("likelihood", BlackBox()(pm.Flat("u")))
        table = lowvar.summary(pm.sample(model=model, random_seed=1, cores=1, progressbar=False))
    assert_near(table, "u", "mean", stats.loggamma(3.0).mean())
    assert table.loc["u", "gain"] > 100


def test_the_evidence_has_all_constants_and_jacobians():
    with pm.Model() as model:
        pm.Dirichlet("w", CONCENTRATIONS)
        pm.Poisson("counts", pm.Gamma("rate", alpha=2, beta=1), observed=COUNTS)
    assert_evidence(lowvar.evidence(sample(model), model=model), log_evidence_of_counts())


def test_the_evidence_refuses_a_discrete_variable():
    with pm.Model() as model:
        pm.Normal("x", mu=pm.Bernoulli("z", 0.3))
    with pytest.raises(lowvar.LowvarError, match="sum discrete variables out"):
        lowvar.evidence(sample(model, draws=200, tune=200), model=model)
