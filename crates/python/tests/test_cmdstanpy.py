"""CmdStanPy. The variable CMDSTAN must name CmdStan's folder, unless CmdStanPy installed it."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import lowvar
from checks import assert_evidence, assert_matches, assert_near, assert_same_numbers, command
from models import CONCENTRATIONS, COUNTS, ETA, assert_conjugate, assert_hard

pytestmark = pytest.mark.slow
cmdstanpy = pytest.importorskip("cmdstanpy")

# The data switch the parts of one model on and off, since each model takes a minute to compile.
NOTHING = {"N": 0, "counts": [], "concentrations": CONCENTRATIONS, "eta": ETA}
NOTHING |= {"hard": 0, "types": 0, "directions": 0}
DATA = NOTHING | {"N": len(COUNTS), "counts": COUNTS}
DIAGNOSTICS = "save_latent_dynamics" if cmdstanpy.__version__ < "2" else "save_diagnostics"


@pytest.fixture(scope="module")
def model(request):
    source = request.config.cache.mkdir("stan") / "model.stan"
    text = (Path(__file__).parent / "model.stan").read_text()
    if not source.exists() or source.read_text() != text:
        source.write_text(text)
    return cmdstanpy.CmdStanModel(stan_file=source)


def sample(model, data, **options):
    return model.sample(data, seed=1, show_progress=False, **options)


@pytest.fixture(scope="module")
def fit(model):
    return sample(model, DATA)


def test_a_simplex_a_correlation_matrix_and_a_deterministic(model, fit):
    arviz = pytest.importorskip("arviz")
    table = lowvar.summary(fit, model=model, stan_data=DATA, ci_prob=0.95)
    assert_conjugate(table)
    theirs = arviz.summary(arviz.from_cmdstanpy(fit), ["rate", "wait", "w", "C", "r"], kind="stats")
    assert set(table.index) == set(theirs.index)
    assert table.loc["C[0, 2]", "mean"] == table.loc["C[2, 0]", "mean"]


def test_six_digits_and_saved_warm_up(model):
    fit = sample(model, DATA, sig_figs=6, save_warmup=True, thin=2)
    assert_conjugate(lowvar.summary(fit, model=model, stan_data=DATA, ci_prob=0.95))


def test_a_data_file_and_a_run_from_netcdf(model, fit, tmp_path, monkeypatch):
    arviz = pytest.importorskip("arviz")
    expected = lowvar.summary(fit, "rate", model=model, stan_data=DATA)
    monkeypatch.chdir(tmp_path)
    Path("my data.json").write_text(json.dumps(DATA, default=np.ndarray.tolist))
    converted = arviz.from_cmdstanpy(fit)
    converted.to_netcdf("run.nc")
    for run in [fit, "run.nc"]:
        table = lowvar.summary(run, "rate", model=model, stan_data="my data.json")
        pd.testing.assert_frame_equal(table, expected)


def test_scores_and_numbers_are_those_of_the_diagnostic_files(model, fit, tmp_path):
    saved = sample(model, DATA, output_dir=tmp_path, **{DIAGNOSTICS: True})
    theirs = lowvar.compute_scores(saved)["scores"]
    ours = lowvar.compute_scores(fit, model=model, stan_data=DATA)["scores"]
    for name in ["position", "score", "log_density"]:
        np.testing.assert_allclose(ours[name], theirs[name], atol=1e-5)

    quantities = command(*tmp_path.glob("*.csv"))["quantities"]
    expected = {own["name"]: own for own in quantities}
    from_files = lowvar.summary(saved, ci_prob=0.95)
    from_model = lowvar.summary(fit, model=model, stan_data=DATA, ci_prob=0.95)
    for label, name in {"wait": "wait", "C[2, 1]": "C[3,2]"}.items():
        assert_same_numbers(from_files.loc[label], expected[name], tolerance=1e-6)
        # These positions come from rounded draws, and the command's were rounded themselves.
        assert_same_numbers(from_model.loc[label], expected[name], tolerance=0.01)


def test_data_that_changed_or_are_missing_are_refused(model, fit):
    with pytest.raises(lowvar.ModelMismatchError, match="does not reproduce.*stan_data="):
        lowvar.summary(fit, model=model, stan_data=DATA | {"eta": ETA + 0.05})
    with pytest.raises(lowvar.ModelMismatchError, match="variable name=N.*stan_data="):
        lowvar.summary(fit, model=model)
    with pytest.raises(lowvar.ModelMismatchError, match="lack the model's parameter"):
        lowvar.summary(fit, model=model, stan_data=DATA | {"types": 1})
    with pytest.raises(lowvar.ScoreError, match="neither its model nor its data"):
        lowvar.summary(fit)
    with pytest.raises(lowvar.LowvarError, match="no MCMC run"):
        lowvar.summary(model.optimize(DATA, seed=1))


def test_an_angle_and_a_wall(model):
    data = NOTHING | {"hard": 1}
    with pytest.warns(lowvar.LowvarWarning) as raised:
        table = lowvar.summary(sample(model, data), model=model, stan_data=data, ci_prob=0.95)
    assert any("divergence" in str(own.message) for own in raised)
    assert_hard(table.rename(index=lambda label: label.removesuffix("[0]")))


# Without counts, the reciprocal of the rate has an infinite variance, which may rightly be seen.
@pytest.mark.filterwarnings("ignore:.*wait:lowvar.LowvarWarning")
def test_tuples_complex_numbers_and_every_kind_of_sum(model):
    # CmdStan cannot read an array of one tuple from JSON.
    data = NOTHING | {"types": 2}
    table = lowvar.summary(sample(model, data), model=model, stan_data=data, ci_prob=0.95)
    assert_matches(table, "t.1[0]", stats.gamma(3), least_gain=1e4)
    assert_matches(table, "z[0, imag]", stats.norm(2), least_gain=1e4)
    assert_matches(table, "K[0, 2, 1]", stats.beta(5, 5), least_gain=100)
    assert_near(table, "contrast[0, 0]", "mean", 1.0)
    assert_near(table, "L[0, 1, 0]", "sd", np.sqrt(1 / (2 * ETA + 1)))


def test_a_unit_vector_is_left_out(model):
    data = DATA | {"directions": 1}
    with pytest.warns(lowvar.LowvarWarning) as raised:
        table = lowvar.summary(sample(model, data), model=model, stan_data=data, ci_prob=0.95)
    assert any("length of a unit vector" in str(own.message) for own in raised)
    assert_near(table, "direction[0, 0]", "mean", 1 / np.tanh(2) - 1 / 2)
    assert_near(table, "rate", "mean", 12 / 5)


def test_the_evidence_lacks_the_constants_that_stan_drops(model, fit):
    of_rate = special.gammaln(12) - 12 * np.log(5)
    of_simplex = special.gammaln(CONCENTRATIONS).sum() - special.gammaln(CONCENTRATIONS.sum())
    # Lewandowski, Kurowicka and Joe (2009) have the integral of det(C)^(eta - 1).
    of_correlations = (6 * ETA - 1) * np.log(2) + special.betaln(ETA, ETA)
    of_correlations += 2 * special.betaln(ETA + 0.5, ETA + 0.5)
    with pytest.warns(lowvar.LowvarWarning, match="Stan drops constants"):
        result = lowvar.evidence(fit, model=model, stan_data=DATA)
    assert_evidence(result, of_rate + of_simplex + of_correlations)
