"""Scores that are computed once, and runs in netCDF files."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import lowvar
from checks import assert_near, log_gammas

X, _ = log_gammas(6, draws=100)
DRAWS = {"rate": np.exp(X[..., 0]), "u": X[..., 1]}


def log_density(draw):
    rate = draw["rate"]
    return 2 * np.log(rate) - rate + 1.5 * draw["u"] - np.exp(draw["u"]) if rate > 0 else -np.inf


@pytest.fixture(scope="module")
def scored():
    return lowvar.compute_scores(DRAWS, log_density=log_density)


def test_a_scored_run_needs_no_model_even_from_a_file(scored, tmp_path):
    expected = lowvar.summary(DRAWS, log_density=log_density)
    scored.to_netcdf(tmp_path / "run.nc")
    for run in [scored, tmp_path / "run.nc", str(tmp_path / "run.nc")]:
        table = lowvar.summary(run)
        pd.testing.assert_frame_equal(table, expected, check_exact=True)
        assert table.attrs == expected.attrs


def test_scores_follow_the_draws_that_are_kept(scored):
    part = scored.copy()
    part["posterior"] = scored["posterior"].to_dataset().sel(chain=[3, 1], draw=slice(20, None))
    assert_near(lowvar.summary(part), "rate", "mean", 3.0)
    part["posterior"] = scored["posterior"].to_dataset().assign_coords(chain=[4, 5, 6, 7])
    with pytest.raises(lowvar.LowvarError, match="not of these draws"):
        lowvar.summary(part)


def test_runs_that_were_joined_may_repeat_their_chains_labels(scored):
    joined = scored.map_over_datasets(
        lambda own: own.assign_coords(chain=[0, 1, 0, 1]) if own else own
    )
    pd.testing.assert_frame_equal(lowvar.summary(joined), lowvar.summary(scored))


def test_a_run_with_no_usable_coordinate_is_stored_with_its_warning(tmp_path):
    angles = np.random.default_rng(4).vonmises(1.0, 3.0, (4, 200))
    with pytest.warns(lowvar.LowvarWarning, match="circular"):
        run = lowvar.compute_scores(angles, log_density=lambda angle: 3 * np.cos(angle - 1))
    run.to_netcdf(tmp_path / "run.nc")
    with pytest.warns(lowvar.LowvarWarning, match="circular"):
        assert lowvar.summary(tmp_path / "run.nc").loc["x", "gain"] == 1


def test_version_1_still_opens():
    table = lowvar.summary(Path(__file__).parent / "fixtures" / "scores-1.nc")
    assert_near(table, "rate", "mean", 3.0)
    assert table.loc["rate", "gain"] > 1e4


def test_a_later_version_asks_for_an_upgrade(scored):
    later = scored.copy(deep=True)
    later["scores"].attrs["format_version"] = 2
    with pytest.raises(lowvar.LowvarError, match="upgrade lowvar"):
        lowvar.summary(later)


@pytest.mark.parametrize("library", ["pymc", "numpyro", "cmdstanpy", "other"])
def test_a_run_without_scores_is_told_what_its_own_sampler_needs(scored, library):
    posterior = scored["posterior"].to_dataset().assign_attrs(inference_library=library)
    remedies = {"pymc": "with model:", "numpyro": "model_args", "cmdstanpy": "stan_data"}
    with pytest.raises(lowvar.ScoreError, match=remedies.get(library, "log_density")):
        lowvar.summary(xr.DataTree.from_dict({"posterior": posterior}))


def test_files_that_hold_no_run_are_refused(scored, tmp_path):
    with pytest.raises(FileNotFoundError):
        lowvar.summary(tmp_path / "missing.nc")
    scored.to_netcdf(tmp_path / "run.nc")
    whole = (tmp_path / "run.nc").read_bytes()
    for name, contents in {"cut.nc": whole[:2000], "empty.nc": b"", "a.csv": b"a\n1\n"}.items():
        (tmp_path / name).write_bytes(contents)
        with pytest.raises(lowvar.LowvarError, match="as netCDF"):
            lowvar.summary(tmp_path / name)
    with pytest.raises(lowvar.LowvarError, match="no posterior"):
        lowvar.summary(xr.DataTree.from_dict({"prior": scored["posterior"].to_dataset()}))
