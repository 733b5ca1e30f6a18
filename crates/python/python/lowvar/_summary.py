"""The table that people publish."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, Unpack

import pandas as pd

from lowvar._auxiliary import Auxiliary, Series
from lowvar._errors import LowvarError, warn_caller
from lowvar._estimation import checked_settings, estimate
from lowvar._frame import as_frame
from lowvar._options import ScoreOptions
from lowvar._quantities import Derived, collect
from lowvar._selection import select
from lowvar._sources import read_fit
from lowvar._work import Work, check_count

Method = Literal["auto", "plain", "zv", "langevin", "esvm"]


def summary(
    data: Any,
    var_names: str | Sequence[str] | None = None,
    *,
    filter_vars: Literal["like", "regex"] | None = None,
    coords: Mapping[str, Any] | None = None,
    derived: Derived | None = None,
    ci_prob: float | None = None,
    ci_kind: Literal["eti", "hdi"] | None = None,
    quantiles: Sequence[float] = (),
    kind: Literal["all", "stats", "diagnostics"] = "all",
    round_to: int | Literal["auto", "none"] | None = "auto",
    method: Method = "auto",
    degree: int | None = None,
    effort: float | None = None,
    log_weights: Series | None = None,
    scores_of: Literal["target", "sampler"] | None = None,
    controls: Mapping[str, Series] | Sequence[str] | None = None,
    next_means: Mapping[str, Series] | None = None,
    threads: int | None = None,
    progress: bool = True,
    **options: Unpack[ScoreOptions],
) -> pd.DataFrame:
    """Posterior means, standard deviations and intervals, made precise by control variates.

    Each estimate is the average of `f + θ·G` over the draws. The controls `G = Δψ + s·∇ψ` are built
    from the score `s`, and have mean zero by Stein's identity (Mira, Solgi and Imparato, 2013).
    They shrink the Monte Carlo error, not the posterior's uncertainty. ::

        lowvar.summary(idata, model=model)                    # PyMC or nutpie
        lowvar.summary(mcmc)                                  # NumPyro, or an emcee sampler
        lowvar.summary(fit, model=model, stan_data=data)      # CmdStanPy
        lowvar.summary(states, log_density=logdensity_fn)     # BlackJAX
        lowvar.summary(draws, scores=scores)                  # arrays (chains, draws, d), or dicts

    Parameters
    ----------
    data, **options
        The run, and where its scores come from. `compute_scores` describes them all.
    var_names, filter_vars, coords
        The variables and elements to report, as in ArviZ. `~` before a name leaves it out.
    derived
        Further rows, as functions of the posterior `xarray.Dataset`. Each draw's value may depend
        on that draw alone. A boolean is reported as a probability. It gains most if it is a
        comparison or a range. Each function is called several times.
    ci_prob, ci_kind
        The interval's mass, and whether it is equal-tailed or of highest density. The defaults
        are those of ArviZ's `rcParams`, or else 0.89 and `"eti"`.
    quantiles
        The probabilities of further quantiles.
    kind
        Whether to return the estimates, their diagnostics, or both.
    round_to
        A number of decimals to round the values to. By default only their printed form is rounded.
    method
        `"auto"` picks the best safe controls for each number on held-out draws. `"plain"` uses
        none, and needs no scores. The others are fixed polynomial controls, for means and
        standard deviations.
    degree
        The polynomial degree of those others, or the highest that `"auto"` tries.
    effort
        Multiplies the work budget of `"auto"`, which matters for many variables.
    log_weights
        Each draw's log weight: the name of a variable, a function as in `derived`, or an array that
        is laid out like the draws. All results are then those of the weighted target. Quantiles
        and intervals are plain weighted ones.
    scores_of
        Whose scores weighted draws have. The target's include the gradient of the log weight, and
        gain far more. A model's are taken to be the sampler's. The draws are tested either way.
    controls
        Series whose mean is known to be zero: a list of variables, or a dict of anything that
        `log_weights` takes. The run then needs no scores.
    next_means
        For some variables, their means after one more step, such as those of a Gibbs sampler's full
        conditionals. Each difference is a control (Dellaportas and Kontoyiannis, 2012).
    threads
        By default, all cores. It changes no result.
    progress
        Whether to show a bar on work that lasts over two seconds.

    Returns
    -------
    pandas.DataFrame
        A row for each element, with ArviZ's label. The columns are `mean`, `sd`, the interval's
        ends (such as `eti89_lb` and `eti89_ub`), `median` and any quantiles (such as `q2.5`), each
        with its Monte Carlo standard error (such as `mcse_mean`). `gain` is how many times as long
        a run a plain mean would need, and `ess_mean` how many independent draws. `ess_bulk`,
        `ess_tail` and `r_hat` are those of the plain draws. What does not exist is NaN, as the
        interval of an event is. Its `attrs` hold the lists `warnings` and `notes`.

    Warns
    -----
    LowvarWarning
        For each reason to doubt a result, such as divergences or chains that disagree.

    Raises
    ------
    ModelMismatchError
        If the model or its data do not reproduce the log density that the sampler stored.
    ScoreError
        If the scores are missing, or clearly do not belong to the draws.
    LowvarError
        If the run or a keyword is malformed.

    Examples
    --------
    >>> import numpy as np, lowvar
    >>> x = np.log(np.random.default_rng(1).exponential(size=(4, 1000)))
    >>> derived = {"rate": lambda p: np.exp(p.x), "P(x<0)": lambda p: p.x < 0}
    >>> table = lowvar.summary({"x": x}, scores={"x": 1 - np.exp(x)}, derived=derived)
    >>> table["mean"].round(3).to_dict()    # exactly -0.5772..., 1 and 1 - 1/e
    {'x': -0.577, 'rate': 1.0, 'P(x<0)': 0.632}
    """
    if kind not in ("all", "stats", "diagnostics"):
        raise LowvarError(f"kind is {kind!r}; choose from 'all', 'stats' and 'diagnostics'")
    if round_to not in (None, "auto", "none"):
        check_count("round_to", round_to, least=0, most=300)
    settings = checked_settings(ci_prob, ci_kind, quantiles, method, degree, effort)
    with Work(threads, progress) as work:
        fit = read_fit(data, options)
        variables = select(fit.posterior, var_names, filter_vars, coords)
        auxiliary = Auxiliary(log_weights, scores_of, controls, next_means)
        if var_names is None:
            hidden = auxiliary.hidden_variables()
            variables = {name: own for name, own in variables.items() if name not in hidden}
        quantities = collect(variables, derived, fit.posterior)
        auxiliary.add_to(quantities, fit.posterior, options)
        results = estimate(fit, quantities, settings, options, work)
    warn_caller(results.warnings)
    frame = as_frame(results, settings, kind)
    return frame if round_to is None or isinstance(round_to, str) else frame.round(round_to)
