"""Assertions and exact distributions that the tests share."""

import json
import subprocess
import sys

import numpy as np
import pytest
from scipy import integrate, stats

# As in the tests of the crates, a Monte Carlo estimate may miss by five standard errors.
ALLOWED_ERRORS = 5.0


def assert_near(table, label, column, truth):
    value = table.loc[label, column]
    error = table.loc[label, f"mcse_{column}"]
    # An exact fit leaves only the rounding of its arithmetic, and the error of the quadrature.
    assert abs(value - truth) <= ALLOWED_ERRORS * error + 1e-10, (
        label,
        column,
        value,
        error,
        truth,
    )


def assert_matches(table, label, distribution, least_gain=1.0):
    """The row has the mean, the sd, the median and the 95% interval of a SciPy distribution."""
    assert_near(table, label, "mean", distribution.mean())
    assert_near(table, label, "sd", distribution.std())
    assert_near(table, label, "median", distribution.median())
    assert_near(table, label, "eti95_lb", distribution.ppf(0.025))
    assert_near(table, label, "eti95_ub", distribution.ppf(0.975))
    assert table.loc[label, "gain"] >= least_gain, (label, table.loc[label, "gain"])


def assert_evidence(result, truth, largest_error=0.01):
    assert abs(result.log_evidence - truth) <= ALLOWED_ERRORS * result.mcse, (result, truth)
    assert result.mcse < largest_error, result


def mean_of_wrapped_angle(centre, concentration):
    """The mean of a von Mises angle that is written between -pi and pi."""
    density = stats.vonmises(concentration, loc=centre).pdf
    return integrate.quad(lambda angle: angle * density(angle), -np.pi, np.pi)[0]


def log_gammas(seed, shapes=(3.0, 1.5), chains=4, draws=500):
    """Independent draws of the logarithms of Gamma variables, and their scores."""
    x = np.log(np.random.default_rng(seed).gamma(shapes, size=(chains, draws, len(shapes))))
    return x, np.asarray(shapes) - np.exp(x)


def command(*arguments):
    """The JSON of `lowvar estimate`."""
    flags = ["--format", "json", "--sd", "--interval", "0.95"]
    line = [sys.executable, "-m", "lowvar", "estimate", *map(str, arguments), *flags]
    return json.loads(subprocess.run(line, capture_output=True, check=True, text=True).stdout)


def assert_same_numbers(row, quantity, tolerance=1e-9):
    """A row of a table has the numbers of one of the command's quantities."""
    lower = quantity["interval"]["lower"]
    upper = quantity["interval"]["upper"]
    expected = {
        "mean": quantity["mean"],
        "mcse_mean": quantity["mcse"],
        "sd": quantity["sd"],
        "mcse_sd": quantity["sd_mcse"],
        "eti95_lb": lower["value"],
        "mcse_eti95_lb": lower["mcse"],
        "eti95_ub": upper["value"],
        "mcse_eti95_ub": upper["mcse"],
        "gain": quantity["vrf"],
        "r_hat": quantity["rhat"],
        "ess_bulk": quantity["ess_bulk"],
        "ess_tail": quantity["ess_tail"],
    }
    for column, value in expected.items():
        value = np.nan if value is None else value
        assert row[column] == pytest.approx(value, rel=tolerance, nan_ok=True), (row.name, column)
