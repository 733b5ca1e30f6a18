"""The worked example, against quadrature."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special, stats

from checks import assert_near

pytestmark = pytest.mark.slow
pytest.importorskip("pymc")

EXAMPLE = Path(__file__).parents[1] / "examples" / "trial.py"
GRID = np.linspace(-8, 8, 160_001)


def density(responders, patients):
    """The posterior of one arm's log odds. The arms are independent."""
    values = stats.binom.pmf(responders, patients, special.expit(GRID)) * stats.norm(0, 1.5).pdf(
        GRID
    )
    return values / integrate.trapezoid(values, GRID)


def test_the_reported_table_is_right(tmp_path):
    subprocess.run([sys.executable, EXAMPLE], cwd=tmp_path, check=True)
    table = pd.read_csv(tmp_path / "trial.csv", index_col=0)
    placebo, low, high = density(9, 40), density(14, 38), density(21, 41)

    def mean(values):
        return integrate.trapezoid(values, GRID)

    below = integrate.cumulative_trapezoid(low, GRID, initial=0)
    assert_near(table, "rate[low]", "mean", mean(low * special.expit(GRID)))
    assert_near(table, "P(high > low)", "mean", mean(high * below))
    odds_ratio = mean(high * np.exp(GRID)) * mean(placebo * np.exp(-GRID))
    assert_near(table, "odds ratio[high]", "mean", odds_ratio)
    upper_end = special.expit(np.interp(0.975, below, GRID))
    assert_near(table, "rate[low]", "eti95_ub", upper_end)
    assert (table["gain"] > 100).all()
    assert (tmp_path / "trial.svg").stat().st_size > 0
