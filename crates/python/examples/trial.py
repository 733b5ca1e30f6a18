"""From a model to the table of a report. It needs PyMC and matplotlib.

The data are made up: the responders among the patients in three arms of a trial.
"""

import numpy as np
import pymc as pm
import xarray as xr

import lowvar

ARMS = ["placebo", "low", "high"]
PATIENTS = [40, 38, 41]
RESPONDERS = [9, 14, 21]


def odds_ratio(posterior: xr.Dataset) -> xr.DataArray:
    log_odds = posterior["log_odds"]
    return np.e ** (log_odds.sel(arm=["low", "high"]) - log_odds.sel(arm="placebo", drop=True))


def is_high_better(posterior: xr.Dataset) -> xr.DataArray:
    return posterior["log_odds"].sel(arm="high") > posterior["log_odds"].sel(arm="low")


def main() -> None:
    with pm.Model(coords={"arm": ARMS}):
        log_odds = pm.Normal("log_odds", mu=0, sigma=1.5, dims="arm")
        rate = pm.Deterministic("rate", pm.math.invlogit(log_odds), dims="arm")
        pm.Binomial("responders", n=PATIENTS, p=rate, observed=RESPONDERS, dims="arm")
        trace = pm.sample(chains=4, random_seed=1, progressbar=False)
        # The table and the figure both need the scores, so they are computed once.
        trace = lowvar.compute_scores(trace)

    derived = {"odds ratio": odds_ratio, "P(high > low)": is_high_better}
    table = lowvar.summary(trace, "rate", derived=derived, ci_prob=0.95)
    print(table)
    table.to_csv("trial.csv")
    lowvar.plot_posterior(trace, "rate", derived=derived, ci_prob=0.95).savefig("trial.svg")


if __name__ == "__main__":
    main()
