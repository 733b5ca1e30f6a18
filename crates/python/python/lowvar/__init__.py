"""More precise posterior summaries from the MCMC draws that you already have.

Call `summary` in place of `arviz.summary`, on a finished run of PyMC, nutpie, NumPyro, BlackJAX,
CmdStanPy or emcee, or on arrays:

>>> import numpy as np, lowvar
>>> draws = np.log(np.random.default_rng(1).gamma(3.0, size=(4, 500, 1)))
>>> table = lowvar.summary(draws, scores=3.0 - np.exp(draws))
>>> print(f"{table.loc['x[0]', 'mean']:.3f}")    # exactly 0.92278...
0.923
"""

from importlib import import_module
from typing import TYPE_CHECKING

from lowvar._errors import LowvarError, LowvarWarning, ModelMismatchError, ScoreError
from lowvar._native import VERSION

if TYPE_CHECKING:
    from lowvar._evidence import BayesFactor, Evidence, bayes_factor, evidence
    from lowvar._plots import plot_forest, plot_posterior
    from lowvar._stored import compute_scores
    from lowvar._summary import summary

__version__ = VERSION
__all__ = [
    "BayesFactor",
    "Evidence",
    "LowvarError",
    "LowvarWarning",
    "ModelMismatchError",
    "ScoreError",
    "bayes_factor",
    "compute_scores",
    "evidence",
    "plot_forest",
    "plot_posterior",
    "summary",
]

# These are imported on first use, so that the command does not wait for pandas and xarray.
_MODULE_OF = {
    "BayesFactor": "_evidence",
    "Evidence": "_evidence",
    "bayes_factor": "_evidence",
    "compute_scores": "_stored",
    "evidence": "_evidence",
    "plot_forest": "_plots",
    "plot_posterior": "_plots",
    "summary": "_summary",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _MODULE_OF:
            raise AttributeError(f"module 'lowvar' has no attribute {name!r}")
        return getattr(import_module(f"lowvar.{_MODULE_OF[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
