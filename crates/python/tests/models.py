"""The exact answers of two models that each sampler's tests write in their own language.

The conjugate model has
- `rate` ~ Gamma(2, 1), with the Poisson `COUNTS`, and the deterministic `wait` = 1 / rate;
- a simplex `w` ~ Dirichlet(`CONCENTRATIONS`);
- a 3 × 3 correlation matrix ~ LKJ(`ETA`), whose first correlation is `r`.

The hard model has
- `angle` ~ von Mises(1, 3), between -pi and pi;
- `cut` ~ Normal(2.5, 1), with a wall at 0 that is not declared;
- `free` ~ Gamma(3, 1), which neither of them touches.

The mixture has `k` ~ Bernoulli(0.3) and `x` ~ Normal(k, 1).
"""

import numpy as np
from scipy import special, stats

from checks import assert_matches, assert_near, mean_of_wrapped_angle

COUNTS = np.array([3, 1, 4, 2])
CONCENTRATIONS = np.array([8.0, 3.0, 5.0])
ETA = 3.0
RATE = stats.gamma(2 + COUNTS.sum(), scale=1 / (1 + len(COUNTS)))


def assert_conjugate(table, second_weight="w[1]"):
    assert_matches(table, "rate", RATE, least_gain=1e4)
    assert_matches(table, "wait", stats.invgamma(12, scale=5), least_gain=30)
    assert_matches(table, second_weight, stats.beta(3, 13), least_gain=1e3)
    assert_matches(table, "r", stats.beta(ETA + 0.5, ETA + 0.5, loc=-1, scale=2), least_gain=100)


def assert_hard(table):
    assert_near(table, "angle", "mean", mean_of_wrapped_angle(1.0, 3.0))
    assert_matches(table, "cut", stats.truncnorm(-2.5, np.inf, loc=2.5))
    assert_near(table, "free", "mean", 3.0)
    assert table.loc["free", "gain"] > 100
    assert any("hard bounds on cut" in note for note in table.attrs["notes"])


def assert_mixture(table):
    assert_near(table, "k", "mean", 0.3)
    assert_near(table, "x", "mean", 0.3)
    assert_near(table, "x", "sd", np.sqrt(1 + 0.3 * 0.7))
    assert table.loc["x", "gain"] > 2


def log_evidence_of_counts():
    """The log marginal likelihood of Poisson counts whose rate has the prior Gamma(2, 1)."""
    shape = 2 + np.sum(COUNTS)
    factorials = special.gammaln(np.add(COUNTS, 1)).sum()
    return special.gammaln(shape) - shape * np.log(1 + len(COUNTS)) - factorials
